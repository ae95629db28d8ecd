"""The unit of work follows the cost, and the result does not."""

import errno
import threading
from pathlib import Path

import numpy as np
import pytest
from running import assert_same_bits, command, saved_replicates, succeeds
from submitit.core.utils import UncompletedJobError

import simkm
from simkm.engine.config.options import seconds_in
from simkm.engine.plan.plan import Plan
from simkm.engine.plan.study import checked_study
from simkm.engine.running import schedule, session
from simkm.engine.running.schedule import Schedule, TaskLength
from simkm.engine.running.tasks import TaskResult
from simkm.engine.running.worker_choice import ChosenWorkers
from simkm.engine.storage.merge_tree import Span

DESIGN = {"n": 100, "lifetime": "weibull", "censored": 0.3, "times": [0.5, 1], "replicates": 40}
# The calls of a function before its first run, and before each later one.
PROBING, CHECKING = 5, 3


def crude(time, event, grid):
    return np.exp(-grid * event.sum() / time.sum())


def sizes_of_tasks(seconds_each, workers):
    plan = Plan.of(checked_study(DESIGN, {"estimators": [crude]}), {})
    tasks, sizes = Schedule(plan.cells, lambda cells, span: None), []
    tasks.start({0: [Span(0, 5000)]}, {0: 5000})
    while tasks:
        task = tasks.next_task(workers, TaskLength(0.25, 0.025))
        sizes.append(task.span.size)
        tasks.learn(TaskResult(task, (), seconds_each * task.span.size + 1e-9, 1e-9))
    return sizes


def test_tasks_are_single_replicates_when_slow_and_whole_blocks_when_fast():
    assert sizes_of_tasks(1.0, 500) == [1] * 5000
    assert max(sizes_of_tasks(0.01, 2)) == 25
    assert len(fast := sizes_of_tasks(1e-5, 2)) < 10 and sum(fast) == 5000


def test_the_time_left_is_not_judged_by_a_task_that_compiled():
    plan = Plan.of(checked_study(DESIGN, {"estimators": [crude]}), {})
    tasks, length = Schedule(plan.cells, lambda cells, span: None), TaskLength(0.25, 0.025)
    tasks.start({0: [Span(0, 102)]}, {0: 102})
    tasks.learn(TaskResult(tasks.next_task(1, length), (), 10.0, 1e-9, has_compiled=True))
    assert tasks.seconds_left() is None
    tasks.learn(TaskResult(tasks.next_task(1, length), (), 0.5, 1e-9))
    assert tasks.seconds_left() == pytest.approx(50)


@pytest.mark.parametrize(
    ("jobs", "replicates", "backend"),
    [
        (2, 10**9, "threads"),
        (64, 10**5, "threads"),
        (4, 10**7, "processes"),
        (64, 10**6, "processes"),
    ],
)
def test_built_ins_leave_threads_only_where_that_repays_the_start(jobs, replicates, backend):
    study = checked_study("gamma_tail", {"n": 200, "jobs": jobs, "replicates": replicates})
    assert ChosenWorkers(study)._backend().kind == backend


def test_one_block_is_shared_by_two_workers():
    meeting, met, calls = threading.Barrier(2), set(), []

    def waits_for_company(time, event, grid):
        calls.append(1)
        if len(calls) > PROBING and threading.get_ident() not in met:
            met.add(threading.get_ident())
            meeting.wait(timeout=60)
        return crude(time, event, grid)

    result = simkm.run(DESIGN, estimators={"own": waits_for_company}, jobs=2)
    assert_same_bits(result, simkm.run(DESIGN, estimators={"own": crude}, jobs=1))


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("study", "changes"),
    [
        ("tail_advice", {"scenario": "gamma", "measures.intervals.resamples": 5}),
        ("tail_extrapolation", {"scenario": "cauchy_1", "estimator": ["averaged", "smoothed"]}),
        ("us_life_table", {"upper": 80}),
        ("morris_2019", {}),
        ("simnph_delayed", {"n": 150}),
        ("cox_ties", {"round_to": 0.25}),
    ],
)
def test_a_block_cut_between_parts_gives_the_bits_of_the_whole(study, changes, tmp_path):
    study = simkm.Study(study, **{"n": 40, "replicates": 11, "measures.keep": True} | changes)
    for part in range(4):
        simkm.run(study, part=part, parts=4, out=tmp_path, jobs=1)
    assert simkm.collect(tmp_path).identical(simkm.run(study, jobs=1))


