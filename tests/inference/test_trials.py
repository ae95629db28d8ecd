"""The tests of a two-arm trial: against R (trials.R), in blocks, and in a published study."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import table
from scipy import integrate, stats

import simkm
from simkm import max_combo, restricted_mean_difference
from simkm.core.errors import InputError
from simkm.core.notes import SimkmWarning
from simkm.inference import LogRank, MaxCombo, RestrictedMeanDifference
from simkm.lifetimes import BinaryCovariate, Exponential, NormalCovariate, Population, Weibull
from simkm.lifetimes.designs.scenario import Scenario
from simkm.parts.source import DataShape
from simkm.samples.block import Block, generator

VETERAN = {"time": "time", "event": "event", "group": "trt", "data": table("veteran")}
FOUR = [(0, 0), (0, 1), (1, 0), (1, 1)]
COVARIATES = {"dose": NormalCovariate(coefficient=0.5), "arm": BinaryCovariate(coefficient=-1)}
TWO = {"a": Population(), "b": Population(lifetime=Exponential(rate=0.5), n=7)}
LAW = {"lifetime": Exponential(rate=1), "censoring": Weibull(shape=2, scale=2)}


@pytest.mark.parametrize(("strata", "z"), [(None, -0.3966044154), ("celltype", 0.8917539894)])
def test_modest_weights_agree_with_r(strata, z):
    test = simkm.logrank(**VETERAN, strata=strata, weights="modest", t_star=100)
    assert test.z == pytest.approx(z, rel=1e-9)
    assert test.excess[1] / test.covariance[1, 1] ** 0.5 == pytest.approx(z, rel=1e-9)


def test_modest_weights_run_from_the_log_rank_test_to_one_over_km():
    assert simkm.logrank(**VETERAN, weights="modest", t_star=0).z == simkm.logrank(**VETERAN).z
    # The weights are 1, 4/3 and 2, on excesses of -1/2, 1/3 and -1/2.
    test = simkm.logrank([1, 2, 3, 4], [1, 1, 1, 0], [0, 1, 0, 1], weights="modest", t_star=9)
    assert test.excess[1] == pytest.approx(-1 / 2 + 4 / 9 - 1)


@pytest.mark.parametrize(
    ("strata", "z", "pvalues"),
    [
        (None, [0.09070470331, -0.8980243146, 0.9333860364], [0.548845, 0.278965, 0.291730]),
        (
            None,
            [0.09070470331, -0.8980243146, 0.9333860364, 0.6023465842],
            [0.587912, 0.298527, 0.311679],
        ),
        ("celltype", [0.8377012277, 0.3857770665, 1.004828135], [0.494871, 0.249716, 0.792657]),
        (
            "celltype",
            [0.8377012277, 0.3857770665, 1.004828135, 0.7417409309],
            [0.526687, 0.265637, 0.804316],
        ),
    ],
)
def test_max_combo_agrees_with_r(strata, z, pvalues):
    tests = [
        max_combo(**VETERAN, strata=strata, pairs=FOUR[: len(z)], alternative=alternative)
        for alternative in ("two-sided", "greater", "less")
    ]
    assert_allclose(tests[0].z, z, rtol=1e-9)
    assert_allclose([test.statistic for test in tests], [np.abs(z).max(), max(z), min(z)])
    assert_allclose([test.pvalue for test in tests], pvalues, rtol=0, atol=2e-5)


def test_a_weight_without_information_drops_out_of_max_combo():
    sample = [1, 2, 3, 4], [1, 0, 0, 0], [0, 1, 0, 1]
    test = max_combo(*sample)
    assert_array_equal(test.z, [-1, np.nan, -1])
    assert test.pvalue == pytest.approx(2 * stats.norm.sf(1))
    with pytest.raises(InputError, match="cannot be compared"):
        max_combo(*sample, pairs=[(0, 1)])


def test_the_restricted_means_agree_with_r():
    fit = restricted_mean_difference(**VETERAN, tau=365, alternative="less")
    means, errors = [118.9715416, 112.4041332], [13.02037832, 14.87476621]
    assert_allclose([[x.estimate, x.se] for x in fit.means], np.transpose([means, errors]))
    law = stats.norm(means[1] - means[0], np.hypot(*errors))
    assert_allclose([fit.estimate, fit.se, fit.pvalue], [law.mean(), law.std(), law.sf(0)])
    assert_allclose(fit.confidence_interval(0.9), law.interval(0.9))


def test_a_death_at_time_zero_has_only_its_own_group_at_risk():
    fit = restricted_mean_difference([0, 4, 0, 1, 4, 4], [1, 0, 1, 1, 0, 0], [0, 0, 1, 1, 1, 1], 4)
    assert [mean.estimate for mean in fit.means] == [2, 2.25]


def test_a_horizon_beyond_follow_up_is_never_silent():
    sample = [1, 2, 1, 5], [1, 0, 1, 0], ["a", "a", "b", "b"]
    with pytest.warns(SimkmWarning, match="group 'a' ends at 2"):
        assert restricted_mean_difference(*sample, 4).estimate == 0
    assert restricted_mean_difference(*sample, 4, tail="zero").estimate == 1
    with pytest.raises(InputError, match="ends before tau"):
        restricted_mean_difference(*sample, 4, tail="undefined")
    with pytest.warns(SimkmWarning, match="there is no test"):
        assert np.isnan(restricted_mean_difference(*sample, 0.5).pvalue)


@pytest.mark.filterwarnings("ignore::simkm.core.notes.SimkmWarning")
@pytest.mark.parametrize(
    "scenario",
    [
        Scenario(n=3, populations=TWO, round_to=0.5, **LAW),
        Scenario(n=5, covariates=COVARIATES, **LAW),
        Scenario(n=20, covariates=COVARIATES, entry=Exponential(rate=2), **LAW),
    ],
    ids=["populations", "covariate", "late"],
)
@pytest.mark.parametrize(
    ("subject", "single"),
    [
        (LogRank(weights="modest", t_star=1), simkm.logrank),
        (MaxCombo(alternative="less"), max_combo),
        (MaxCombo(pairs=FOUR), max_combo),
        (RestrictedMeanDifference(tau=1), restricted_mean_difference),
    ],
)
def test_each_row_of_a_block_is_a_single_fit(scenario, subject, single):
    parts, placed = scenario.draw(generator(2), 25), subject._for_data(DataShape.of(scenario))
    result = placed._fit(Block(parts))
    assert set(result.failures()) <= set(np.flatnonzero(np.isnan(result.pvalue)))
    assert np.isfinite(result.pvalue).sum() > 10
    for row in range(25):
        alone = placed._fit(Block([part.take(slice(row, row + 1)) for part in parts]))
        assert_array_equal(alone.pvalue[0], result.pvalue[row])
        time, event = (np.hstack([getattr(x, k)[row] for x in parts]) for k in ("time", "event"))
        group = parts[0].covariates[row, :, 1] if len(parts) == 1 else np.arange(10) >= 3
        entry = None if scenario.entry is None else parts[0].entry[row]
        if row in result.failures():
            with pytest.raises(InputError):
                single(time, event, group, entry=entry, **subject._given())
        else:
            test = single(time, event, group, entry=entry, **subject._given())
            assert_allclose(test.pvalue, result.pvalue[row], rtol=1e-12)


def test_populations_can_be_the_strata_of_a_covariate():
    scenario = Scenario(n=20, populations=TWO, covariates=COVARIATES, **LAW)
    parts = scenario.draw(generator(1), 1)
    time, event = (np.hstack([getattr(x, k)[0] for x in parts]) for k in ("time", "event"))
    arm = np.hstack([x.covariates[0, :, 1] for x in parts])
    for labels, strata in ((None, None), (["a", "b"], np.arange(27) < 20)):
        subject = LogRank(covariate="arm", strata=labels)._for_data(DataShape.of(scenario))
        expected = simkm.logrank(time, event, arm, strata).pvalue
        assert subject._fit(Block(parts)).pvalue[0] == pytest.approx(expected)


def test_a_generators_column_makes_the_groups():
    def generate(rng, n):
        arm = rng.integers(1, 3, n)
        return {"time": rng.exponential(arm), "event": np.ones(n), "arm": arm}

    def own(data):
        return {"pvalue": max_combo(data.time, data.event, data["arm"]).pvalue}

    estimators = {"built_in": {"kind": "max_combo", "covariate": "arm"}, "own": own}
    result = simkm.run(
        n=40, replicates=30, generator={"function": generate}, estimators=estimators, jobs=1
    )
    built_in, expected = result["rejection_rate"].values.ravel()
    assert 0 < built_in == expected < 1


def test_the_true_difference_of_restricted_means():
    def mean(rate):
        return -np.expm1(-2 * rate) / rate

    def effect(dose):
        return (mean(np.exp(dose / 2 - 1)) - mean(np.exp(dose / 2))) * stats.norm.pdf(dose)

    subject = RestrictedMeanDifference(tau=2)
    for design, expected in [
        ({"populations": TWO}, mean(0.5) - mean(1)),
        ({"covariates": COVARIATES}, integrate.quad(effect, -9, 9)[0]),
    ]:
        scenario = Scenario(n=9, **LAW, **design)
        truth = subject._for_data(DataShape.of(scenario))._truth(scenario)
        assert truth == {"restricted_mean_difference": pytest.approx(expected, abs=1e-7)}


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda: LogRank(weights="modest"), "needs t_star"),
        (lambda: LogRank(t_star=1), "only to weights='modest'"),
        (lambda: MaxCombo(pairs=[0, 1]), r"one or more \[p, q\]"),
        (lambda: MaxCombo(pairs=[[0, -1]]), r"pairs\[0\]\[1\] must be"),
        (lambda: max_combo(**VETERAN | {"group": "celltype"}), "two groups, not 4"),
        (lambda: restricted_mean_difference([1, 2], [1, 1], [0, 0], 1), "two groups, not 1"),
        (lambda: restricted_mean_difference([0, 2], [0, 1], [0, 1], 1), "nobody in one"),
        (
            lambda: simkm.logrank(
                [1, 3, 4], [1, 1, 1], [0, 0, 1], entry=[0, 2, 2], weights="modest", t_star=2
            ),
            "weights are infinite",
        ),
    ],
)
def test_refusals(ask, message):
    with pytest.raises(InputError, match=message):
        ask()


@pytest.mark.parametrize(
    ("covariate", "design", "message"),
    [
        (None, {}, "as in covariate: arm"),
        (None, {"covariates": dict.fromkeys("ab", BinaryCovariate())}, "as in covariate: arm"),
        (None, {"populations": TWO | {"c": Population()}}, "two populations, not 3"),
        ("dose", {"covariates": COVARIATES}, "'dose' is not"),
        ("arms", {"covariates": COVARIATES}, "did you mean 'arm'"),
    ],
)
def test_a_study_without_two_groups_is_refused(covariate, design, message):
    with pytest.raises(InputError, match=message):
        MaxCombo(covariate=covariate)._for_data(DataShape.of(Scenario(n=9, **LAW, **design)))


def test_the_simnph_study_has_its_published_power():
    # Summarised from the 1,500 replicates that the R package SimNPH stores for each delay.
    published = pd.read_csv(Path(__file__).with_name("simnph_delayed.csv"), index_col="delay")
    result = simkm.run("simnph_delayed", replicates=2048, jobs=1, progress=False).squeeze()
    cells = {"scenario": [f"delay_{x}" for x in published.index], "estimator": [*published]}
    ours = result.sel(cells).transpose("scenario", "estimator", ...)
    theirs = published.to_numpy()
    error = np.sqrt(ours["rejection_rate_mcse"].values ** 2 + theirs * (1 - theirs) / 1500)
    z = (ours["rejection_rate"].values - theirs) / error
    assert np.abs(z).max() < 4
    # Nor may the cells lean one way. Those of different delays are independent.
    assert np.abs(z.sum(axis=0) / np.sqrt(len(z))).max() < 4
