"""No number of a result misleads in silence."""

import re
import warnings

import numpy as np
import pytest
from scipy import stats

import simkm

EXPONENTIAL = {"kind": "exponential", "rate": 1}


def test_a_number_from_some_replicates_warns_with_the_share():
    censoring = {"kind": "type_1", "time": 0.7}
    design = {
        "n": 30,
        "lifetime": EXPONENTIAL,
        "censoring": censoring,
        "estimators": ["km_quantile"],
    }
    with pytest.warns(UserWarning, match="left out of the") as told:
        result = simkm.run(design)
    # KM reaches one half only with 15 deaths before the end.
    assert result["estimate_undefined"] / 2000 == pytest.approx(
        stats.binom.cdf(14, 30, 1 - np.exp(-0.7)), abs=0.045
    )
    said = float(re.search(r"up to ([\d.]+)%", str(told[0].message))[1])
    assert said == pytest.approx(result["estimate_undefined"].item() / 20, abs=0.051)


def test_an_ordinary_study_warns_of_nothing_and_names_every_variable():
    with warnings.catch_warnings(action="error"):
        result = simkm.run(
            "gamma_tail", n=50, replicates=20, measures=["keep", "pitman", "intervals"]
        )
    names = [x.attrs["long_name"] for x in result.variables.values()]
    assert len(set(names)) == len(names) > 40


def test_no_ratio_is_formed_across_scales_or_estimands():
    covariates = {"x": {"kind": "binary", "coefficient": -0.5}}
    estimators = {"cox": "cox", "aft": "aft", "ph": {"kind": "aft", "form": "proportional_hazards"}}
    design = {"n": 50, "lifetime": "weibull", "covariates": covariates, "replicates": 20}
    with pytest.warns(UserWarning, match="no ratio compares them"):
        result = simkm.run(design, estimators=estimators).sel(parameter="x").squeeze()
    np.testing.assert_allclose(result["estimate_truth"], [-0.5, 0.5 / 1.5, -0.5])
    assert result["estimate_mse_ratio"].isnull().values.tolist() == [False, True, False]
    means = {str(tau): {"kind": "restricted_mean", "tau": tau} for tau in (1, 2)}
    assert simkm.run(design, estimators=means)["estimate_mse_ratio"].sel(estimator="2").isnull()


def test_an_mcse_of_zero_from_constant_replicates_meets_no_target():
    design = {"n": 10, "lifetime": EXPONENTIAL, "replicates": 100, "max_replicates": 5000}
    assert simkm.run(design, times=[8], target_mcse=1e-5)["replicate_count"] == 5000
    # At time 0 the curve is exact, and must not hold up the others.
    assert simkm.run(design, times=[0, 0.1], target_mcse=0.002)["replicate_count"] < 5000


def test_the_mcse_of_a_discrete_band_is_no_less_than_its_spread():
    design = {
        "n": 20,
        "lifetime": EXPONENTIAL,
        "replicates": 400,
        "times": np.linspace(0.2, 1.6, 15),
    }
    runs = [simkm.run(design, seed=seed, jobs=1, measures={"error": False}) for seed in range(30)]
    spread = np.std([x["band_lower"].values for x in runs], axis=0, ddof=1)
    mcse = np.mean([x["band_lower_mcse"].values for x in runs], axis=0)
    assert (mcse > 0.85 * spread).all() and mcse.mean() < 2.5 * spread.mean()


@pytest.mark.parametrize(
    "function",
    [
        lambda time, event, grid: np.full(2, 10.0),
        lambda time, event, grid: (0.9, 0.1),
        lambda time, event, grid: 1 - np.exp(-grid),
    ],
)
def test_values_that_are_no_survival_curve_get_a_note(function):
    with pytest.warns(UserWarning, match="these are no survival probabilities"):
        simkm.run(n=5, lifetime=EXPONENTIAL, times=[1, 2], replicates=3, estimators={"f": function})


def test_a_design_that_biases_its_estimators_is_noted_in_the_result():
    design = {"n": 50, "lifetime": "weibull", "round_to": 0.25, "times": [0.5], "replicates": 3}
    with pytest.warns(UserWarning, match=r"round_to with .* \(at n=50, censored=0.4\)"):
        assert "round_to" in simkm.run(design, censored=[0, 0.4]).attrs["notes"]
