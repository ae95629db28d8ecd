"""Backends, checkpoints and memory, on `gamma_tail` at n = 200. Times are wall times."""

import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import Any
from unittest.mock import patch

from distributed import Client, LocalCluster
from release import simkm_cost
from timing import wall_seconds

import simkm
from simkm.engine.storage.checkpoint import Checkpoint

LONG, SHORT, ROUNDS = 1_000_000, 1024, 4
run = partial(simkm.run, "gamma_tail", n=200, progress=False)


def backends() -> dict[str, float]:
    figures, works = {}, {"one_worker": partial(run, jobs=1)}
    with ExitStack() as stack:
        begun = time.perf_counter()
        local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
        stack.enter_context(
            Client(stack.enter_context(LocalCluster(n_workers=2, threads_per_worker=1, **local)))
        )
        for name in ("dask", "processes"):
            works[name] = partial(run, jobs=2, backend=name)
            works[name](replicates=20 * SHORT)
            figures[f"{name}_start_seconds"] = time.perf_counter() - begun
            begun = time.perf_counter()
        rounds = [
            {name: wall_seconds(partial(work, replicates=LONG), 1) for name, work in works.items()}
            for _ in range(ROUNDS)
        ]
    best = {name: min(times[name] for times in rounds) for name in works}
    return figures | {
        f"{x}_speedup": best["one_worker"] / best[x] for x in best if x != "one_worker"
    }


def checkpoint_share() -> float:
    """The share of a run spent writing checkpoints. Timed directly, since noise would hide it."""
    spent, write = [], Checkpoint.write

    def timed(*arguments: Any) -> None:
        spent.append(wall_seconds(partial(write, *arguments), 1))

    with tempfile.TemporaryDirectory() as folder, patch.object(Checkpoint, "write", timed):
        work: Callable[[], Any] = partial(run, replicates=2 * LONG, jobs=2, out=folder)
        whole = wall_seconds(work, 1)
    return sum(spent) / whole


def megabytes(replicates: int) -> float:
    words = ["run", "gamma_tail", "n=200", f"replicates={replicates}", "out=run"]
    return simkm_cost("", words).megabytes


def measure() -> dict[str, float]:
    run(replicates=20 * SHORT)
    few, many = megabytes(100_000), megabytes(1_000_000)
    return backends() | {
        "checkpoint_percent": 100 * checkpoint_share(),
        "memory_100000_mb": few,
        "memory_1000000_mb": many,
        "memory_growth": many / few,
    }
