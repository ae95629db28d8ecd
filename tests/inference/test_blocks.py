"""The subjects of a study: each row is a single fit, failures are counted, and truths are true."""

import itertools
import subprocess
import sys

import numpy as np
import pytest

import simkm
from simkm import inference, lifetimes
from simkm.core.errors import InputError
from simkm.lifetimes import BinaryCovariate, Exponential, NormalCovariate, Population, Weibull
from simkm.lifetimes.designs.scenario import Scenario
from simkm.parts.source import DataShape
from simkm.samples.block import Block, generator

COVARIATES = {"dose": NormalCovariate(coefficient=0.5), "arm": BinaryCovariate(coefficient=-1)}
WEIBULL = Weibull(shape=2, scale=3)
FAMILIES = ["exponential", "weibull", "log_logistic", "log_normal", "generalized_gamma"]
# So few subjects, and so much censoring, that some samples have no estimate.
TINY = Scenario(n=10, lifetime=WEIBULL, censored=0.6, covariates=COVARIATES, round_to=0.25)
LATE = Scenario(
    n=40, lifetime=WEIBULL, censoring=WEIBULL, entry=Exponential(rate=1), covariates=COVARIATES
)


def fitted(subject, scenario, rows):
    block = Block(scenario.draw(generator(4), rows))
    return block, subject._for_data(DataShape.of(scenario))._fit(block)


def assert_rows_are_single_fits(block, result, numbers, single, tests=0):
    """`single` maps a row's arguments to that row of `numbers`, or raises the row's failure.

    The `tests` last columns may be defined in a row that has no estimate.
    """
    samples, failures = block.target, result.failures()
    assert len(failures) < block.rows
    for row in range(block.rows):
        given = {"time": samples.time[row], "event": samples.event[row]}
        given["entry"] = None if samples.entry is None else samples.entry[row]
        given["X"] = dict(zip(COVARIATES, samples.covariates[row].T, strict=True))
        if row in failures:
            with pytest.raises(InputError) as raised:
                single(given)
            assert str(raised.value) == failures[row]
            assert np.isnan(np.atleast_1d(numbers[row])[: -tests or None]).all()
        else:
            np.testing.assert_allclose(numbers[row], single(given), 1e-7, 1e-10, equal_nan=False)


def coefficients(fit, **test):
    summary = fit.summary()
    return [*summary.estimate, *summary.se, fit.test(**test).pvalue]


@pytest.mark.parametrize("scenario", [TINY, LATE], ids=["tiny", "late"])
@pytest.mark.parametrize(
    ("ties", "test"), [("efron", "likelihood_ratio"), ("breslow", "wald"), ("exact", "score")]
)
def test_cox(scenario, ties, test):
    block, result = fitted(inference.Cox(ties=ties, test=test), scenario, 30)
    assert bool(result.failures()) == (scenario is TINY)
    assert_rows_are_single_fits(
        block,
        result,
        np.column_stack([result.estimate, result.se, result.pvalue]),
        lambda given: coefficients(simkm.cox(**given, ties=ties), method=test),
        tests=test != "wald",
    )


@pytest.mark.parametrize("scenario", [TINY, LATE], ids=["tiny", "late"])
@pytest.mark.parametrize("family", FAMILIES[:4])
def test_aft(scenario, family):
    block, result = fitted(inference.Aft(family=family), scenario, 20)
    assert bool(result.failures()) == (scenario is TINY)
    assert_rows_are_single_fits(
        block,
        result,
        np.column_stack([result.estimate, result.se, result.pvalue]),
        lambda given: coefficients(simkm.aft(**given, family=family)),
        tests=1,
    )


def test_aft_tests_a_nested_family():
    block, result = fitted(inference.Aft(family="generalized_gamma", nested="weibull"), LATE, 4)
    assert_rows_are_single_fits(
        block,
        result,
        result.pvalue,
        lambda given: simkm.aft(**given, family="generalized_gamma").test_family("weibull").pvalue,
        tests=1,
    )


@pytest.mark.parametrize("family", FAMILIES)
def test_parametric(family):
    times, p = np.array([0, 1, 5.0]), np.array([0.1, 0.5])
    block, curves = fitted(
        inference.Parametric(family=family), TINY._replace(n=4 + 8 * (family == FAMILIES[4])), 16
    )
    assert curves.failures()

    def single(given):
        fit = simkm.aft(**given | {"X": None}, family=family)
        return np.hstack([fit.survival(times), *fit.confidence_interval(times), fit.quantile(p)])

    limits = curves.interval(times, 0.95, "log-log")
    numbers = np.hstack([curves.survival(times), *limits, curves.quantile(p)])
    assert_rows_are_single_fits(block, curves, numbers, single)


@pytest.mark.parametrize("scenario", [TINY, LATE], ids=["tiny", "late"])
def test_proportionality(scenario):
    block, result = fitted(inference.Proportionality(transform="rank"), scenario, 30)
    assert_rows_are_single_fits(
        block,
        result,
        result.pvalue,
        lambda given: simkm.cox(**given).test_proportionality("rank").pvalue,
    )


@pytest.mark.parametrize("scenario", [TINY, LATE], ids=["tiny", "late"])
def test_selection(scenario):
    block, result = fitted(inference.CoxSelection(alpha=0.2, criterion="wald"), scenario, 20)
    assert_rows_are_single_fits(
        block,
        result,
        result.diagnostics()["selected"],
        lambda given: np.isin(
            [*COVARIATES], simkm.select_cox(**given, alpha=0.2, criterion="wald").terms
        ),
    )


