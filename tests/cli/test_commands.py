"""The command as a whole, `list` and `plot`."""

import subprocess
import sys

import pytest
from running import mistake, succeeds

import simkm
from simkm.plots.results import draw_variable


def test_help_and_version_load_nothing_heavy():
    code = "import sys, simkm.cli; simkm.cli.main(['--help']); assert 'numpy' not in sys.modules"
    assert b"calibrate" in subprocess.check_output([sys.executable, "-c", code])
    assert succeeds("--version").out == f"simkm {simkm.__version__}\n"
    assert "did you mean 'collect'?" in mistake("colect")


def test_list():
    out = succeeds("list").out
    assert all(
        x in out for x in ("us_bootstrap", "adaptive_tail", "rescaled_cauchy", "pbc", "type_2")
    )
    assert "pbc" not in succeeds("list", "studies").out


def test_plot_draws_from_the_file_alone(tmp_path, monkeypatch):
    simkm.run("gamma_weights", n=[10, 20], replicates=50, times=[0.5, 1], out=tmp_path)
    monkeypatch.delattr("simkm.engine.study.cell.Cell.tally")
    drawn = succeeds("plot", tmp_path, "n=10").out.split()
    assert {str(tmp_path / f"figures/{x}.png") for x in ("rmse", "mean", "weight")} <= set(drawn)
    succeeds("plot", tmp_path / "result.nc", "variables=truth,censored_fraction", f"out={tmp_path}")
    assert (tmp_path / "truth.pdf").exists()
    assert "has no n=30" in mistake("plot", tmp_path, "n=30")
    assert "did you mean 'rmse'?" in mistake("plot", tmp_path, "variables=rmsee")
    assert "no result at" in mistake("plot", tmp_path / "absent")


@pytest.mark.parametrize("name", ["rmse", "rejection_rate"])
def test_a_users_labels_stay_text(name, tmp_path):
    odd = r"$\frac{$ <b>"
    scenarios = {odd: {"censored": 0.1}, "plain": {"censored": 0.2}}
    estimators = {f"_{odd}": "adaptive_tail"}
    design = {"n": 20, "lifetime": "gamma", "replicates": 20}
    result = simkm.run(**design, scenarios=scenarios, estimators=estimators, out=tmp_path)
    (figure,) = draw_variable(simkm.load(tmp_path), name)
    figure.savefig(tmp_path / "figure.png")
    assert result["estimator"].item() == f"_{odd}"
    assert figure.legends[0].texts[0].get_text() == r" _\$\frac{\$ <b>"
