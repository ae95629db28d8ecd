"""Launching a sweep's jobs: on this machine, and against a mock of Slurm's commands."""

import os
import sys
import time
from concurrent.futures import wait
from pathlib import Path

import pytest
from running import command, saved_replicates, succeeds

import simkm
from simkm.cli.run import cluster, locally
from simkm.engine.running.signals import signals_raised
from simkm.engine.storage.locks import locked

BASE = ["run", "gamma_tail", "n=200", "times=[9]", "replicates=3000", "jobs=1"]


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_crash_in_one_job_stops_no_other():
    crash = "import ctypes\nf = lambda t, e, grid: [0.5 if len(t) > 5 else ctypes.string_at(0)]"
    Path("crash.py").write_text(crash)
    outcome = command(*BASE, "-m", "n=5,6", "replicates=3", "estimators=[crash.py:f]", "out=s")
    assert outcome.status == 1
    assert "n=5 (failed: its process died" in outcome.err
    assert simkm.load("s/n=6")["mean"] == 0.5


def test_one_process_is_a_process_too():
    fatal = {"f": lambda time, event, grid: os._exit(1)}
    with pytest.raises(RuntimeError, match="a worker process died"):
        simkm.run("gamma_tail", estimators=fatal, backend="processes", jobs=1)


def test_a_part_of_another_split_loses_no_finished_work():
    succeeds(*BASE, "parts=3", "part=2", "out=p")
    before = saved_replicates(Path("p/part=2"))
    assert f"keeps the {before:,} replicates" in succeeds(*BASE, "parts=5", "part=2", "out=p").err
    assert saved_replicates(Path("p/part=2")) == before + 512
    succeeds(*BASE, "-m", "parts=5", "part=0,1,3", "out=p")
    assert simkm.load("p").identical(simkm.run("gamma_tail", n=200, times=[9], replicates=3000))


def test_a_part_without_work_says_so():
    words = [*BASE, "replicates=2", "parts=3", "out=p"]
    assert "has no replicates to compute" in succeeds(*words, "part=0").err
    assert "has no replicates" not in succeeds(*words, "part=1").err


def test_values_that_differ_in_case_get_folders_that_differ_otherwise():
    Path("s.yaml").write_text("extends: gamma_tail\nscenarios: {a: {n: 5}, A: {n: 6}}")
    for _ in range(2):
        succeeds("run", "-m", "s.yaml", "scenario=a,A", "replicates=2", "out=s")
        assert len({x.name.lower() for x in Path("s").glob("scenario=*")}) == 2
    assert simkm.load("s")["scenario"].values.tolist() == ["a", "A"]


def test_a_duplicate_job_writes_nothing_into_a_live_run():
    with locked(Path("s/seed=1")):
        outcome = command(*BASE, "-m", "seed=1,2", "out=s")
    assert "another run is writing" in outcome.err
    assert not Path("s/seed=1/failed.txt").exists()


def test_any_other_launcher_goes_through_hydra():
    callback = "hydra.callbacks.nothing._target_=hydra.experimental.callback.Callback"
    succeeds(*BASE, "-m", "seed=1,2", "replicates=2", callback, "out=s")
    assert simkm.load("s")["seed"].values.tolist() == [1, 2]


SBATCH = f"""#!{sys.executable}
import pathlib, re, sys
script, queue = pathlib.Path(sys.argv[1]).read_text(), pathlib.Path("queue")
size = int((re.findall(r"--array=0-(\\d+)", script) or [0])[0]) + 1
if size > 2 or pathlib.Path("refuse").exists():
    sys.exit("sbatch: error: Invalid job array specification")
number = 100 + len(queue.read_text().split())
with queue.open("a") as file:
    print(*([f"{{number}}_{{i}}" for i in range(size)] if size > 1 else [number]), file=file)
print("Submitted batch job", number)
"""
# The jobs are on the cluster that the file `cluster` names, and any filter hides them.
SQUEUE = """#!/bin/sh
test -e broken && echo 'squeue: error: Unable to contact slurm controller' >&2 && exit 1
asked=${SLURM_CLUSTERS:-$(cat login)}
for word; do case $word in --clusters=*) asked=${word#*=};; esac; done
test "$asked" = "$(cat cluster)" && test -z "$SQUEUE_PARTITION$SQUEUE_STATES" && cat queue
exit 0
"""
SCONTROL = "#!/bin/sh\necho MaxArraySize = 2; echo ClusterName = $(cat login)"
SLURM = [*BASE, "-m", "seed=range(5)", "hydra/launcher=slurm", "out=s"]


