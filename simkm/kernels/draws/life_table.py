"""Quantiles of a life table."""

import numpy as np
from numpy.typing import NDArray

from simkm.core.arrays import Floats
from simkm.kernels.compiling.jit import inplace_kernel

Guide = NDArray[np.uint32]

_CELLS = 1 << 12
_ONE = np.uint64(1)


def guide_to(alive: Floats) -> Guide:
    """For each equal cell of survival, the year in which `alive` comes down to its top."""
    tops = np.arange(1, _CELLS + 2) / _CELLS
    return np.searchsorted(-alive[1:], -tops).astype(np.uint32)


def age_at_survival(alive: Floats, guide: Guide, survival: Floats) -> Floats:
    """The first age at which the piecewise linear curve through `alive` is down to `survival`.

    `alive` starts at 1 and ends at 0. The guide replaces the binary search of `np.interp`.
    """
    _fill_ages(alive, guide, survival.ravel(), ages := np.empty(survival.size))
    return ages.reshape(survival.shape)


@inplace_kernel
def _fill_ages(alive: Floats, guide: Guide, survival: Floats, ages: Floats) -> None:
    for i in range(survival.size):
        level = survival[i]
        if not 0 <= level <= 1:
            ages[i] = np.nan
            continue
        year = np.uint64(guide[np.uint32(level * _CELLS)])
        while alive[year + _ONE] > level:
            year += _ONE
        fallen, share = alive[year] - level, alive[year] - alive[year + _ONE]
        ages[i] = np.int64(year) + (fallen / share if fallen > 0 else 0.0)
