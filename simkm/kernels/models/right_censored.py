"""The likelihood of log T = x'beta + scale W under right censoring and late entry, in one pass.

Each term is a function of w = (log t - x'beta) / scale: log f at a death, log S at a censoring,
and -log S at an entry. They stand in that order, so that each loop has one formula and vectorises.
The parameters are the intercept and the coefficients, all in a row's `unit`, and then log(scale).
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import erfcx

from simkm.core.arrays import Bools, Floats, Ints
from simkm.kernels.compiling.jit import helper, inlined, inplace_kernel, kernel
from simkm.kernels.models.newton import MOST_STEPS, Point, begin_search, take_step
from simkm.kernels.models.risk_sets import Indices
from simkm.kernels.numerics.elementary import exp, log, polynomial
from simkm.kernels.numerics.linear import dot, weighted_dot

EXTREME_VALUE, LOGISTIC, NORMAL = range(3)
# The lines of a row's terms: their values, and their first two derivatives in w.
VALUE, SLOPE, BEND = range(3)
LOG_ROOT_2PI = math.log(2 * math.pi) / 2


def _scaled_mills_ratio(t: Any) -> Any:
    """(5 + w) S(w) / f(w) of the normal law, which is very smooth in t = (w - 5) / (w + 5)."""
    w = 5 * (1 + t) / (1 - t)
    return (5 + w) * math.sqrt(math.pi / 2) * erfcx(w / math.sqrt(2))


_MILLS = tuple(chebyshev.cheb2poly(chebyshev.chebinterpolate(_scaled_mills_ratio, 22)).tolist())


class SortedTerms(NamedTuple):
    """A block's terms, sorted by kind."""

    # By row: where the deaths, the censorings and the entries end.
    ends: Ints
    # By (row, term), and by (row, covariate, term).
    log_time: Floats
    x: Floats
    # By row.
    unit: Floats
    sum_of_log_deaths: Floats


@kernel
def sort_terms(
    time: Floats, event: Bools, entry: Floats, subject: Indices, ends: Ints, log_time: Floats
) -> None:
    """Fill in each term's subject and log time. `entry` has no columns if there is none.

    To be alive at time 0 says nothing. The places that this leaves over repeat the first terms.
    """
    places = subject.shape[1]
    for row in range(len(time)):
        who, line, count = subject[row], log_time[row], 0
        who[0], line[0] = 0, 1.0
        for kind in range(3):
            times, died = entry[row] if kind == 2 else time[row], event[row]
            for i in range(times.size):
                # Written in any case, and kept or not: a branch would be a toss of a coin.
                if count < places:
                    who[np.uint64(count)], line[np.uint64(count)] = i, times[i]
                count += died[i] if kind == 0 else (times[i] > 0) & ((kind == 2) | (not died[i]))
            ends[row, kind] = count
        for j in range(count, places):
            who[j], line[j] = who[j - count], line[j - count]
        for j in range(places):
            line[j] = log(line[j])


@kernel
def fixed_shape_likelihood(
    data: SortedTerms, rows: Ints, law: int, point: Point, design: Floats, terms: Floats
) -> None:
    """Fill in `point` from its theta, which lacks log(scale) if the scale is 1."""
    for m, row in enumerate(rows):
        _fill_point(data, row, law, point, m, design, terms)


@kernel
def whole_searches(arrays: Any, rows: Ints, law: int, searches: Any) -> None:
    """Carry out `Searches` for the sorted terms that `arrays` make up."""
    data, size = SortedTerms(*arrays), searches[0][0].shape[1]
    trial = Point(np.empty((1, size)), np.empty(1), np.empty((1, size)), np.empty((1, size, size)))
    places, state = data.log_time.shape[1], np.empty((2 * size + 5, size))
    design, terms = np.empty((data.x.shape[1] + 2, places)), np.empty((3, places))
    for s, row in enumerate(rows):
        m = begin_search(searches, s, trial)
        for count in range(MOST_STEPS):
            _fill_point(data, row, law, trial, m, design, terms)
            if not take_step(searches, s, count, data.ends[row, 0], False, trial, m, state):
                break


@helper
def _fill_point(
    data: SortedTerms, row: int, law: int, point: Point, m: int, design: Floats, terms: Floats
) -> None:
    fill_design(data, row, point.theta[m], design)
    w, deaths = design[-1][: data.ends[row, 2]], data.ends[row, 0]
    if law == EXTREME_VALUE:
        _extreme_value(w, deaths, terms[VALUE], terms[SLOPE], terms[BEND])
    elif law == LOGISTIC:
        _logistic(w, deaths, terms[VALUE], terms[SLOPE], terms[BEND])
    else:
        for i in range(deaths):
            terms[VALUE, i] = -LOG_ROOT_2PI - w[i] * w[i] / 2
            terms[SLOPE, i], terms[BEND, i] = -w[i], -1.0
        value, slope, bend = terms[VALUE][deaths:], terms[SLOPE][deaths:], terms[BEND][deaths:]
        _normal_survivors(w[deaths:], value, slope, bend)
    add_up(data, row, design, terms, point, m)


