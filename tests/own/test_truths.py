"""A true value belongs to an estimand. Where it is borrowed, the user is told whose it is."""

import warnings
from functools import partial

import numpy as np
import pytest

import simkm

WEIBULL = {"kind": "weibull", "shape": 1.5}
ARMS = {
    "n": 30,
    "populations": {
        "control": {"lifetime": WEIBULL | {"scale": 0.1 ** (-1 / 1.5)}},
        "treated": {"lifetime": WEIBULL | {"scale": 0.05 ** (-1 / 1.5)}},
    },
    "censoring": {"kind": "type_1", "time": 10},
}
UNIT = {"n": 20, "lifetime": {"kind": "exponential", "rate": 1}}


def run(study, **keys):
    return simkm.run(study | {"replicates": 8, "jobs": 1} | keys)


def bare(data):
    return data.time.mean()


def cut_mean(data, tau):
    return np.minimum(data.time, tau).mean()


def generate(rng, n, tau=10):
    return {"time": rng.exponential(size=n), "event": np.ones(n), "arm": np.arange(n) % 2}


def truths(result, label):
    values = result["estimate_truth"].sel(estimator=label).values.ravel()
    return values[~np.isnan(values)]


def test_a_borrowed_truth_follows_the_functions_own_settings():
    estimators = {
        "km": {"kind": "restricted_mean", "tau": 1},
        "mine": {"function": cut_mean, "arguments": {"tau": [1, 2]}},
    }
    with pytest.warns(UserWarning, match="borrowed from km with the function's tau"):
        result = run(UNIT, estimators=estimators)
    np.testing.assert_allclose(truths(result, "mine"), 1 - np.exp([-1, -2]))


@pytest.mark.parametrize(
    ("study", "lender", "function", "told"),
    [
        (UNIT, "km_quantile", bare, "quantile_0.5 for mine is borrowed from other, a time"),
        (ARMS, "cox", bare, "treated for mine is borrowed from other, a log hazard ratio"),
        (
            ARMS,
            {"kind": "aft", "populations": "compare"},
            lambda data: {"estimate": {"treated": -0.7}},
            "treated for mine is borrowed from other, a log time ratio",
        ),
    ],
)
def test_a_borrowed_truth_is_told_in_the_terminal_the_notes_and_the_report(
    study, lender, function, told, tmp_path
):
    with pytest.warns(UserWarning, match=told):
        result = run(study, estimators={"other": lender, "mine": function})
    assert told in result.attrs["notes"]
    simkm.report(result, tmp_path / "report.html")
    assert "borrowed from other" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_given_truth_is_not_called_borrowed():
    with warnings.catch_warnings(action="error"):
        run(ARMS, estimators={"cox": "cox", "mine": {"function": bare, "truth": {"mean": 5}}})


def test_a_bare_number_is_ambiguous_even_where_one_candidate_has_no_truth():
    delayed = {"kind": "piecewise_exponential", "breaks": [1], "rates": [1, 0.5]}
    populations = {"control": {}, "treated": {"lifetime": delayed}}
    estimators = ["cox", {"kind": "restricted_mean_difference", "tau": 2}, bare]
    with pytest.raises(ValueError, match="any of restricted_mean_difference, treated"):
        run(UNIT, populations=populations, estimators=dict(zip("abc", estimators, strict=True)))


def test_a_name_that_a_generator_and_an_estimator_share_is_not_decided_in_silence():
    study = {"n": 9, "truth": lambda tau: {"restricted_mean": -np.expm1(-tau)}}
    means = {"km": {"kind": "restricted_mean", "tau": [0.5, 1]}}
    with pytest.raises(ValueError, match=r"0\.5 for km and 10 by the generator's default"):
        run(study, generator=generate, estimators=means)
    with pytest.warns(UserWarning, match="gets the generator's and not km's"):
        run(study, generator={"function": generate, "arguments": {"tau": 3}}, estimators=means)
    own = {"km": means["km"] | {"truth": study["truth"]}}
    result = run({"n": 9}, generator=generate, estimators=own)
    np.testing.assert_allclose(truths(result, "km"), 1 - np.exp([-0.5, -1]))


def test_a_bare_number_does_not_hide_a_misspelt_truth():
    estimators = {"cox": {"kind": "cox", "covariates": ["arm"]}, "mine": bare}
    with pytest.warns(UserWarning, match=r"truth\.Arm.*did you mean 'arm'"):
        run({"n": 40}, generator=generate, truth={"Arm": 0}, estimators=estimators)


