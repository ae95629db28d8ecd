"""Which entry of a table of counts is in force at a given time."""

import numpy as np

from simkm.core.arrays import Floats, Ints
from simkm.kernels.compiling.jit import helper, inplace_kernel, kernel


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


def locate(start: Ints, table_time: Floats, times: Floats) -> Ints:
    """Each sample's last entry at or before each time. `times` has a row for each, or only one."""
    found = np.empty((start.size - 1, times.shape[1]), np.int64)
    _search_rows(start, table_time, np.array(times, order="C"), found)
    return found


@inplace_kernel
def _search_rows(start: Ints, table_time: Floats, times: Floats, found: Ints) -> None:
    for row in range(found.shape[0]):
        own = times[row if times.shape[0] > 1 else 0]
        search(table_time, start[row], start[row + 1] - start[row], own, found[row])


@kernel
def locate_own(start: Ints, table_time: Floats, times_start: Ints, times: Floats) -> Ints:
    """The same for times of each sample's own, laid end to end as the tables are."""
    found = np.empty(times.size, np.int64)
    for row in range(start.size - 1):
        a, b = times_start[row], times_start[row + 1]
        search(table_time, start[row], start[row + 1] - start[row], times[a:b], found[a:b])
    return found
