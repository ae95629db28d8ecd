"""`simkm plot`, `simkm table` and `simkm report`, on stored results."""

from running import mistake, succeeds


def test_plot_draws_from_the_file_alone(run, tmp_path, monkeypatch):
    monkeypatch.setattr("simkm.plots.style.save", lambda _, stem: [f"{stem}.png"])
    run("gamma_weights", n=[10, 20], replicates=20, times=[0.5, 1], out=tmp_path)
    drawn = succeeds("plot", tmp_path, "n=10", "scenario=scenario_1").out.split()
    assert {str(tmp_path / f"figures/{x}.png") for x in ("rmse", "mean", "weight")} <= set(drawn)
    monkeypatch.undo()
    succeeds("plot", tmp_path / "result.nc", "variables=truth,censored_fraction", f"out={tmp_path}")
    assert (tmp_path / "truth.pdf").exists()
    assert "has no n=30" in mistake("plot", tmp_path, "n=30")
    assert "did you mean 'rmse'?" in mistake("plot", tmp_path, "variables=rmsee")
    assert "no result at" in mistake("plot", tmp_path / "absent")
