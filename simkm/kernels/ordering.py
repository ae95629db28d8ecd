"""Samples in increasing order of time, with deaths before the censorings that they tie with."""

import numpy as np
from numpy.typing import NDArray

from simkm.core.arrays import Bools, Floats
from simkm.kernels.jit import kernel

_ONE = np.uint64(1)


def sort_rows(time: Floats, event: Bools) -> tuple[Floats, Bools]:
    """Sort each row's (time, event) pairs with one vectorised integer sort.

    Non-negative floats order as their bits do, and their sign bit is free. Shifting it out
    makes room for the event at the low end, and loses nothing.
    """
    keys = np.empty(time.shape, np.uint64)
    ordered_event = np.empty(time.shape, np.bool_)
    _pack(time.ravel().view(np.uint64), event.ravel(), keys.ravel())
    keys.sort(axis=1)
    _unpack(keys.ravel(), ordered_event.ravel())
    return keys.view(np.float64), ordered_event


@kernel
def _pack(time_bits: NDArray[np.uint64], event: Bools, keys: NDArray[np.uint64]) -> None:
    for i in range(keys.size):
        keys[i] = (time_bits[i] << _ONE) | np.uint64(not event[i])


@kernel
def _unpack(keys: NDArray[np.uint64], event: Bools) -> None:
    for i in range(keys.size):
        event[i] = not keys[i] & _ONE
        keys[i] >>= _ONE


@kernel
def order_picks(picks: NDArray[np.uint32]) -> NDArray[np.int64]:
    """Put each row of subject numbers, 0 to n - 1, in order by counting them: O(n), no sort."""
    rows, n = picks.shape
    ordered = np.empty((rows, n), np.int64)
    copies = np.empty(n, np.uint32)
    first_of = np.empty(n + 1, np.uint32)
    for row in range(rows):
        copies[:] = 0
        first_of[:] = 0
        for i in range(n):
            copies[picks[row, i]] += 1
        # A subject that was not picked is overwritten by the next one, so nothing branches.
        position = np.uint64(0)
        for subject in range(n):
            first_of[position] = subject
            position += copies[subject]
        current = np.uint32(0)
        for i in range(n):
            current = max(current, first_of[i])
            ordered[row, i] = current
    return ordered
