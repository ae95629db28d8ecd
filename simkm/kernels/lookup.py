"""Which entry of a table of counts is in force at a given time."""

import numpy as np

from simkm.core.arrays import Floats, Ints
from simkm.kernels.jit import helper, kernel


@helper
def search(table_time: Floats, first: int, size: int, times: Floats, found: Ints) -> None:
    """Binary searches in lock step: they are independent, so the processor overlaps them."""
    for i in range(times.size):
        found[i] = first
    while size > 1:
        half = size >> 1
        for i in range(times.size):
            found[i] += half * (table_time[np.uint64(found[i] + half)] <= times[i])
        size -= half


@kernel
def locate_shared(start: Ints, table_time: Floats, times: Floats) -> Ints:
    """For every sample, the last entry at or before each of the same `times`."""
    found = np.empty((start.size - 1, times.size), np.int64)
    for row in range(start.size - 1):
        search(table_time, start[row], start[row + 1] - start[row], times, found[row])
    return found


@kernel
def locate_own(start: Ints, table_time: Floats, times_start: Ints, times: Floats) -> Ints:
    """The same for times of each sample's own, laid end to end as the tables are."""
    found = np.empty(times.size, np.int64)
    for row in range(start.size - 1):
        a, b = times_start[row], times_start[row + 1]
        search(table_time, start[row], start[row + 1] - start[row], times[a:b], found[a:b])
    return found


@kernel
def locate_one(start: Ints, table_time: Floats, times: Floats) -> Ints:
    """The same for a single time of each sample's own, in lock step across the samples."""
    found, size, longest = np.empty(times.size, np.int64), np.empty(times.size, np.int64), 0
    for row in range(times.size):
        found[row], size[row] = start[row], start[row + 1] - start[row]
        longest = max(longest, size[row])
    while longest > 1:
        for row in range(times.size):
            half = size[row] >> 1
            found[row] += half * (table_time[np.uint64(found[row] + half)] <= times[row])
            size[row] -= half
        longest -= longest >> 1
    return found
