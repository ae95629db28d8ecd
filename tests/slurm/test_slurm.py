"""Job arrays on a real Slurm: `make slurm`."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from running import assert_same_bits, start, wait_until

import simkm

EXPERIMENTS = Path(__file__).parents[2] / "experiments"
SMALL = ["hydra/launcher=slurm", "hydra.launcher.mem_gb=2"]


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)


def finishes(*words):
    process = start("run", "-m", *words, *SMALL, "out=out")
    errors = process.communicate(timeout=900)[1]
    assert process.returncode == 0, errors
    return simkm.load("out")


def test_the_example_script_whose_nine_jobs_need_three_arrays():
    subprocess.run([EXPERIMENTS / "slurm_sweep.sh", "replicates=500"], check=True, timeout=900)
    local = simkm.run(EXPERIMENTS / "critical_value_sweep.yaml", replicates=500)
    swept = simkm.load("results/runs/slurm_sweep")
    assert_same_bits(swept.transpose(*local.dims), local.transpose(*local.dims))


def test_one_design_point_in_parts():
    joined = finishes("study=gamma_tail", "n=200", "replicates=20000", "parts=3")
    assert joined.identical(simkm.run("gamma_tail", n=200, replicates=20_000))


HELD = """
import os, signal, time as clock

def held(time, event, grid):
    if "SLURM_JOB_ID" in os.environ and len(time) == 5:
        os.kill(os.getpid(), signal.SIGKILL)
    while os.path.exists("hold"):
        clock.sleep(0.1)
    return grid * 0
"""


def test_a_repeated_command_submits_nothing_twice_and_outwaits_a_job_that_dies():
    def queued():
        return set(subprocess.getoutput("squeue --noheader --array --format=%i").split())

    Path("held.py").write_text(HELD)
    Path("hold").touch()
    words = ["run", "-m", "gamma_tail", "estimators=[held.py:held]", "replicates=3", *SMALL]
    first = start(*words, "n=6,7", "out=out")
    wait_until(lambda: len(list(Path("out").glob("*/checkpoint.npz"))) == 2)
    first.kill()
    before = queued()
    hiding = {"SQUEUE_PARTITION": "another", "SQUEUE_STATES": "COMPLETED"}
    second = start(*words, "n=5,6,7", "out=out", env=os.environ | hiding)
    assert len(wait_until(lambda: queued() - before)) == 1
    Path("hold").unlink()
    errors = second.communicate(timeout=300)[1]
    assert "2 jobs are still in the queue" in errors
    assert "1 of 3 jobs have no result: n=5 (failed: it died" in errors
    assert [path.parent.name for path in Path("out").glob("*/failed.txt")] == ["n=5"]


SLOW = """
import os, time as clock

def slow(time, event, grid):
    if "SLURM_JOB_ID" in os.environ and "SLURM_RESTART_COUNT" not in os.environ:
        clock.sleep(0.01)
    return grid * 0 + time[0]
"""


def test_a_job_that_meets_its_time_limit_is_requeued_and_continues():
    Path("slow.py").write_text(SLOW)
    Path("s.yaml").write_text(
        "{extends: gamma_tail, replicates: 3e4, estimators: {s: 'slow:slow'}}"
    )
    limit = ["hydra.launcher.timeout_min=1", "hydra.launcher.signal_delay_s=10"]
    result = finishes("s.yaml", "n=200,300", *limit)
    assert_same_bits(result, simkm.run("s.yaml", n=[200, 300]))
    logs = "".join(path.read_text() for path in Path("out").rglob("*.err"))
    assert logs.count("replicates are in the checkpoint") == 2