def test_an_estimators_own_truth_comes_before_the_studys():
    estimators = {
        "a": {
            "function": cut_mean,
            "arguments": {"tau": 1},
            "truth": lambda tau, n: {"m": tau + n},
        },
        "b": {"function": cut_mean, "arguments": {"tau": 1}},
        "c": {"kind": "restricted_mean", "tau": 1, "truth": {"restricted_maen": 1}},
        "km": {"kind": "kaplan_meier", "truth": {"survival": lambda t: np.exp(-2 * t)}},
    }
    with pytest.warns(UserWarning, match="c does not estimate its truth.restricted_maen; did you"):
        result = run(UNIT, estimators=estimators, truth={"m": 7}, times=[1])
    assert [*truths(result, "a"), *truths(result, "b")] == [21, 7]
    assert result["truth"].item() == pytest.approx(np.exp(-2))
    means = result["estimate_mean"].sel(parameter="m")
    assert means.sel(estimator="a") == means.sel(estimator="b")


def test_any_curve_is_scored_against_its_own_truth_and_is_never_called_survival(tmp_path):
    def hazard(data):
        return {"curve": data.grid / data.time.mean()}

    with warnings.catch_warnings(action="error"):
        result = run(
            UNIT, estimators=["km", hazard], truth={"curve": lambda t: t}, times=[0.5, 2], n=200
        ).squeeze("n")
    np.testing.assert_allclose(result["truth"], [np.exp([-0.5, -2]), [0.5, 2]])
    own = result.sel(estimator="hazard")
    assert (abs(own["bias"]) < 4 * own["bias_mcse"]).all() and own["mse_ratio"].isnull().all()
    alone = run(UNIT, estimators=[hazard], truth={"curve": lambda t: t}, times=[0.5, 2])
    simkm.report(alone, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "survival curve" not in page and "S(t)" not in page


def test_one_law_for_two_endpoints_is_not_taken_in_silence():
    def two(rng, n):
        return (data := generate(rng, n)) | {"pfs": data["time"] / 2}

    estimators = {"os": "kaplan_meier", "pfs": {"kind": "kaplan_meier", "columns": {"time": "pfs"}}}
    truth = {"survival": UNIT["lifetime"]}
    with pytest.warns(UserWarning, match="os and pfs read different columns, but take one"):
        run({"n": 9}, generator=two, estimators=estimators, truth=truth)


def test_a_models_test_stands_only_under_its_own_parameters():
    estimators = {
        "cox": {"kind": "cox", "covariates": ["arm"]},
        "mine": lambda data: {"pvalue": {"arm": 0.5, "x": 0.5}},
    }
    rates = run({"n": 40}, generator=generate, estimators=estimators)["rejection_rate"]
    assert rates.sel(estimator="cox").isnull().values.ravel().tolist() == [False, True]


def test_decisions_and_tests_by_parameter_give_rejection_rates():
    estimators = {
        "decides": lambda data: {"reject": data.time[0] > 1},
        "tests": lambda data: {"pvalue": {"a": 0.01, "b": float(data.time[0] <= 1)}},
    }
    result = run(UNIT, estimators=estimators, replicates=30, measures=["keep"]).squeeze("n")
    share = np.mean([simkm.replicate(result, i).time[0] > 1 for i in range(30)])
    np.testing.assert_allclose(result["rejection_rate"], [[share, share], [1, share]])
    np.testing.assert_array_equal(result["rejection_rate_nominal"], [np.nan, 0.05])
    table = simkm.replicate_table(result).query("estimator == 'tests' and parameter == 'a'")
    assert table["pvalue"].tolist() == [0.01] * 30


@pytest.mark.parametrize(
    "function", [lambda data, tau=2: cut_mean(data, tau), partial(cut_mean, tau=2)]
)
def test_a_truth_that_does_not_get_a_functions_default_says_so(function):
    study = {"n": 5, "generator": generate, "truth": lambda tau: {"mean": 1 - np.exp(-tau)}}
    with pytest.warns(UserWarning, match="asks for 'tau', and does not get mine's default of 2"):
        run(study, estimators={"mine": function})


def test_a_restricted_mean_beyond_follow_up_warns_as_its_single_fit_does():
    study = UNIT | {"censoring": {"kind": "type_1", "time": 0.1}}
    with pytest.warns(UserWarning, match="8 of 8 replicates.*held level from there to tau = 2"):
        run(study, estimators={"mean": {"kind": "restricted_mean", "tau": 2}})
    with pytest.warns(UserWarning, match="ends at 1, so its curve is held level"):
        assert simkm.kaplan_meier([0.5, 1], [1, 0]).restricted_mean(2).estimate == 1.25
