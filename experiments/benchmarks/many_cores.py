"""How busy many Dask workers stay on `gamma_tail` at n = 200, by a model of measured parts.

Two parts are measured on a local cluster: a worker's time for a replicate, and the time that client
and scheduler together spend on a task. The model plays the real schedule with those two numbers:
one client sends and hears tasks in turn, and each worker has one task at work and one waiting.
"""

import heapq
import time
from functools import partial
from itertools import count
from unittest.mock import patch

from distributed import Client, LocalCluster

import simkm
from simkm.engine.plan.plan import Plan
from simkm.engine.plan.study import checked_study
from simkm.engine.running.dask_workers import DaskWorkers
from simkm.engine.running.dispatch import task_length
from simkm.engine.running.schedule import Schedule
from simkm.engine.running.tasks import TaskResult
from simkm.engine.storage.merge_tree import Span

REPLICATES = 1 << 20


def measured_parts() -> tuple[float, float]:
    """Tasks are short here, so that there are many; but each has full summaries to merge."""
    results, learn = list[TaskResult](), Schedule.learn
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    run = partial(simkm.run, "gamma_tail", n=200, backend="dask", progress=False)
    with LocalCluster(n_workers=1, threads_per_worker=1, **local) as cluster, Client(cluster):
        run(replicates=20_000)
        with (
            patch.object(DaskWorkers, "task_seconds", 0.3),
            patch.object(Schedule, "learn", lambda *x: results.append(x[1][:3]) or learn(*x)),
        ):
            begun = time.process_time()
            run(replicates=REPLICATES)
            spent = time.process_time() - begun
    return sum(seconds for _, _, seconds in results) / REPLICATES, spent / len(results)


def busy_share(workers: int, seconds: float, each: float, per_task: float) -> float:
    """Of a run whose work would take `seconds` on workers that never wait."""
    replicates = int(workers * seconds / each)
    schedule = Schedule(Plan.of(checked_study("gamma_tail", {"n": 200}), {}).cells, lambda *_: None)
    schedule.start({0: [Span(0, replicates)]}, {0: replicates})
    length = task_length(DaskWorkers.task_seconds, workers, per_task)
    now, free_at, under_way, order = 0.0, [0.0] * workers, [], count()
    while schedule or under_way:
        while schedule and len(under_way) < 2 * workers:
            task = schedule.next_task(workers, length)
            now += per_task / 2
            done = max(now, heapq.heappop(free_at)) + each * task.span.size
            heapq.heappush(free_at, done)
            heapq.heappush(under_way, (done, next(order), task))
        done, _, task = heapq.heappop(under_way)
        now = max(now, done) + per_task / 2
        schedule.learn(TaskResult(task, (), each * task.span.size, 1e-9))
    return seconds / now


def measure() -> dict[str, float]:
    each, per_task = measured_parts()
    runs = {"100": (100, 600), "1000": (1000, 600), "1000_hour": (1000, 3600)}
    shares = {f"busy_{k}_percent": 100 * busy_share(*x, each, per_task) for k, x in runs.items()}
    return {"replicate_seconds": each, "task_seconds": per_task} | shares
