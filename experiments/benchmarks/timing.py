"""The clocks and the meter of every benchmark."""

import gc
import os
import subprocess
import sys
import time
import timeit
from collections.abc import Callable
from typing import Any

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


def peak_bytes(command: list[str], **environment: str) -> float:
    """The most memory that a command holds."""
    # A child starts with its parent's peak, so a small process stands in between.
    meter = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, "
        "capture_output=True); print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    peak = subprocess.check_output(
        [sys.executable, "-c", meter, *command], env=os.environ | environment
    )
    return float(peak) * (1 if sys.platform == "darwin" else 1024)