@inplace_kernel
def fill_transforms(mean: Floats, mixing: Floats, unit: Floats, transform: Floats) -> None:
    """Fill in the matrices, all zeros, that turn theta into the parameters that users see."""
    rows, covariates = mean.shape
    for row in range(rows):
        for a in range(transform.shape[1]):
            transform[row, a, a] = unit[row] if a == 0 else 1.0
        for b in range(covariates):
            offset = 0.0
            for a in range(covariates):
                transform[row, 1 + a, 1 + b] = mixing[row, a, b] * unit[row]
                offset -= mean[row, a] * mixing[row, a, b]
            transform[row, 0, 1 + b] = offset * unit[row]


@helper
def fill_design(data: SortedTerms, row: int, theta: Floats, design: Floats) -> None:
    """Fill the lines of `design` with ones, each covariate, and w."""
    size, unit, log_time = len(design) - 1, data.unit[row], data.log_time[row]
    w, intercept = design[size][: data.ends[row, 2]], unit * theta[0]
    for i in range(w.size):
        design[0, i], w[i] = 1.0, log_time[i] - intercept
    for a in range(1, size):
        x, line, coefficient = data.x[row, a - 1], design[a], unit * theta[a]
        for i in range(w.size):
            line[i] = x[i]
            w[i] -= coefficient * x[i]
    inverse = math.exp(-theta[size]) if theta.size > size else 1.0
    for i in range(w.size):
        w[i] *= inverse


@helper
def add_up(
    data: SortedTerms, row: int, design: Floats, terms: Floats, point: Point, m: int
) -> float:
    """The chain rule: w falls by a line of `design` times a factor as each parameter grows.

    That factor is 1 for log(scale). For the coefficients it is returned.
    """
    size, free = len(design) - 1, point.theta.shape[1]
    deaths, count = data.ends[row, 0], data.ends[row, 2]
    for line in range(len(terms)):
        for i in range(data.ends[row, 1], count):
            terms[line, i] = -terms[line, i]
    log_scale = point.theta[m, size] if free > size else 0.0
    pace: float = data.unit[row] * math.exp(-log_scale)
    # The density of T is that of W over scale times t.
    jacobian = deaths * log_scale + data.sum_of_log_deaths[row]
    point.loglik[m] = dot(terms, VALUE, design, 0, count) - jacobian
    for a in range(size + (free > size)):
        factor = pace if a < size else 1.0
        point.score[m, a] = -factor * dot(terms, SLOPE, design, a, count)
        for b in range(a + 1):
            entry = -factor * weighted_dot(terms[BEND], design, a, b, count)
            entry = entry * (pace if b < size else 1.0) + (point.score[m, b] if a == size else 0.0)
            point.information[m, a, b] = point.information[m, b, a] = entry
    if free > size:
        point.score[m, size] -= deaths
    return pace


@helper
def _extreme_value(w: Floats, deaths: int, value: Floats, slope: Floats, bend: Floats) -> None:
    for i in range(w.size):
        hazard, died = exp(w[i]), 1.0 if i < deaths else 0.0
        value[i], slope[i], bend[i] = died * w[i] - hazard, died - hazard, -hazard


@helper
def _logistic(w: Floats, deaths: int, value: Floats, slope: Floats, bend: Floats) -> None:
    # Short loops, so that the processor can overlap their rounds.
    for i in range(w.size):
        value[i] = exp(-abs(w[i]))
    for i in range(w.size):
        odds, died = value[i], 1.0 if i < deaths else 0.0
        value[i] = larger = 1 / (1 + odds)
        slope[i] = died - (1 + died) * (larger if w[i] > 0 else odds * larger)
        bend[i] = -(1 + died) * odds * larger * larger
    for i in range(w.size):
        died = 1.0 if i < deaths else 0.0
        value[i] = died * w[i] + (1 + died) * (log(value[i]) - (w[i] if w[i] > 0 else 0.0))


@helper
def _normal_survivors(w: Floats, value: Floats, slope: Floats, bend: Floats) -> None:
    for i in range(w.size):
        value[i] = _mills_ratio(abs(w[i]))
    for i in range(w.size):
        late, density = w[i] > 0, exp(-LOG_ROOT_2PI - w[i] * w[i] / 2)
        # S, or after the median S / f, which cannot underflow.
        value[i] = rest = value[i] if late else 1 - density * value[i]
        hazard = (1.0 if late else density) / rest
        slope[i], bend[i] = -hazard, -hazard * (hazard - w[i])
    for i in range(w.size):
        value[i] = log(value[i]) - (LOG_ROOT_2PI + w[i] * w[i] / 2 if w[i] > 0 else 0.0)


@inlined
def _mills_ratio(w: float) -> float:
    inverse = 1 / (w + 5)
    return polynomial((w - 5) * inverse, _MILLS) * inverse  # type: ignore[no-any-return]