@pytest.fixture
def queue(tmp_path, monkeypatch):
    """Slurm's commands as scripts, which run no job and list the ids in the file `queue`."""
    scripts = {"sbatch": SBATCH, "srun": "", "squeue": SQUEUE, "scontrol": SCONTROL}
    for name, text in scripts.items():
        Path(name).write_text(text)
        Path(name).chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    Path("queue").touch()
    Path("login").write_text("north")
    Path("cluster").write_text("north")
    return Path("queue")


def interrupted():
    raise KeyboardInterrupt


def test_batches_no_duplicates_and_waiting_to_the_end(queue, monkeypatch):
    seen = []

    def dying_one_by_one():
        while True:
            seen.append(ids := queue.read_text().split())
            queue.write_text(" ".join(ids[1:]))
            yield 0

    monkeypatch.setattr(cluster, "_pauses", interrupted)
    assert command(*SLURM).status == 130
    assert queue.read_text().splitlines() == ["100_0 100_1", "102_0 102_1", "104"]
    monkeypatch.setattr(cluster, "_pauses", dying_one_by_one)
    outcome = command(*SLURM)
    assert "5 jobs are still in the queue" in outcome.err
    assert [len(ids) for ids in seen] == [5, 4, 3, 2, 1]
    assert outcome.status == 1
    assert "5 of 5 jobs have no result: seed=0 (failed: it died" in outcome.err


def test_slurms_refusal_is_the_error_that_is_shown(queue):
    Path("refuse").touch()
    outcome = command(*SLURM)
    assert outcome.status == 1
    assert "Invalid job array specification" in outcome.err.splitlines()[-1]


PAIR = [*BASE, "-m", "seed=1,2", "hydra/launcher=slurm", "out=s"]


@pytest.mark.parametrize(
    ("variables", "words", "sent_to", "login_later"),
    [
        ({"SQUEUE_PARTITION": "other", "SQUEUE_STATES": "R"}, [], "north", "north"),
        ({"SBATCH_CLUSTERS": "south", "SLURM_CLUSTERS": "west"}, [], "south", "north"),
        ({}, ["hydra.launcher.additional_parameters.clusters=south"], "south", "north"),
        ({}, [], "north", "south"),
    ],
)
def test_live_jobs_are_seen_whatever_the_filters_and_the_cluster(
    queue, monkeypatch, variables, words, sent_to, login_later
):
    def one_look():
        yield 0
        raise KeyboardInterrupt

    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    monkeypatch.setattr(cluster, "_pauses", one_look)
    Path("cluster").write_text(sent_to)
    assert command(*PAIR, *words).status == 130
    Path("login").write_text(login_later)
    assert "2 jobs are still in the queue" in command(*PAIR, *words).err
    assert queue.read_text().split() == ["100_0", "100_1"]
    assert not list(Path("s").glob("*/failed.txt"))


def test_a_broken_squeue_ends_the_wait_and_no_job_is_called_dead_or_sent_again(queue, monkeypatch):
    monkeypatch.setattr(cluster, "_pauses", lambda: [0] * 100)
    Path("broken").touch()
    for remedy in ("simkm collect s joins them", "submitted.json if you know"):
        outcome = command(*PAIR)
        assert outcome.status == 1
        assert "Unable to contact slurm controller" in outcome.err and remedy in outcome.err
    assert len(queue.read_text().split()) == 2
    assert not list(Path("s").glob("*/failed.txt"))


def test_the_child_of_an_interrupted_sweep_saves_without_a_signal_from_outside(monkeypatch):
    def job():
        """Like a run, it saves as a signal unwinds it."""
        try:
            with signals_raised():
                Path("begun").touch()
                while True:
                    time.sleep(0.05)
        except KeyboardInterrupt:
            Path("saved").touch()

    def ctrl_c_once_begun(futures, seconds):
        if seconds == locally._POLL_SECONDS and Path("begun").exists():
            raise KeyboardInterrupt
        return wait(futures, seconds)

    child = locally._Child()
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        # On Windows it would end the child on the spot.
        patch.delattr(os, "kill")
        patch.setattr(locally, "wait", ctrl_c_once_begun)
        child.run(job, {})
    child.close()
    assert Path("saved").exists()