def test_a_slow_last_block_is_not_redone_when_the_run_is_extended(tmp_path, monkeypatch):
    monkeypatch.setattr(schedule, "_SLOW_BLOCK_SECONDS", 0)
    calls = []

    def counted(time, event, grid):
        calls.append(1)
        return crude(time, event, grid)

    for replicates in (40, 70, 30):
        result = simkm.run(DESIGN, estimators={"own": counted}, out=tmp_path, replicates=replicates)
        assert_same_bits(
            result, simkm.run(DESIGN, estimators={"own": crude}, replicates=replicates)
        )
    assert len(calls) == 70 + PROBING + 2 * CHECKING


def test_max_time_saves_stops_and_says_how_to_go_on(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    words = ["run", "gamma_tail", "n=200", "replicates=1500", "times=[9]", "jobs=1", "out=o"]
    for saved in (512, 1024):
        outcome = command(*words, "max_time=1e-9")
        assert (outcome.status, saved_replicates(Path("o"))) == (75, saved)
        assert f"{saved:,} of 1,500 replicates saved; the same command continues" in outcome.err
    assert not Path("o/result.nc").exists()
    succeeds(*words, "max_time=1h")
    assert simkm.load("o").identical(simkm.run("gamma_tail", n=200, replicates=1500, times=[9]))
    assert command(*words[:-1], "-m", "seed=1,2", "max_time=1e-9", "out=s").status == 75
    assert not list(Path("s").rglob("failed.txt"))
    with pytest.raises(ValueError, match="max_time needs out"):
        simkm.run(DESIGN, max_time=5)


def test_durations():
    typed = ["90s", "1h30m", "2 min", "30:00", "1:30:00", "2-12:00:00"]
    assert list(map(seconds_in, typed)) == [90, 5400, 120, 1800, 5400, 216000]
    with pytest.raises(ValueError, match="max_time must be"):
        seconds_in("soon")


@pytest.mark.parametrize("form", ["grid", "replicate"])
@pytest.mark.parametrize(
    "fault", [MemoryError(), OSError(errno.ENOSPC, "full"), UncompletedJobError("timed out")]
)
def test_a_machines_fault_ends_the_run_and_is_never_stored(fault, form, tmp_path):
    switch = tmp_path / "faulty"

    def curve(time, event, grid):
        if time[0] > 1.2 and switch.exists():
            raise fault
        return crude(time, event, grid)

    own = curve if form == "grid" else lambda x: {"survival": curve(x.time, x.event, x.grid)}
    design = DESIGN | {"estimators": {"own": own}, "jobs": 1, "out": tmp_path / "out"}
    switch.touch()
    with pytest.raises(RuntimeError):
        simkm.run(design)
    assert 0 < saved_replicates(tmp_path / "out") < 40
    switch.unlink()
    assert_same_bits(simkm.run(design), simkm.run(DESIGN, estimators={"own": crude}))


def test_a_released_function_keeps_its_threads_and_gets_a_hint(monkeypatch, capsys):
    monkeypatch.setattr(session, "_HINT_SECONDS", 0)
    for changes, hinted in (({}, True), ({"backend": "threads"}, False), ({"jobs": 1}, False)):
        simkm.run(DESIGN, **{"estimators": [crude], "jobs": 2} | changes)
        assert ("backend=processes would" in capsys.readouterr().err) == hinted
