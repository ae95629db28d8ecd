"""Sweeps, split runs and `collect`."""

import shlex
import shutil
from pathlib import Path

import pytest
from running import assert_same_bits, command, mistake, saved_replicates, start, succeeds

import simkm

BASE = ["run", "study=gamma_tail", "replicates=3000", "times=[5,12]"]
STUDY = simkm.Study("gamma_tail", replicates=3000, times=[5, 12])


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def follow_advice(line):
    succeeds(*shlex.split(line.rpartition(": simkm ")[2]))


def test_a_sweep_equals_the_study_with_lists():
    succeeds(*BASE, "n=50,200", "-m", "critical_value=4,8", "censoring.rate=1,1.2", "out=a b")
    assert Path("a b/n=50,critical_value=4,censoring.rate=1/result.nc").exists()
    listed = simkm.run(STUDY, n=[50, 200], critical_value=[4, 8], censoring={"rate": [1, 1.2]})
    assert_same_bits(simkm.collect("a b").transpose(*listed.dims), listed.transpose(*listed.dims))


def test_groups_and_seeds_become_dimensions():
    succeeds("-m", *BASE, "n=30", "lifetime=weibull,log_normal", "seed=range(2)", "out=s")
    one = simkm.load("s").sel(lifetime="log_normal", seed=1, drop=True)
    assert_same_bits(one, simkm.run(STUDY, n=30, lifetime="log_normal", seed=1))


def test_submitits_launcher_sends_jobs_to_other_processes():
    Path("own.py").write_text("def own(time, event, grid):\n    return 1 / (1 + grid)\n")
    Path("s.yaml").write_text("{extends: gamma_tail, estimators: {own: 'own:own'}}")
    process = start("run", "-m", "s.yaml", "n=20,30", "hydra/launcher=submitit_local", "out=s")
    assert process.wait(timeout=120) == 0, process.stderr.read()
    assert_same_bits(simkm.load("s"), simkm.run("s.yaml", n=[20, 30]))


def test_a_missing_job_is_named_with_the_command_that_completes_it():
    succeeds(*BASE, "-m", "n=20,30,40", "out=s")
    whole = simkm.load("s")
    shutil.rmtree("s/n=30")
    line = mistake("collect", "s")
    assert "1 of 3 jobs have no result: n=30 (missing)" in line
    assert simkm.collect("s", partial=True).attrs["missing"] == "n=30"
    follow_advice(line)
    assert simkm.load("s").identical(whole)


def test_a_failed_job_stops_no_other():
    Path("s/n=20/.checkpoint.npz.draft").mkdir(parents=True)
    outcome = command(*BASE, "-m", "n=20,30", "out=s")
    assert outcome.status == 1
    assert "n=20 (failed: " in outcome.err
    assert Path("s/n=30/result.nc").exists()


def test_a_mistake_in_any_job_stops_all_before_they_start():
    assert "n must be a whole number, 1 or more, not 0" in mistake(*BASE, "-m", "n=20,0", "out=s")
    assert not Path("s").exists()


def test_a_sweep_grows_but_does_not_mix():
    succeeds(*BASE, "-m", "n=20,30", "out=s")
    succeeds(*BASE, "-m", "n=40,50", "out=s")
    assert simkm.load("s")["n"].values.tolist() == [20, 30, 40, 50]
    assert "different sweep (seed is 0" in mistake(*BASE, "-m", "n=20,30", "seed=1", "out=s")
    assert "different sweep (seed" in mistake(*BASE, "-m", "n=60,70", "seed=1", "out=s")
    assert "holds a sweep" in mistake(*BASE, "out=s")
    simkm.run(STUDY, n=30, seed=5, out="other")
    shutil.copy("other/result.nc", "s/n=30")
    assert "not this sweep's run (seed is 5 there and 0 here)" in mistake("collect", "s")


def test_a_sweep_does_not_grow_over_an_edited_study():
    Path("s.yaml").write_text("{lifetime: {kind: exponential, rate: 1}, replicates: 5}")
    succeeds("run", "-m", "s.yaml", "n=20,30")
    Path("s.yaml").write_text("{lifetime: {kind: exponential, rate: 2}, replicates: 5}")
    assert "lifetime.rate is 1 there and 2 here" in mistake("run", "-m", "s.yaml", "n=40,50")


def test_swept_keys_that_end_alike_stay_apart():
    words = ["estimators.b.kind=adaptive_tail", "estimators.b.critical_value=2,8", "n=20"]
    succeeds(*BASE, "-m", "estimators.sakm.critical_value=[1,12]", *words, "out=s")
    used = simkm.load("s")["critical_value_used"]
    assert (used.sel(estimator="b") == used["b_critical_value"]).all()
    assert (used.sel(estimator="sakm") == used["critical_value"]).all()


@pytest.mark.parametrize("parts", [1, 3, 7])
def test_parts_change_no_bit(parts):
    succeeds(*BASE, "-m", "n=[20,200]", f"parts={parts}", "out=p")
    assert simkm.load("p").identical(simkm.run(STUDY, n=[20, 200]))


def test_parts_within_a_sweep():
    succeeds(*BASE, "-m", "n=100,200", "parts=2", "out=p")
    assert_same_bits(simkm.load("p"), simkm.run(STUDY, n=[100, 200]))


def test_missing_parts_are_named_and_a_joined_run_is_extended():
    for part in (0, 2):
        succeeds(*BASE, "n=200", "parts=4", f"part={part}", "out=p")
    line = mistake("collect", "p")
    assert "lacks part=1,3 of its 4 parts" in line
    follow_advice(line)
    assert simkm.load("p").identical(simkm.run(STUDY, n=200))
    succeeds(*BASE, "-m", "n=200", "parts=4", "replicates=6000", "out=p")
    assert sum(map(saved_replicates, Path("p").glob("part=*"))) == 6000 - 5 * 512
    assert simkm.load("p").identical(simkm.run(STUDY, n=200, replicates=6000))


def test_parts_of_different_runs_are_refused():
    for part in (0, 1):
        simkm.run(STUDY, n=200, seed=part, part=part, parts=2, out="p")
    assert "is not a part of the same run" in mistake("collect", "p")


def test_parts_are_joined_without_the_users_function():
    study = simkm.Study(STUDY, n=200, estimators={"own": lambda time, event, grid: 1 / (1 + grid)})
    for part in (0, 1):
        simkm.run(study, part=part, parts=2, out="p")
    assert simkm.collect("p").identical(simkm.run(study))
