"""The clock of every benchmark."""

import time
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
