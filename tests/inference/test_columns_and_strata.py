"""The settings `columns` and `strata`, and what a study refuses or warns of in their place."""

import numpy as np
import pandas as pd
import pytest

import simkm
from simkm.core.errors import InputError
from simkm.core.notes import SimkmWarning
from simkm.core.settings import fingerprint
from simkm.inference import Cox

LAW = {"kind": "weibull", "shape": 1.5, "rate": 0.1}
ARMS = {"control": {}, "treated": {"lifetime": LAW | {"rate": 0.05}}}
BUILT_IN = {"lifetime": LAW, "populations": ARMS, "censoring": {"kind": "type_1", "time": 10}}
FRAIL = {"covariates": {"frail": {"kind": "binary", "coefficient": 1}}}


def generate(rng, n):
    arm, site = rng.integers(2, size=(2, n))
    time, second = rng.exponential(np.exp(0.5 * arm + 3 * site)), rng.exponential(size=n)
    columns = {"time": time, "event": 1, "arm": arm, "site": site, "second": second}
    return columns | {"stage": pd.Categorical(np.arange(n) % 3), "cause": 1 + arm}


def run(estimators, replicates=4, **study):
    study = study or {"generator": generate}
    return simkm.run(n=40, estimators=estimators, replicates=replicates, jobs=1, **study).squeeze(
        "n"
    )


@pytest.mark.parametrize(
    ("estimator", "message"),
    [
        ({"kind": "logrank", "covariate": "arm", "strata": "no_such"}, "returns time, event, arm"),
        ({"kind": "logrank", "covariate": "arm", "strata": "arm"}, "makes the groups"),
        ({"kind": "cox", "covariates": ["arm"], "strata": "sight"}, "strata: there is no column"),
        ({"kind": "cox", "covariates": ["arm"], "strata": "arm"}, "can have no coefficient"),
        ({"kind": "cox", "covariates": ["stage"]}, "have two levels, not 3"),
        ({"kind": "aft", "covariates": ["arm"], "strata": "site"}, "unknown key"),
        ({"kind": "km_quantile", "columns": {"time": "secnd"}}, "did you mean 'second'.*returns"),
        ({"kind": "km_quantile", "columns": {"entry": "entry"}}, "no column 'entry'"),
        ({"kind": "km_quantile", "columns": {"group": "arm"}}, "unknown key"),
        ({"kind": "km_quantile", "columns": {"event": "cause"}}, r"cause must be 0/1.* is 2"),
        ({"kind": "km_quantile", "columns": {"entry": "second"}}, "second must come before"),
        ({"kind": "tail_test", "columns": {"entry": "second"}}, "cannot handle late entry"),
        ({"function": len, "columns": {"time": "second"}}, "columns is for built-in"),
    ],
)
def test_what_an_estimator_would_ignore_or_misread_is_refused(estimator, message):
    with pytest.raises(InputError, match=message):
        run({"it": estimator})


@pytest.mark.parametrize(
    ("estimator", "message"),
    [
        ({"kind": "cox", "columns": {"time": "second"}}, "a generator's columns"),
        ({"kind": "logrank", "strata": "no_such"}, "no covariate is named 'no_such'"),
        ({"kind": "logrank", "strata": "group"}, "makes the groups"),
        ({"kind": "cox", "strata": "group", "populations": "compare"}, "needs populations: pool"),
    ],
)
def test_the_same_with_built_in_data(estimator, message):
    with pytest.raises(InputError, match=message):
        run({"it": estimator}, **BUILT_IN, **FRAIL)


@pytest.mark.parametrize(
    "estimator",
    [
        {"kind": "cox_selection", "criterion": "aic", "alpha": 0.2},
        {"kind": "cox_selection", "penalty": 4},
        {"kind": "aft", "covariates": [], "test": "wald"},
    ],
)
def test_a_setting_that_changes_no_number_earns_a_warning(estimator):
    with pytest.warns(SimkmWarning, match="effect"):
        run({"it": estimator}, lifetime=LAW, **FRAIL)


