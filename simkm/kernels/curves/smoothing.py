"""The locally Weibull-smoothed Kaplan-Meier curve of Rossa and Zielinski.

On Weibull paper, x = log t against y = log(-log S), the curve is a broken line through its nodes.
"""

import math

import numpy as np

from simkm.core.arrays import Bools, Floats, Ints
from simkm.kernels.compiling.jit import kernel


@kernel
def smoothing_nodes(
    start: Ints, death_time: Floats, km: Floats, last_time: Floats
) -> tuple[Ints, Floats, Floats, Bools]:
    """Each sample's nodes, end to end: start, time, level, and whether the last is censored."""
    rows = last_time.size
    node_start = np.zeros(rows + 1, np.int64)
    time, level = np.empty(km.size), np.empty(km.size)
    ends_censored = np.empty(rows, np.bool_)
    size = 0
    for row in range(rows):
        last = start[row + 1] - 1
        for j in range(start[row] + 1, last + 1):
            time[size], level[size] = death_time[j], (km[j - 1] + km[j]) / 2
            size += 1
        ends_censored[row] = last_time[row] > death_time[last]
        if ends_censored[row]:
            time[size], level[size] = last_time[row], km[last]
            size += 1
        node_start[row + 1] = size
    return node_start, time[:size], level[:size], ends_censored


@kernel
def broken_line(start: Ints, x: Floats, y: Floats, at: Floats) -> Floats:
    """Each sample's line through (x, y), with its end segments extended; NaN without two nodes."""
    values = np.full((start.size - 1, at.size), np.nan)
    for row in range(start.size - 1):
        first, last = start[row], start[row + 1] - 1
        if last <= first or not math.isfinite(x[first] + y[first]):
            continue
        for i in range(at.size):
            left, right = first, last
            while right - left > 1:
                middle = (left + right) >> 1
                left, right = (middle, right) if x[middle] <= at[i] else (left, middle)
            share = (at[i] - x[left]) / (x[right] - x[left])
            values[row, i] = y[left] + share * (y[right] - y[left])
    return values
