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


def test_table_selects_as_its_own_labels_read(run, tmp_path):
    scenarios = {"010": {"censored": 0.1}, "true": {"censored": 0.2}}
    run(n=9, lifetime="gamma", times=[8, 28 / 3], scenarios=scenarios, replicates=5, out=tmp_path)
    for name in scenarios:
        out = succeeds("table", tmp_path, f"scenario={name}", "time=9.333", "format=csv").out
        (row,) = out.splitlines()[1:]
        assert row.startswith(f"{name},9,km,{28 / 3},")
    assert "choose from 8, 9.333" in mistake("table", tmp_path, "time=9.3")
    assert "did you mean 'format'?" in mistake("table", tmp_path, "fromat=csv")


def test_report_of_a_sweep_has_all_its_jobs_and_gives_its_command(tmp_path):
    words = "study=logrank_power", "scenario=late", "replicates=10", "n=10,20", "jobs=1"
    succeeds("run", "-m", *words, f"out={tmp_path}")
    assert succeeds("report", tmp_path).out == f"{tmp_path / 'report.html'}\n"
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<div>10, 20</div>" in page and f"simkm run {' '.join(words)}" in page
