"""The two limits of a percentile interval, by Hoare's selection, which is quicker than a sort."""

import numpy as np

from simkm.core.arrays import Floats
from simkm.kernels.compiling.jit import helper, inplace_kernel

# Sorting so few values takes a tenth of a millisecond, and compiling the selection half a second.
_FEW = 1 << 13


def percentile_limits(values: Floats, level: float) -> Floats:
    """As (lower or upper, ...): NumPy's `nanquantile` along the last axis, with equal tails."""
    rows = np.ascontiguousarray(values, np.float64).reshape(-1, values.shape[-1])
    limits, tail = np.empty((2, len(rows))), (1 - level) / 2
    if rows.size < _FEW:
        limits[:] = _by_sorting(rows, tail), -_by_sorting(-rows, tail)
    else:
        _fill_limits(rows, tail, np.empty(rows.shape[1]), limits)
    return limits.reshape(2, *values.shape[:-1])


@np.errstate(invalid="ignore")
def _by_sorting(values: Floats, tail: float) -> Floats:
    ordered, last = np.sort(values), np.maximum(np.count_nonzero(values == values, axis=1) - 1, 0)
    share, rank = np.modf(tail * last)
    at = np.minimum([rank, rank + 1], last).astype(np.int64)
    low, high = ordered[np.arange(len(values)), at]
    return np.where((share == 0) | (low == high), low, low + share * (high - low))


@inplace_kernel
def _fill_limits(values: Floats, tail: float, work: Floats, limits: Floats) -> None:
    for row in range(values.shape[0]):
        for side in range(2):
            # The upper limit is the lower one of the negated values.
            sign, count = 1.0 - 2 * side, 0
            for i in range(work.size):
                work[i] = sign * values[row, i]
                count += values[row, i] == values[row, i]
            limits[side, row] = sign * _value_at(work, tail * (count - 1)) if count else np.nan


@helper
def _value_at(values: Floats, position: float) -> float:
    """What would stand at a fractional position if `values` were sorted. It overwrites them."""
    rank, size, following = int(position), values.size, np.inf
    tried = 0
    while True:
        # The least of a few values most likely lies a little above the one sought.
        pivot, few = np.inf, 1 + size // (2 * rank + 4)
        for i in range(tried, tried + few):
            pivot = values[i] if values[i] < pivot else pivot
        below = through = 0
        for i in range(size):
            below += values[i] < pivot
            through += values[i] <= pivot
        if below <= rank < through:
            break
        lower, kept, tried = rank < below, np.uint64(0), tried + few
        # Counting is far cheaper than moving, so a pivot that would discard little is let go.
        if (8 * through < size) & (not lower) & (8 * tried < size):
            continue
        sign = 1.0 if lower else -1.0
        for i in range(size):
            values[kept] = x = values[i]
            kept += np.uint64(sign * x < sign * pivot)
        size, tried = int(np.int64(kept)), 0
        rank, following = (rank, pivot) if lower else (rank - through, following)
    if rank + 1 < through or position == int(position):
        return pivot
    for i in range(size):
        following = values[i] if pivot < values[i] < following else following
    return pivot + (position - int(position)) * (following - pivot)