def test_built_in_covariates_and_populations_make_strata_as_in_a_single_fit():
    estimators = {
        "by_frail": {"kind": "logrank", "strata": "frail"},
        "by_arm": {"kind": "logrank", "covariate": "frail", "strata": "group"},
        "by_label": {"kind": "logrank", "covariate": "frail", "strata": ["a", "b"]},
        "cox_by_frail": {"kind": "cox", "strata": "frail"},
        "cox_by_arm": {"kind": "cox", "strata": "group"},
        "pooled": lambda data: {"pvalue": 1},
    }
    result = run(estimators, measures=["keep"], **BUILT_IN, **FRAIL)
    frame = simkm.replicate(result, 3).frame
    frame["treated"], outcome = frame.group == "treated", ("time", "event")
    by_arm = simkm.logrank(*outcome, "frail", "group", data=frame).pvalue
    expected = [
        simkm.logrank(*outcome, "group", "frail", data=frame).pvalue,
        by_arm,
        by_arm,
        simkm.cox(*outcome, ["treated"], strata="frail", data=frame).test().pvalue,
        simkm.cox(*outcome, ["frail"], strata="group", data=frame).test().pvalue,
    ]
    np.testing.assert_allclose(result["pvalue"].sel(replicate=3)[:5], expected, 1e-9)
    truth = result["estimate_truth"].sel(estimator="cox_by_frail", parameter="treated")
    assert truth == pytest.approx(np.log(0.5))


def test_each_estimator_of_a_study_sees_its_own_columns_also_in_the_bootstrap():
    def late(rng, n):
        return generate(rng, n) | {"entry": np.zeros(n)}

    def renamed(rng, n):
        return {"time": generate(rng, n)["second"], "event": 1}

    second = {"kind": "adaptive_tail", "columns": {"time": "second", "entry": False}}
    measures = {"intervals": {"methods": ["bootstrap"], "resamples": 20}}
    study = {"times": [0.5], "truth": {"survival": {"kind": "exponential", "rate": 1}}}
    both = run({"km": "kaplan_meier", "it": second}, generator=late, measures=measures, **study)
    alone = run({"it": "adaptive_tail"}, generator=renamed, measures=measures, **study)
    for name in ("mean", "coverage", "interval_length"):
        assert both[name].sel(estimator="it").item() == alone[name].item()
    assert both["mean"].sel(estimator="km") > both["mean"].sel(estimator="it")


def test_a_study_without_the_new_settings_keeps_its_fingerprint():
    assert fingerprint(Cox(ties="breslow")) == fingerprint({"kind": "cox", "ties": "breslow"})
    assert fingerprint(Cox(columns={"time": "pfs"})) != fingerprint(Cox())


def test_series_in_different_orders_get_the_single_fits_warning():
    def sorted_apart(rng, n):
        frame = pd.DataFrame(generate(rng, n))
        return {"time": frame.time.sort_values(), "event": frame.event, "arm": frame.arm}

    with pytest.warns(SimkmWarning, match="generator warned on 4 of 4.*matched by position"):
        run({"it": {"kind": "logrank", "covariate": "arm"}}, generator=sorted_apart)


def test_a_horizon_beyond_follow_up_is_counted_and_told():
    with pytest.warns(SimkmWarning, match="warned on 4 of 4.*held level from there to tau = 20"):
        result = run({"it": {"kind": "restricted_mean_difference", "tau": 20}}, **BUILT_IN)
    assert result["warnings"].item() == 4 and "held level" in result.attrs["warnings"]


@pytest.mark.filterwarnings("ignore::simkm.core.notes.SimkmWarning")
def test_groups_that_cannot_be_paired_or_are_a_measurement_are_failures():
    def unequal(rng, n):
        return generate(rng, n) | {"group": np.arange(n) < 15}

    tests = {"paired": {"paired": True}, "measured": {"covariate": "second"}}
    result = run({k: {"kind": "logrank", **x} for k, x in tests.items()}, generator=unequal)
    assert result["failures"].values.tolist() == [4, 4]
    assert "one size" in result.attrs["failures"] and "too many" in result.attrs["failures"]
