"""Where an increasing, piecewise polynomial function reaches given levels."""

import numpy as np

from simkm.core.arrays import Floats, Ints
from simkm.kernels.compiling.jit import helper, kernel
from simkm.kernels.curves.lookup import search


@kernel
def reach_levels(
    edges: Floats,
    below: Floats,
    powers: Floats,
    degrees: Ints,
    levels: Floats,
    pieces: Ints,
    times: Floats,
) -> None:
    """Fill `times`, with `pieces` to work in. `below` is the function just before each edge.

    From edge i to the next, the function is the polynomial with the coefficients `powers[i]` in
    an x that runs from -1 to 1. No level lies beyond the last piece.
    """
    search(below, 0, degrees.size, levels, pieces)
    for i in range(levels.size):
        j, level = pieces[i], levels[i]
        while j > 0 and below[j] >= level:
            j -= 1
        x = _root(powers[j], degrees[j], level)
        times[i] = edges[j] + (edges[j + 1] - edges[j]) * (x + 1) / 2


@helper
def _root(powers: Floats, degree: int, level: float) -> float:
    """Newton's method, which gives way to halving when it leaves its bracket."""
    low, high = -1.0, 1.0
    x = (level - powers[0]) / powers[1]
    x = min(x, high) if x > low else low
    for _ in range(60):
        value, slope = powers[degree], 0.0
        for k in range(degree - 1, -1, -1):
            value, slope = value * x + powers[k], slope * x + value
        low, high = (x, high) if value < level else (low, x)
        step = (level - value) / slope
        if not low <= x + step <= high:
            step = (low + high) / 2 - x
        x += step
        if np.abs(step) < 1e-9:
            break
    return x
