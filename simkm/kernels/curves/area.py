"""The area under a step curve."""

import numpy as np

from simkm.core.arrays import Floats, Ints
from simkm.kernels.compiling.jit import kernel


@kernel
def area_with_variance(
    start: Ints, death_time: Floats, survival: Floats, terms: Floats, begin: float, end: Floats
) -> tuple[Floats, Floats]:
    """Each curve's integral from `begin` to its own `end`, and the variance of that integral.

    A death adds its Greenwood term, times the square of the area that lies to its right.
    """
    rows = start.size - 1
    areas, variances = np.empty(rows), np.empty(rows)
    for row in range(rows):
        area, variance, right = 0.0, 0.0, end[row]
        for j in range(start[row + 1] - 1, start[row] - 1, -1):
            left = max(death_time[j], begin)
            if left < right:
                if survival[j] > 0:
                    area += survival[j] * (right - left)
                variance += area * area * terms[j]
                right = left
        areas[row], variances[row] = area, variance
    return areas, variances
