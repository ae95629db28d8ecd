"""Real processes and real signals: the same command continues, and no bit changes."""

import os
import resource
import signal

import psutil
import pytest
from running import assert_same_bits, mistake, saved_replicates, start, succeeds, wait_until

import simkm

REPLICATES = 20_000
# While the file `hold` exists, each process stalls after a few blocks: no run ends too soon.
GATED = """
import itertools, os, time as clock
import numpy as np

def gated(time, event, grid):
    if os.path.exists("hold"):
        calls = int(os.environ.get("CALLS", 0)) + 1
        os.environ["CALLS"] = str(calls)
        clock.sleep(1.2 if calls == 600 else 0)
        while calls > 4000 and os.path.exists("hold"):
            clock.sleep(0.05)
    return np.exp(-grid / time.mean())
"""
WORDS = ["run", "study.yaml", f"replicates={REPLICATES}", "jobs=2", "out=out"]


def write_study(folder):
    (folder / "gated.py").write_text(GATED)
    (folder / "study.yaml").write_text(
        "{extends: gamma_tail, n: 200, times: [5, 15], estimators: {own: 'gated:gated'}}"
    )


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    write_study(folder := tmp_path_factory.mktemp("undisturbed"))
    return simkm.run(folder / "study.yaml", replicates=REPLICATES, jobs=1)


@pytest.fixture
def held(tmp_path, monkeypatch, undisturbed):
    """Starts a run that has saved some work and cannot finish."""
    write_study(tmp_path)
    monkeypatch.chdir(tmp_path)
    started = []

    def hold(*more):
        (tmp_path / "hold").touch()
        started.append(process := start(*WORDS, *more))
        wait_until(lambda: saved_replicates(tmp_path / "out") or process.poll() is not None)
        assert process.poll() is None, process.stderr.read()
        return process

    yield hold
    for process in started:
        process.kill()
        process.communicate()


def assert_continues(folder, undisturbed):
    (folder / "hold").unlink(missing_ok=True)
    saved = saved_replicates(folder / "out")
    assert 0 < saved < REPLICATES
    assert not (folder / "out/result.nc").exists()
    assert f"{saved:,} of {REPLICATES:,} replicates are in the checkpoint" in succeeds(*WORDS).err
    assert_same_bits(simkm.load(folder / "out"), undisturbed)
    left = {x.name for x in (folder / "out").iterdir()}
    assert left <= {".lock", "answers", "checkpoint.npz", "result.nc"}


@pytest.mark.parametrize(
    ("number", "backend"),
    [(signal.SIGINT, "threads"), (signal.SIGTERM, "threads"), (signal.SIGINT, "processes")],
)
def test_a_signal(tmp_path, held, undisturbed, number, backend):
    process = held(f"backend={backend}")
    # As a terminal does, to the workers too.
    os.killpg(process.pid, number)
    errors = process.communicate(timeout=60)[1]
    assert process.returncode == 128 + number
    assert "the same command continues" in errors
    assert "Traceback" not in errors
    assert_continues(tmp_path, undisturbed)


def test_kill_9_leaves_no_lock_and_no_workers(tmp_path, held, undisturbed):
    process = held("backend=processes")
    workers = psutil.Process(process.pid).children()
    assert "another run is writing" in mistake(*WORDS)
    process.kill()
    process.wait()
    wait_until(lambda: all(not x.is_running() or x.status() == "zombie" for x in workers))
    assert_continues(tmp_path, undisturbed)


def test_a_dead_worker(tmp_path, held, undisturbed):
    process = held("backend=processes")
    children = psutil.Process(process.pid).children()
    next(child for child in children if "LokyProcess" in " ".join(child.cmdline())).kill()
    errors = process.communicate(timeout=60)[1]
    assert process.returncode == 1
    assert "a worker process died" in errors
    assert "Traceback" not in errors
    assert_continues(tmp_path, undisturbed)


def test_a_disk_that_takes_no_more(tmp_path, held, undisturbed):
    succeeds(*WORDS, "replicates=512")
    (tmp_path / "out/result.nc").unlink()
    room = (tmp_path / "out/checkpoint.npz").stat().st_size + 1000
    limit = (resource.RLIMIT_FSIZE, (room, room))
    process = start(*WORDS, preexec_fn=lambda: resource.setrlimit(*limit))
    errors = process.communicate(timeout=120)[1]
    assert process.returncode == 1
    assert "cannot write out/checkpoint.npz" in errors
    assert "Traceback" not in errors
    assert_continues(tmp_path, undisturbed)
