"""The scripts in experiments/ that are made of own functions, against closed forms."""

import runpy
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from scipy.special import erf

import simkm

EXPERIMENTS = Path(__file__).parents[1] / "experiments"


@pytest.fixture
def run_script(monkeypatch):
    def run(name, replicates):
        monkeypatch.setattr(sys, "argv", [name, str(replicates)])
        # Starting workers would take longer than these few replicates do.
        monkeypatch.setattr(simkm, "run", partial(simkm.run, jobs=1))
        return runpy.run_path(str(EXPERIMENTS / name))["result"]

    return run


def assert_near(result, estimator, variable, expected):
    own = result.sel(estimator=estimator)
    errors = abs(own[variable] - expected) / own[f"{variable}_mcse"]
    assert (errors < 4).all(), errors


def test_km_has_its_known_limit_under_a_clayton_copula(run_script):
    result = run_script("dependent_censoring.py", 200)
    time, dependent = result["time"], result.sel(kendall=[0.25, 0.5, 0.75])
    theta = 2 * dependent["kendall"] / (1 - dependent["kendall"])
    # By symmetry, deaths make up half of the hazard of the earlier of the two times.
    assert_near(dependent, "km", "mean", (2 * np.exp(theta * time) - 1) ** (-0.5 / theta))
    assert_near(result.sel(kendall=0), "km", "mean", np.exp(-time))
    assert_near(result.sel(kendall=0.5), "copula_graphic", "mean", np.exp(-time))


def test_one_minus_km_estimates_the_risk_without_the_competing_cause(run_script):
    result = run_script("competing_risks.py", 200)
    time, total = result["time"], 1 + result["competing"]
    assert_near(result, "one_minus_km", "mean", 1 - np.exp(-time))
    assert_near(result, "aalen_johansen", "mean", (1 - np.exp(-total * time)) / total)
    assert_near(result, "aalen_johansen", "bias", 0)
    assert_near(result, "net_km", "bias", 0)
    truth, mean = (result[name].sel(estimator="one_minus_km") for name in ("truth", "mean"))
    assert (truth == result["truth"].sel(estimator="aalen_johansen")).all()
    np.testing.assert_allclose(mean, 1 - result["mean"].sel(estimator="net_km"))


def test_imputed_event_times_have_the_limits_of_a_geometric_law(run_script):
    result = run_script("interval_censoring.py", 200)
    gap = 3 / result["visits"]
    risk = 1 - np.exp(-gap)
    assert_near(result, "right_end", "estimate_mean", risk / gap)
    assert_near(result, "midpoint", "estimate_mean", risk / (gap * (1 - risk / 2)))
    assert_near(result, "likelihood", "estimate_mean", 1)
    assert_near(result, "likelihood", "estimate_coverage", 0.95)


def test_scipys_curves_equal_km_and_the_exponential_limit(run_script):
    result = run_script("other_library.py", 25)
    np.testing.assert_allclose(result["mse_ratio"].sel(estimator="scipy_km"), 1, rtol=1e-9)
    # The fitted rate tends to the chance of a death by 1.5 over the mean time at risk.
    for shape, rate in {1: 1, 2: (1 - np.exp(-2.25)) / (np.sqrt(np.pi) / 2 * erf(1.5))}.items():
        design = result.sel(lifetime_shape=shape)
        assert_near(design, "scipy_exponential", "mean", np.exp(-rate * result["time"]))
