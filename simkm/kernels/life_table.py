"""Quantiles of a life table."""

import numpy as np

from simkm.core.arrays import Floats
from simkm.kernels.jit import kernel

_GUIDE_SIZE = 1024


@kernel
def age_at_survival(alive: Floats, survival: Floats) -> Floats:
    """The first age at which the piecewise linear curve through `alive` is down to `survival`.

    `alive` starts at 1 and ends at 0. A guide table replaces the binary search of `np.interp`.
    """
    guide = np.empty(_GUIDE_SIZE + 1, np.int64)
    year = 0
    for cell in range(_GUIDE_SIZE, -1, -1):
        while alive[year + 1] > (cell + 1) / _GUIDE_SIZE:
            year += 1
        guide[cell] = year
    ages = np.empty(survival.size)
    for i in range(survival.size):
        level = survival[i]
        year = guide[int(level * _GUIDE_SIZE)]
        while alive[year + 1] > level:
            year += 1
        fallen = alive[year] - level
        ages[i] = year + (fallen / (alive[year] - alive[year + 1]) if fallen > 0 else 0.0)
    return ages
