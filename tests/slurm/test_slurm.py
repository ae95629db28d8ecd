"""Job arrays on a real Slurm: `make slurm`."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from running import assert_same_bits, start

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


def test_the_example_script():
    subprocess.run([EXPERIMENTS / "slurm_sweep.sh", "replicates=500"], check=True, timeout=900)
    local = simkm.run(EXPERIMENTS / "critical_value_sweep.yaml", replicates=500)
    swept = simkm.load("results/runs/slurm_sweep")
    assert_same_bits(swept.transpose(*local.dims), local.transpose(*local.dims))


def test_one_design_point_in_parts():
    joined = finishes("study=gamma_tail", "n=200", "replicates=20000", "parts=3")
    assert joined.identical(simkm.run("gamma_tail", n=200, replicates=20_000))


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
