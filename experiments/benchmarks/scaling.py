"""Workers, backends, checkpoints and memory, on `gamma_tail` at n = 200. Times are wall times."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import Any
from unittest.mock import patch

from distributed import Client, LocalCluster
from timing import peak_bytes, wall_seconds

import simkm
from simkm.engine.storage.checkpoint import Checkpoint

LONG, SHORT, ROUNDS = 1_000_000, 1024, 2
run = partial(simkm.run, "gamma_tail", n=200, progress=False)


def machine_speedup() -> float:
    """What two independent processes gain over one: the most that any backend can."""
    code = (
        "import simkm, time; run = lambda k: simkm.run('gamma_tail', n=200, replicates=k, jobs=1,"
        " progress=False); run(20000); print(flush=True); input(); begun = time.perf_counter();"
        f" run({LONG // 2}); print(time.perf_counter() - begun)"
    )

    def slowest(count: int) -> float:
        pipes: Any = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        processes = [subprocess.Popen([sys.executable, "-c", code], **pipes) for _ in range(count)]
        for process in processes:
            process.stdout.readline()
        for process in processes:
            print(file=process.stdin, flush=True)
        return max(float(process.communicate()[0]) for process in processes)

    one, two = map(min, zip(*[(slowest(1), slowest(2)) for _ in range(2)], strict=True))
    return 2 * one / two


def backends() -> dict[str, float]:
    figures, works = {}, {"one_worker": partial(run, jobs=1)}
    with ExitStack() as stack:
        begun = time.perf_counter()
        local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
        stack.enter_context(
            Client(stack.enter_context(LocalCluster(n_workers=2, threads_per_worker=1, **local)))
        )
        for name in ("dask", "processes", "threads"):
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


def memory(replicates: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        words = ["run", "gamma_tail", "n=200", f"replicates={replicates}", f"out={folder}"]
        return peak_bytes([sys.executable, "-m", "simkm", *words])


def measure() -> dict[str, float]:
    run(replicates=20 * SHORT)
    few, many = memory(100_000), memory(1_000_000)
    return backends() | {
        "two_independent_processes_speedup": machine_speedup(),
        "checkpoint_percent": 100 * checkpoint_share(),
        "memory_100000_mb": few / 1e6,
        "memory_1000000_mb": many / 1e6,
        "memory_growth": many / few,
    }
