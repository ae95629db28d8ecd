"""The clocks and the meter of every benchmark."""

import gc
import os
import subprocess
import sys
import time
import timeit
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np


def best_seconds(work: Callable[[], Any], repeats: int) -> float:
    """The least CPU time of several calls, which is the one that other programs disturbed least."""
    # After freeing an array this large, glibc keeps smaller ones for reuse, as it does in a study.
    np.empty(31 << 20, np.uint8)
    seconds = []
    for _ in range(repeats):
        begun = time.process_time()
        work()
        seconds.append(time.process_time() - begun)
    return min(seconds)


def wall_seconds(work: Callable[[], Any], repeats: int) -> float:
    """The least time by the clock, for work that spans threads or processes."""
    return min(timeit.repeat(work, "gc.enable()", number=1, repeat=repeats, globals={"gc": gc}))


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def cost_of(command: list[str], folder: str | None = None, **environment: str) -> Cost:
    """A command's time by the clock, and the most memory that it holds."""
    # A child starts with its parent's peak, so a small process stands in between.
    meter = (
        "import resource, subprocess, sys, time; begun = time.perf_counter();"
        "done = subprocess.run(sys.argv[1:], capture_output=True, text=True);"
        "peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss;"
        "print(time.perf_counter() - begun, peak);"
        "sys.exit(done.returncode and done.stderr)"
    )
    metered = [sys.executable, "-c", meter, *command]
    printed = subprocess.check_output(metered, cwd=folder, env=os.environ | environment)
    seconds, peak = map(float, printed.split())
    return Cost(seconds, peak * (1 if sys.platform == "darwin" else 1024) / 1e6)