def test_one_sample_logrank():
    block, result = fitted(inference.OneSampleLogRank(reference=WEIBULL, q=1), LATE, 5)

    def single(given):
        del given["X"]
        return simkm.one_sample_logrank(**given, reference=WEIBULL, q=1).pvalue

    assert_rows_are_single_fits(block, result, result.pvalue, single)


@pytest.mark.parametrize(
    ("layout", "group", "strata"),
    [
        ({}, np.repeat(range(4), 3), None),
        ({"strata": ("x", "y", "x", "y")}, np.repeat([0, 0, 1, 1], 3), np.repeat([0, 1, 0, 1], 3)),
        ({"paired": True}, np.repeat(range(4), 3), np.tile(range(3), 4)),
    ],
)
def test_logrank(layout, group, strata):
    populations = dict.fromkeys("abcd", Population())
    scenario = Scenario(n=3, lifetime=WEIBULL, censored=0.8, populations=populations, round_to=0.5)
    block, result = fitted(inference.LogRank(weights="peto_peto", **layout), scenario, 40)
    time, event = (
        np.hstack([vars(s)[name] for s in block.populations]) for name in ("time", "event")
    )
    assert "there are no events" in result.failures().values()
    assert sorted(result.failures()) == np.flatnonzero(np.isnan(result.pvalue)).tolist()
    for row in np.flatnonzero(~np.isnan(result.pvalue)):
        single = simkm.logrank(time[row], event[row], group, strata, weights="peto_peto")
        assert result.pvalue[row] == pytest.approx(single.pvalue)


@pytest.mark.parametrize(
    ("subject", "lifetime", "effect"),
    [
        (inference.Cox(), WEIBULL, "proportional_hazards"),
        (inference.Cox(), WEIBULL, "accelerated_time"),
        (inference.Aft(), WEIBULL, "proportional_hazards"),
        (inference.Aft(family="exponential"), Exponential(rate=3), "proportional_hazards"),
        (
            inference.Aft(family="log_normal"),
            lifetimes.LogNormal(median=2, sigma=3),
            "accelerated_time",
        ),
        (
            inference.Aft(family="log_logistic"),
            lifetimes.LogLogistic(shape=3, scale=2),
            "accelerated_time",
        ),
        (
            inference.Aft(family="generalized_gamma"),
            lifetimes.Gamma(shape=3, rate=2),
            "accelerated_time",
        ),
        (
            inference.Aft(family="generalized_gamma"),
            lifetimes.GeneralizedGamma(shape=0.5, power=2, scale=4),
            "accelerated_time",
        ),
    ],
)
def test_a_large_sample_recovers_the_truth(subject, lifetime, effect):
    scenario = Scenario(
        n=8000, lifetime=lifetime, censored=0.2, covariates=COVARIATES, effect=effect
    )
    _, result = fitted(subject, scenario, 1)
    z = (
        result.estimate[0] - [*subject._for_data(DataShape.of(scenario))._truth(scenario).values()]
    ) / result.se[0]
    assert np.abs(z).max() < 4


def test_a_wrong_family_has_no_true_parameters():
    scenario = Scenario(n=9, lifetime=WEIBULL, covariates=COVARIATES, effect="accelerated_time")
    truth = inference.Aft(family="log_normal")._for_data(DataShape.of(scenario))._truth(scenario)
    np.testing.assert_equal(
        truth, {"Intercept": np.nan, "dose": 0.5, "arm": -1, "log_scale": np.nan}
    )


@pytest.mark.parametrize(
    ("subject", "message"),
    [(inference.Cox(), "needs a study with covariates"), (inference.LogRank(), "two or more")],
)
def test_a_scenario_with_nothing_to_compare_is_refused(subject, message):
    with pytest.raises(InputError, match=message):
        subject._for_data(DataShape.of(Scenario(n=9, lifetime=WEIBULL)))


def test_importing_the_subjects_loads_no_heavy_library():
    heavy = {"pandas", "matplotlib", "formulaic", "scipy.stats", "scipy.optimize"}
    code = f"import sys, simkm.inference; print(sorted({heavy} & sys.modules.keys()))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


@pytest.mark.parametrize("scenario", [TINY, LATE], ids=["tiny", "late"])
@pytest.mark.parametrize(
    "subject",
    [
        *(inference.Parametric(family=family) for family in FAMILIES),
        inference.Cox(),
        inference.Cox(ties="exact", test="score"),
        inference.Cox(ties="breslow", test="wald", covariates=["arm"]),
        inference.Aft(family="log_normal", test="score"),
        inference.Aft(form="proportional_hazards", test="wald"),
        inference.Aft(family="generalized_gamma", nested="weibull"),
        inference.Proportionality(covariate="arm"),
        inference.CoxSelection(alpha=0.3),
    ],
    ids=repr,
)
def test_a_row_has_the_same_bits_whatever_else_is_in_its_block(subject, scenario):
    (samples,), subject = scenario.draw(generator(5), 21), subject._for_data(DataShape.of(scenario))

    def numbers(rows):
        fit, times = subject._fit(Block([samples.take(rows)])), np.array([0.5, 2, 4])
        if isinstance(subject, inference.Parametric):
            return np.hstack([fit.survival(times), *fit.interval(times, 0.9, "log")])
        parts = [fit.estimate, fit.se, fit.pvalue, *fit.diagnostics().values()]
        return np.column_stack([part for part in parts if part is not None])

    pieces = [numbers(slice(*ends)) for ends in itertools.pairwise([0, 1, 2, 3, 5, 8, 21])]
    np.testing.assert_array_equal(np.vstack(pieces), numbers(slice(None)))
