"""Calibrating D."""

import numpy as np
import pytest
from running import mistake, succeeds

import simkm


# From an independent plain implementation, with 100,000 samples: D at 10%, 5% and 1%, and the
# false-alarm rate at D = 6.
@pytest.mark.parametrize(
    ("n", "censored", "values", "alarms"),
    [
        (50, 1 / 3, [4.90, 5.69, 7.44], 0.038),
        (200, 0, [5.93, 6.74, 8.58], 0.094),
        (200, 7 / 9, [5.71, 6.52, 8.26], 0.078),
    ],
)
def test_known_critical_values(n, censored, values, alarms):
    found = simkm.calibrate(n, censored, [0.1, 0.05, 0.01], 25_000, critical_values=[6])
    both = np.sqrt(1 + 1 / 4)
    assert (abs(found.critical_value - values) < 0.005 + 4 * both * found.mcse).all()
    at_6 = found.to_xarray().sel(cutoff=6)
    assert (
        abs(at_6["false_alarm_rate"] - alarms) < 0.0005 + 4 * both * at_6["false_alarm_rate_mcse"]
    )


def test_the_calibrated_value_holds_its_level_on_fresh_samples():
    scan = {"step": 2, "delta1": 0.2}
    censoring = {"kind": "type_1", "time": 10}
    found = simkm.calibrate(40, censoring=censoring, rate=0.1, replicates=40_000, **scan)
    lower, upper = found.interval
    assert lower < found.critical_value < upper
    sakm = {"kind": "adaptive_tail", "critical_value": found.critical_value, **scan}
    design = {
        "lifetime": {"kind": "exponential", "rate": 0.1},
        "censoring": censoring,
        "times": [1],
    }
    fresh = simkm.run(n=40, **design, estimators={"sakm": sakm}, replicates=40_000, seed=1)
    assert abs(fresh["rejection_rate"] - 0.05) < 4 * np.sqrt(2) * fresh["rejection_rate_mcse"]


def test_the_interval_covers_over_seeds():
    design = {"n": 20, "level": 0.1, "critical_values": [6], "jobs": 1}
    truth = simkm.calibrate(**design, replicates=200_000, seed=999).critical_value
    found = [simkm.calibrate(**design, replicates=1000, seed=seed) for seed in range(40)]
    assert sum(x.interval[0] <= truth <= x.interval[1] for x in found) >= 33
    spread = np.std([x.critical_value for x in found], ddof=1)
    assert np.mean([x.mcse for x in found]) == pytest.approx(spread, rel=0.45)


def test_one_pass_gives_what_a_study_of_each_d_gives():
    weibull = {"kind": "weibull", "shape": 1.5, "scale": 1}
    found = simkm.calibrate(60, 0.25, replicates=2000, alternative=weibull)
    data = found.to_xarray()
    design = {"n": 60, "censored": 0.25, "lifetime": weibull, "times": {"quantiles": [0.95]}}
    study = simkm.run(**design, estimators={"sakm": {"kind": "adaptive_tail", "critical_value": 4}})
    assert data["power"].sel(cutoff=4).item() == pytest.approx(study["rejection_rate"].item())
    assert data["alternative_rmse"].sel(D=4).item() == pytest.approx(study["rmse"].item())
    ratios = data["mse_over_limit"].squeeze()
    assert ratios.sel(D=slice(found.levels_off_at, None)).max() <= 1.1
    assert ratios.sel(D=found.levels_off_at - 1) > 1.1


def test_the_command_prints_a_table_and_draws_a_figure(tmp_path):
    words = "n=30,60 censoring=uniform censored=1/3 alternative=gamma alternative.shape=3"
    out = succeeds("calibrate", *words.split(), "replicates=2e3", f"out={tmp_path}").out
    expected = simkm.calibrate([30, 60], 1 / 3, replicates=2000, censoring="uniform").interval[0]
    assert all(f"{lower:.2f} to" in out for lower in expected)
    assert "power" in out
    assert (tmp_path / "calibration.png").stat().st_size > 10_000


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("level=5", "level[0] must be a number strictly between 0 and 1"),
        ("level=1e-7", "needs at least replicates="),
        ("n=2", "n must be 3 or more"),
        ("censord=0.2", "did you mean 'censored'?"),
        ("delta1=0.7", "delta1 must be"),
    ],
)
def test_mistakes(word, message, tmp_path):
    assert message in mistake("calibrate", word, f"out={tmp_path}")
