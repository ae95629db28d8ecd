"""Where the search for a parametric fit starts: the line through a coarse probability plot.

A start within a standard error or two of the estimate saves a third of Newton's steps.
"""

import math

import numpy as np

from simkm.core.arrays import Floats, Ints
from simkm.kernels.compiling.jit import helper, kernel
from simkm.kernels.models.right_censored import EXTREME_VALUE, LOGISTIC
from simkm.kernels.numerics.elementary import exp
from simkm.kernels.numerics.linear import dot

# The life table has so many intervals in log time, over so many standard deviations of the deaths'.
INTERVALS, _SPAN = 16, 6.0


@kernel
def fill_starts(
    ends: Ints,
    log_time: Floats,
    law: int,
    free_scale: bool,
    work: Floats,
    table: Floats,
    fit: Floats,
) -> None:
    """Fill in the lines of `fit`: a location, a scale, and the sum of log time at the deaths.

    The terms are those of `right_censored`. `work` has two lines of ones, and `table` a line for
    each kind of term.
    """
    line = work[0]
    for row in range(len(ends)):
        deaths, n, times = ends[row, 0], ends[row, 1], log_time[row]
        longest = -np.inf
        for i in range(n):
            longest = times[i] if times[i] > longest else longest
        for i in range(n):
            line[i] = times[i] - longest
        location, scale = np.nan, 1.0
        if free_scale:
            spread = _mean_and_spread(work, n)[1]
            centre, width = _mean_and_spread(work, deaths)
            width *= _SPAN / INTERVALS
            first = longest + centre - width * INTERVALS / 2
            if width > 0:
                _count(times, ends[row], first, width, table)
                location, scale = _line_through(table, law)
                location, scale = first + width * location, width * scale
            # Too few points, or a line that would leave some subjects far out in a tail.
            if not (spread / 10 < scale < 10 * spread and width > 0):
                location, scale = np.nan, spread if spread > 0 else 1.0
        if law == EXTREME_VALUE or math.isnan(location):
            # The best Weibull location for this scale, at which no hazard overflows.
            inverse = 1 / scale
            for i in range(n):
                line[i] = exp(line[i] * inverse)
            exposure = dot(work, 0, work, 1, n)
            location = longest + scale * math.log(exposure / (deaths if deaths else 1))
        fit[0, row], fit[1, row] = location, scale
        fit[2, row] = dot(log_time, row, work, 1, deaths)


@helper
def _mean_and_spread(work: Floats, count: int) -> tuple[float, float]:
    mean = dot(work, 0, work, 1, count) / count
    square = dot(work, 0, work, 0, count) / count
    # Equal times must not get a spread from rounding.
    return mean, math.sqrt(square - mean * mean) if square > mean * mean * (1 + 1e-12) else 0.0


@helper
def _count(times: Floats, ends: Ints, first: float, width: float, table: Floats) -> None:
    """The deaths, censorings and entries in each interval. The outer two have no end."""
    begin, inverse = 0, 1 / width
    for kind in range(3):
        counts = table[kind]
        for j in range(INTERVALS):
            counts[j] = 0.0
        for time in times[begin : ends[kind]]:
            place = (time - first) * inverse
            place = place if place > 0 else 0.0
            counts[np.uint32(place if place < INTERVALS - 1 else INTERVALS - 1)] += 1
        begin = ends[kind]


@helper
def _line_through(table: Floats, law: int) -> tuple[float, float]:
    """The location and scale, in intervals, by least squares with the nearby deaths as weights."""
    at_risk, survival = 0.0, 1.0
    for j in range(INTERVALS):
        at_risk += table[0, j] + table[1, j] - table[2, j]
    total = sum_t = sum_w = sum_tt = sum_tw = 0.0
    for j in range(INTERVALS - 1):
        deaths, net_loss = table[0, j], table[1, j] - table[2, j]
        survival *= 1 - deaths / (at_risk - net_loss / 2) if deaths else 1.0
        at_risk -= deaths + net_loss
        if 0 < survival < 1:
            t, w, weight = j + 1, _quantile(survival, law), deaths + table[0, j + 1]
            total, sum_t, sum_w = total + weight, sum_t + weight * t, sum_w + weight * w
            sum_tt, sum_tw = sum_tt + weight * t * t, sum_tw + weight * t * w
    scale = (total * sum_tt - sum_t * sum_t) / (total * sum_tw - sum_t * sum_w)
    return (sum_t - scale * sum_w) / total, scale


@helper
def _quantile(survival: float, law: int) -> float:
    if law == EXTREME_VALUE:
        return math.log(-math.log(survival))
    if law == LOGISTIC:
        return math.log(1 / survival - 1)
    # Polya's approximation of the normal law.
    distance = math.sqrt(abs(math.pi / 2 * math.log(4 * survival * (1 - survival))))
    return distance if survival < 0.5 else -distance
