"""Kernel smoothing of the Nelson-Aalen increments, and the choice of its bandwidth.

The uniform, Epanechnikov and biweight densities are multiples of (1 - x^2)^power, for the
powers 0, 1 and 2.
"""

import math

import numpy as np

from simkm.core.arrays import Floats, Ints
from simkm.kernels.compiling.jit import kernel

_HEIGHTS = (1 / 2, 3 / 4, 15 / 16)
# Four points integrate x^2 K(x), of degree six at most, exactly.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)
# A death at a window's end, or at a cell's, must not fall out of it by rounding.
_ROUNDING = 1e-12
_MOST_CELLS = 100
# The last deaths may lie far out, and would stretch the cells.
_SHARE_OF_DEATHS = 0.95


@kernel
def _density(x: float, power: int) -> float:
    u = max(1 - x * x, 0.0)
    return _HEIGHTS[power] * (1.0 if power == 0 else u if power == 1 else u * u)


@kernel
def _tilt(x: Floats, mass: Floats) -> tuple[float, float]:
    """The line a + b x that, as a factor, gives the masses at x a total of 1 and a mean of 0."""
    m0 = m1 = m2 = 0.0
    for i in range(x.size):
        m0, m1, m2 = m0 + mass[i], m1 + mass[i] * x[i], m2 + mass[i] * x[i] ** 2
    determinant = m0 * m2 - m1 * m1
    return m2 / determinant, -m1 / determinant


@kernel
def _boundary_tilt(low: float, high: float, power: int) -> tuple[float, float]:
    """The same for the part of the kernel from `low` to `high`."""
    x, mass = np.empty((2, _NODES.size))
    for i in range(x.size):
        x[i] = (high + low + (high - low) * _NODES[i]) / 2
        mass[i] = (high - low) / 2 * _WEIGHTS[i] * _density(x[i], power)
    return _tilt(x, mass)


@kernel
def smooth_increments(
    start: Ints,
    death_time: Floats,
    increments: Floats,
    variances: Floats,
    follow_up: Floats,
    bandwidth: Floats,
    power: int,
    correct: bool,
    times: Floats,
) -> tuple[Floats, Floats]:
    """Each sample's hazard and its variance; NaN outside its follow-up, a (begin, end) pair."""
    hazard, variance = np.full((2, bandwidth.size, times.size), np.nan)
    for row in range(bandwidth.size):
        (begin, end), b = follow_up[row], bandwidth[row]
        own = death_time[start[row] : start[row + 1]]
        for i, t in enumerate(times):
            if not (begin <= t <= end and b > 0):
                continue
            level, slope = 1.0, 0.0
            if correct and (t - b < begin or t + b > end):
                level, slope = _boundary_tilt(
                    max((t - end) / b, -1), min((t - begin) / b, 1), power
                )
            reach = b + _ROUNDING * (t + b)
            first, last = np.searchsorted(own, t - reach), np.searchsorted(own, t + reach, "right")
            total = squares = 0.0
            for j in range(start[row] + first, start[row] + last):
                x = (t - death_time[j]) / b
                weight = _density(x, power) * (level + slope * x) / b
                total += weight * increments[j]
                squares += weight * weight * variances[j]
            # A tilted kernel has negative weights.
            hazard[row, i], variance[row, i] = max(total, 0.0), squares
    return hazard, variance


@kernel
def cross_validated_bandwidths(
    start: Ints,
    death_time: Floats,
    at_risk: Floats,
    increments: Floats,
    variances: Floats,
    begin: Floats,
    power: int,
) -> Floats:
    """For each sample, the bandwidth of least `_risk`; NaN without three times of death."""
    best = np.full(begin.size, np.nan)
    for row in range(begin.size):
        own = slice(start[row] + 1, start[row + 1])
        if own.stop - own.start < 3:
            continue
        width, cells = _cells(
            death_time[own] - begin[row], at_risk[own], increments[own], variances[own]
        )
        least, reach = np.inf, float(cells.shape[1])
        while reach >= 2:
            risk = _risk(cells, reach, power)
            if risk < least:
                least, best[row] = risk, reach * width
            reach /= 2**0.25
    return best


@kernel
def _cells(
    time: Floats, at_risk: Floats, increments: Floats, variances: Floats
) -> tuple[float, Floats]:
    """The width of equal cells, and each one's number at risk, increment and variance."""
    span = time[math.ceil(_SHARE_OF_DEATHS * time.size) - 1]
    # Times rounded to a grid fill every cell alike only if its width is a multiple of their gap.
    gap = np.sort(np.diff(time))[(time.size - 2) // 2]
    width = gap * np.ceil(span / (gap * _MOST_CELLS) * (1 - _ROUNDING))
    cells = np.zeros((3, math.ceil(span / width * (1 - _ROUNDING))))
    j = 0
    for i in range(cells.shape[1]):
        cells[0, i] = at_risk[min(j, time.size - 1)]
        while j < time.size and time[j] * (1 - _ROUNDING) <= (i + 1) * width:
            cells[1, i] += increments[j]
            cells[2, i] += variances[j]
            j += 1
    return width, cells


@kernel
def _risk(cells: Floats, reach: float, power: int) -> float:
    """The squared error weighted by the number at risk, up to a term free of the bandwidth."""
    at_risk, increments, variances = cells[0], cells[1], cells[2]
    side = int(reach)
    x = np.arange(-side, side + 1) / reach
    mass = np.array([_density(value, power) for value in x])
    risk = 0.0
    for i in range(at_risk.size):
        first, last = max(side - i, 0), min(side + at_risk.size - i, x.size)
        level, slope = _tilt(x[first:last], mass[first:last])
        smooth = 0.0
        for k in range(first, last):
            smooth += mass[k] * (level + slope * x[k]) * increments[i + k - side]
        # Each death is left out of the estimate that it is compared with.
        own_share = mass[side] * level * variances[i]
        risk += at_risk[i] * (smooth * smooth - 2 * (smooth * increments[i] - own_share))
    return risk
