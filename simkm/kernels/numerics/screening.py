"""Quick passes that tell whether a single fit's columns need a closer look.

At 200 subjects each NumPy call takes longer than its work, and a check takes several. These only
say yes or no. Where the answer is no, plain code finds the fault and words it, or mends it.
"""

import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simkm.core.arrays import Bools, Floats, Words
from simkm.kernels.compiling.jit import brief_kernel
from simkm.kernels.numerics.ordering import key_of, pair_of, sorts_at_once

_LARGEST = sys.float_info.max
# Rounding to float32 moves a number by less than this share of it plus this amount.
_SINGLE_SHARE, _SINGLE_AMOUNT = 2.0**-23, 2.0**-149
_BOOL, _KEY = np.dtype(np.bool_), np.dtype(np.uint64)
_READABLE = {_BOOL, np.dtype(np.int64), np.dtype(np.float64)}


def sound_sample(
    times: Any, codes: Any, tolerance: float
) -> tuple[Floats, Bools, tuple[Floats, Bools]] | None:
    """Copies of two arrays as one row of times and events, and the same in order.

    None unless the times are 0 or more and can be added up, no two of them differ by less than
    `tolerance` of their size, and all codes are 0 or 1.
    """
    if not (type(times) is type(codes) is np.ndarray and times.shape == codes.shape):
        return None
    if times.ndim != 1 or times.dtype not in _READABLE or codes.dtype not in _READABLE:
        return None
    if not times.size or not sorts_at_once(times.size):
        return None
    shape = 1, times.size
    time, event, keys = np.empty(shape), np.empty(shape, _BOOL), np.empty(times.size, _KEY)
    if not _copy_if_sound(times, codes, time, event, keys):
        return None
    keys.sort()
    ordered = np.empty(shape), np.empty(shape, _BOOL)
    return (time, event, ordered) if _unpack_if_apart(keys, tolerance, *ordered) else None


@brief_kernel
def _copy_if_sound(
    times: NDArray[Any], codes: NDArray[Any], time: Floats, event: Bools, keys: Words
) -> bool:
    longest, sound = _LARGEST / times.size, True
    for i in range(times.size):
        t, died = float(times[i]), codes[i] == 1
        time[0, i], event[0, i], keys[i] = t, died, key_of(t, died)
        sound &= (t >= 0) & (t <= longest) & (died | (codes[i] == 0))
    return sound


@brief_kernel
def _unpack_if_apart(keys: Words, tolerance: float, time: Floats, event: Bools) -> bool:
    for i in range(keys.size):
        time[0, i], event[0, i] = pair_of(keys[i])
    near = False
    for i in range(keys.size - 1):
        earlier, later = time[0, i], time[0, i + 1]
        near |= (earlier >= later * (1 - tolerance)) & (earlier < later)
    return not near


@brief_kernel
def are_clear_of(ordered: Floats, times: Floats) -> bool:
    """Whether no time is NaN, or within float32's rounding of an ordered one that it is not."""
    clear = True
    for time in times:
        below, size = 0, ordered.size
        while size > 1:
            half = size >> 1
            below += half * (ordered[below + half] <= time)
            size -= half
        for observed in (ordered[below], ordered[min(below + 1, ordered.size - 1)]):
            is_far = abs(time - observed) > _SINGLE_SHARE * observed + _SINGLE_AMOUNT
            clear &= is_far | (time == observed)
    return clear
