"""The generalised gamma's likelihood under right censoring and late entry, as `right_censored`.

Its log density is c(q) + g(w), with g = -(exp(q w) - 1 - q w) / q^2. The incomplete gamma function
has no closed derivative in q, but exp(g) has. So S and its derivatives are all taken as integrals:
by Gauss's rule from each w up to the next knot of a grid, and from knot to knot beyond it.
"""

import math

import numpy as np
from numpy.polynomial.legendre import leggauss

from simkm.core.arrays import Floats, Ints
from simkm.kernels.compiling.jit import helper, inlined, kernel
from simkm.kernels.models.newton import Point
from simkm.kernels.models.right_censored import (
    BEND,
    LOG_ROOT_2PI,
    SLOPE,
    VALUE,
    SortedTerms,
    add_up,
    fill_design,
)
from simkm.kernels.numerics.elementary import exp, log, polynomial
from simkm.kernels.numerics.linear import dot

# Further lines of the terms: their derivatives in q, in w and q, and twice in q.
_BY_SHAPE, _CROSS, _SHAPE_BEND = range(3, 6)
# Room for the knots on both sides of w = 0, which stands at _CENTRE.
MOST_KNOTS, _CENTRE = 1024, 128
# How far the log density must fall for the density to be negligible, and to near underflow.
_NEGLIGIBLE, _UNDERFLOW = 40.0, 660.0

_NODES, _WEIGHTS = leggauss(6)
_EXP_SERIES_FROM_4 = tuple(1 / math.factorial(i) for i in range(4, 16))
_STIRLING = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188)


@kernel
def free_shape_likelihood(
    data: SortedTerms, rows: Ints, point: Point, design: Floats, terms: Floats, work: Floats
) -> None:
    """Fill in `point` from its theta, which ends with q.

    `terms` and `work` have six lines, and those of `work` are longer by MOST_KNOTS.
    """
    last = len(design)
    for m in range(rows.size):
        row, q = rows[m], point.theta[m, last]
        fill_design(data, row, point.theta[m], design)
        w, deaths = design[-1][: data.ends[row, 2]], data.ends[row, 0]
        _densities(q, w, terms)
        computable = _survivors(q, w, deaths, terms, work)
        peak, by_shape, shape_bend = _log_peak_with_derivatives(q)
        for i in range(w.size):
            terms[VALUE, i] += peak
            terms[_BY_SHAPE, i] += by_shape
            terms[_SHAPE_BEND, i] += shape_bend
        pace = add_up(data, row, design, terms, point, m)
        point.score[m, last] = dot(terms, _BY_SHAPE, design, 0, w.size)
        point.information[m, last, last] = -dot(terms, _SHAPE_BEND, design, 0, w.size)
        for a in range(last):
            entry = dot(terms, _CROSS, design, a, w.size) * (pace if a < last - 1 else 1.0)
            point.information[m, a, last] = point.information[m, last, a] = entry
        if not computable:
            point.loglik[m] = np.nan


@inlined
def _exponent(q: float, w: float) -> tuple[float, float, float, float, float, float]:
    """g and its derivatives, in the order of the lines of the terms."""
    u = q * w
    grown, over_u, small = exp(u), 1 / u, abs(u) < 0.5
    # rest_n is what follows the first n terms of the series of exp(u), over u^n.
    series = polynomial(u, _EXP_SERIES_FROM_4)
    rest_1 = 1 + u * (1 / 2 + u * (1 / 6 + u * series)) if small else (grown - 1) * over_u
    rest_2 = 1 / 2 + u * (1 / 6 + u * series) if small else (rest_1 - 1) * over_u
    rest_3 = 1 / 6 + u * series if small else (rest_2 - 1 / 2) * over_u
    rest_4 = series if small else (rest_3 - 1 / 6) * over_u
    square = w * w
    by_shape = -square * w * (rest_2 - 2 * rest_3)
    shape_bend = -square * square * (rest_2 - 4 * rest_3 + 6 * rest_4)
    return -square * rest_2, -w * rest_1, -grown, by_shape, square * (rest_2 - rest_1), shape_bend


@helper
def _densities(q: float, w: Floats, terms: Floats) -> None:
    value, slope, bend = terms[VALUE], terms[SLOPE], terms[BEND]
    by_shape, cross, shape_bend = terms[_BY_SHAPE], terms[_CROSS], terms[_SHAPE_BEND]
    for i in range(w.size):
        value[i], slope[i], bend[i], by_shape[i], cross[i], shape_bend[i] = _exponent(q, w[i])


@helper
def _survivors(q: float, w: Floats, deaths: int, terms: Floats, work: Floats) -> bool:
    """Turn the terms after the deaths from g into log S - c; say whether that can be done."""
    knots, lower, upper, mass, first, second = work[0], work[1], work[2], work[3], work[4], work[5]
    w, lowest, highest = w[deaths:], 0.0, 0.0
    if not w.size:
        return True
    for i in range(w.size):
        lowest, highest = w[i] if w[i] < lowest else lowest, w[i] if w[i] > highest else highest
    depth = -_exponent(q, highest)[0]
    if not depth < _UNDERFLOW:
        return False
    begin = _lay_knots(q, knots, -1, lowest, _NEGLIGIBLE)
    end = _lay_knots(q, knots, 1, np.inf, depth + _NEGLIGIBLE)
    if begin == 0 or end == MOST_KNOTS - 1:
        return False
    # The intervals: first between the knots, and then from each w to the next knot.
    knots, panels = knots[begin : end + 1], end - begin
    for j in range(panels):
        lower[j], upper[j] = knots[j], knots[j + 1]
    above = terms[_CROSS][deaths:]
    for i in range(w.size):
        j = _first_above(knots, w[i])
        lower[panels + i], upper[panels + i] = w[i] if j else knots[0], knots[j]
        above[i] = j
    _integrate(q, lower[: panels + w.size], upper, mass, first, second)
    for line in range(3, 6):
        sums = work[line]
        for j in range(panels - 2, -1, -1):
            sums[j] += sums[j + 1]
        for i in range(w.size):
            sums[panels + i] += sums[int(above[i])] if above[i] < panels else 0.0
    _from_integrals(mass[panels : panels + w.size], first[panels:], second[panels:], terms, deaths)
    return True


@helper
def _lay_knots(q: float, knots: Floats, way: int, until: float, depth: float) -> int:
    """From w = 0 one way, past `until` or until g has fallen by `depth`; return the last place.

    The steps are so short, for how fast g changes, that Gauss's rule has twelve digits.
    """
    place, w = _CENTRE, 0.0
    knots[place] = w
    while 0 < place < MOST_KNOTS - 1 and way * w < way * until:
        value, slope, bend, _, _, _ = _exponent(q, w)
        if not value > -depth:
            break
        root = math.sqrt(-bend)
        fading = math.sqrt(math.sqrt(root)) if root < 1 else 1.0
        w += way * 2 / (abs(slope) + 2.5 * root + abs(q) * fading)
        place += way
        knots[place] = w
    return place


@inlined
def _first_above(knots: Floats, w: float) -> int:
    """Bisection without branches. The last knot is above every w."""
    low, count = 0, knots.size
    while count > 1:
        half = count >> 1
        low += half if knots[np.uint64(low + half - 1)] <= w else 0
        count -= half
    return low


@helper
def _integrate(
    q: float, lower: Floats, upper: Floats, mass: Floats, first: Floats, second: Floats
) -> None:
    """The integrals of exp(g), and of its first two derivatives in q, over each interval."""
    for i in range(lower.size):
        mass[i] = first[i] = second[i] = 0.0
    for k in range(_NODES.size):
        node, weight = (1 + _NODES[k]) / 2, _WEIGHTS[k] / 2
        for i in range(lower.size):
            width = upper[i] - lower[i]
            value, _, _, by_shape, _, shape_bend = _exponent(q, lower[i] + node * width)
            part = weight * width * exp(value)
            mass[i] += part
            first[i] += part * by_shape
            second[i] += part * (shape_bend + by_shape * by_shape)


@helper
def _from_integrals(mass: Floats, first: Floats, second: Floats, terms: Floats, skip: int) -> None:
    value, slope, bend = terms[VALUE][skip:], terms[SLOPE][skip:], terms[BEND][skip:]
    by_shape, cross = terms[_BY_SHAPE][skip:], terms[_CROSS][skip:]
    shape_bend = terms[_SHAPE_BEND][skip:]
    for i in range(mass.size):
        inverse = 1 / mass[i]
        hazard, mean = exp(value[i]) * inverse, first[i] * inverse
        # A time so early that it has no density has no say either.
        bend[i] = -hazard * (slope[i] + hazard) if hazard > 0 else 0.0
        cross[i] = -hazard * (by_shape[i] - mean) if hazard > 0 else 0.0
        value[i], slope[i] = log(mass[i]), -hazard
        by_shape[i], shape_bend[i] = mean, second[i] * inverse - mean * mean


@helper
def _log_peak(q: float) -> float:
    """c(q), from Stirling's series where the log gamma function would cancel its digits."""
    k = 1 / (q * q)
    if k < 15:
        return (k - 0.5) * math.log(k) - k - math.lgamma(k)
    return -LOG_ROOT_2PI - polynomial(1 / (k * k), _STIRLING) / k  # type: ignore[no-any-return]


@helper
def _log_peak_with_derivatives(q: float) -> tuple[float, float, float]:
    """By five-point rules, which give eight digits."""
    step = 0.004 * (abs(q) if abs(q) > 1 else 1.0)
    left, middle, right = _log_peak(q - step), _log_peak(q), _log_peak(q + step)
    far_left, far_right = _log_peak(q - 2 * step), _log_peak(q + 2 * step)
    first = (8 * (right - left) - (far_right - far_left)) / (12 * step)
    second = (16 * (right + left) - (far_right + far_left) - 30 * middle) / (12 * step * step)
    return middle, first, second
