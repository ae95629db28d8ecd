"""The candidates of the averaged tail: their fits, their cumulative hazards and their mixture.

Each sample's times are in units of its last time. A candidate's log hazard is linear in a clock x,
which is log t for the Weibull family and t - 1 for the others, and so is 0 at the last time.
Tables are laid out as (row, candidate, field). The flag `by_survival` picks the rule that pools
survival curves in place of the one that pools hazards.
"""

import math

import numpy as np

from simkm.core.arrays import Bools, Floats
from simkm.kernels.compiling.jit import helper, kernel

PIECES = 10
# A slope fitted to fewer pieces than these adds more noise than it removes bias.
PIECES_FOR_A_SLOPE = 5
FAMILIES = ("exponential", "weibull", "gompertz")
EXPONENTIAL, WEIBULL, GOMPERTZ = range(3)

# The fields of a fit. LEVEL is the log hazard at x = 0. At x = CENTRE, the log hazard's estimate
# has the variance 1 / DEATHS and is uncorrelated with the SLOPE's.
FAMILY, LEVEL, SLOPE, DEATHS, CENTRE, SLOPE_VARIANCE, THRESHOLD, CRITERION = range(8)
FIELDS = 8
# The fields of a piece.
_BEGIN, _DIED, _EXPOSURE, _MEAN_TIME, _CLOCK = range(5)
# The fields of an anchor: the hazard added up to the last time, and the hazard per unit of the
# clock, which is taken at the start if it falls and otherwise at the last time.
_SEEN, _RATE = range(2)
# The fields of a part of the interval's mixture: a normal law, with a spread for either side.
_WEIGHT, _MEAN, _SD_BELOW, _SD_ABOVE = range(4)
# Pooling hazards: the variance that a log hazard gains with each unit of cumulative hazard, and
# the units after which it gains no more, since it would turn the upper limit back up.
_DRIFT, _DRIFT_ENDS = 0.04, 5.0
# Pooling curves: the variance that it gains with each unit of log time after the last time.
_DRIFT_IN_LOG_TIME = 0.2
# Bounds on a cumulative hazard, which keep its square and its logarithm finite.
_LEAST, _MOST = 1e-100, 1e100


@helper
def _cut_into_pieces(time: Floats, event: Bools, pieces: Floats) -> int:
    """Cut one ordered sample at the deciles of its deaths after time 0, and count the pieces."""
    n, total = time.size, 0
    for i in range(n):
        total += event[i] and time[i] > 0
    for piece in range(PIECES):
        for field in range(_CLOCK):
            pieces[piece, field] = 0.0
    i = piece = seen = 0
    previous = 0.0
    while i < n and total > 0:
        first, died = i, 0
        while i < n and time[i] == time[first]:
            died += event[i] and time[i] > 0
            i += 1
        now = time[first] / time[n - 1]
        # Tied deaths come from rounding, so they are spread evenly over the gap before them.
        exposure = (n - first - max(died - 1, 0) / 2) * (now - previous)
        pieces[piece, _DIED] += died
        pieces[piece, _EXPOSURE] += exposure
        pieces[piece, _MEAN_TIME] += exposure * (previous + now) / 2
        if seen + died < total and PIECES * (seen + died) // total > PIECES * seen // total:
            piece += 1
            pieces[piece, _BEGIN] = time[first]
        seen, previous = seen + died, now
    for each in range(piece + 1):
        pieces[each, _MEAN_TIME] /= pieces[each, _EXPOSURE]
    return piece + 1 if total > 0 else 0


@helper
def _newton_step(
    x: float, excess: float, derivative: float, low: float, high: float
) -> tuple[float, float, float]:
    """The next guess at the root of a rising function, and a bracket that the guess stays in."""
    low, high = (low, x) if excess > 0 else (x, high)
    guess = x - excess / derivative
    return (guess if low <= guess <= high else (low + high) / 2), low, high


@helper
def _expected(pieces: Floats, first: int, end: int, slope: float) -> tuple[float, float, float]:
    """At level 0: the log of the expected deaths, and the mean and variance of their clock."""
    origin = pieces[end - 1 if slope > 0 else first, _CLOCK]
    total = mean = square = 0.0
    for piece in range(first, end):
        x = pieces[piece, _CLOCK] - origin
        expected = pieces[piece, _EXPOSURE] * math.exp(slope * x)
        total, mean, square = total + expected, mean + expected * x, square + expected * x * x
    mean /= total
    return math.log(total) + slope * origin, origin + mean, max(square / total - mean**2, 0.0)


@helper
def _fit_candidate(
    pieces: Floats, first: int, end: int, family: int, may_level_off: bool, fit: Floats
) -> None:
    """Poisson regression of the deaths in the pieces from `first` on."""
    deaths = observed = saturated = 0.0
    for piece in range(first, end):
        died = pieces[piece, _DIED]
        deaths += died
        observed += died * pieces[piece, _CLOCK]
        saturated += died * math.log(died / pieces[piece, _EXPOSURE])
    slope, low, high = 0.0, -1e15, 1e15
    if not may_level_off:
        # Below these slopes some subjects would never die.
        slope = low = -1.0 if family == WEIBULL else 0.0
    log_total, centre, spread = _expected(pieces, first, end, slope)
    for _ in range(0 if family == EXPONENTIAL else 200):
        before = slope
        slope, low, high = _newton_step(slope, centre - observed / deaths, spread, low, high)
        log_total, centre, spread = _expected(pieces, first, end, slope)
        if abs(slope - before) <= 1e-7 * (1 + abs(slope)):
            break
    level = math.log(deaths) - log_total
    deviance = 2 * (saturated - deaths * level - slope * observed)
    fit[FAMILY], fit[LEVEL], fit[SLOPE], fit[DEATHS] = family, level, slope, deaths
    fit[CENTRE], fit[THRESHOLD] = centre, pieces[first, _BEGIN]
    fit[SLOPE_VARIANCE] = 0.0 if family == EXPONENTIAL else 1 / (deaths * spread)
    # Each piece below the threshold has a rate of its own, at Akaike's price of 2.
    fit[CRITERION] = deviance + 2 * first


@kernel
def fit_candidates(
    time: Floats, event: Bools, start: Floats, by_survival: bool, fits: Floats
) -> None:
    """Fill in the candidates that each ordered sample allows, and leave the others as they are."""
    pieces = np.empty((PIECES, _CLOCK + 1))
    for row in range(time.shape[0]):
        end = _cut_into_pieces(time[row], event[row], pieces)
        for family in range(len(FAMILIES)):
            for piece in range(end):
                mean_time = pieces[piece, _MEAN_TIME]
                pieces[piece, _CLOCK] = math.log(mean_time) if family == WEIBULL else mean_time - 1
            for first in range(end):
                # A Weibull hazard may have no integral from time 0.
                if family == EXPONENTIAL or (end - first >= PIECES_FOR_A_SLOPE and start[row] > 0):
                    fit = fits[row, family * PIECES + first]
                    _fit_candidate(pieces, first, end, family, by_survival, fit)


@helper
def _added_hazard(fit: Floats, start: float, t: float, log_start: float, log_t: float) -> float:
    """A candidate's cumulative hazard from `start` to a later time."""
    if fit[FAMILY] == WEIBULL:
        growth, begin, end = fit[SLOPE] + 1, log_start, log_t
    else:
        growth, begin, end = fit[SLOPE], start - 1, t - 1
    if growth == 0:
        return min(math.exp(fit[LEVEL]) * (end - begin), _MOST)
    peak = math.exp(fit[LEVEL] + max(growth * begin, growth * end))
    return min(peak * -math.expm1(-abs(growth) * (end - begin)) / abs(growth), _MOST)


@helper
def _of_mean_hazard(fits: Floats, weights: Floats, start: float, t: float) -> float:
    log_start, log_t, added = math.log(start), math.log(t), 0.0
    for j in range(weights.size):
        if weights[j] > 0:
            added += weights[j] * _added_hazard(fits[j], start, t, log_start, log_t)
    return added


@helper
def _fill_anchor(fit: Floats, start: float, anchor: Floats) -> None:
    """What a candidate's curve needs at every time, and so is worked out once."""
    log_start = math.log(start)
    if fit[SLOPE] >= 0:
        anchor[_SEEN] = _added_hazard(fit, start, 1.0, log_start, 0.0)
        log_rate = fit[LEVEL]
    elif fit[FAMILY] == WEIBULL:
        log_rate = fit[LEVEL] + (fit[SLOPE] + 1) * log_start
    else:
        log_rate = fit[LEVEL] + fit[SLOPE] * (start - 1)
    anchor[_RATE] = min(max(math.exp(log_rate), _LEAST), _MOST)


@helper
def _of_mean_survival(
    fits: Floats, weights: Floats, anchors: Floats, start: float, t: float
) -> float:
    log_start, log_t = math.log(start), math.log(t)
    surviving = total = 0.0
    for j in range(weights.size):
        if weights[j] == 0:
            continue
        slope, rate = fits[j, SLOPE], anchors[j, _RATE]
        if slope == 0:
            added = rate * (t - start)
        elif slope > 0 and t > 1:
            # A hazard that rises is held at its level at the last time.
            added = anchors[j, _SEEN] + rate * (t - 1)
        elif slope > 0:
            added = _added_hazard(fits[j], start, t, log_start, log_t)
        elif fits[j, FAMILY] == WEIBULL:
            added = rate * _integral_of_exp(slope + 1, log_t - log_start)
        else:
            added = rate * _integral_of_exp(slope, t - start)
        surviving, total = surviving + weights[j] * math.exp(-added), total + weights[j]
    return min(-math.log(surviving / total), _MOST) if total > 0 else 0.0


@helper
def _integral_of_exp(growth: float, x: float) -> float:
    """Of exp(growth s) from 0 to x. The slower expm1 is needed only near 0."""
    if abs(growth * x) > 0.01:
        return (math.exp(growth * x) - 1) / growth
    return math.expm1(growth * x) / growth if growth else x


@kernel
def pool(fits: Floats, weights: Floats, start: Floats, by_survival: bool, times: Floats) -> None:
    """Overwrite each row's times with the cumulative hazard that its tail adds after `start`."""
    anchors = np.empty((weights.shape[1], _RATE + 1))
    for row in range(times.shape[0]):
        for j in range(len(anchors)):
            if by_survival and weights[row, j] > 0:
                _fill_anchor(fits[row, j], start[row], anchors[j])
        for i in range(times.shape[1]):
            t = times[row, i]
            if not t > start[row]:
                times[row, i] = 0.0
            elif by_survival:
                times[row, i] = _of_mean_survival(fits[row], weights[row], anchors, start[row], t)
            else:
                times[row, i] = _of_mean_hazard(fits[row], weights[row], start[row], t)


@helper
def _lower_quantile(parts: Floats, count: int, side: int, p: float, z: float) -> float:
    """The p-quantile of `side` times the mixture of the first `count` parts.

    A standard normal variable is below -z with that probability.
    """
    sd = _SD_BELOW if side > 0 else _SD_ABOVE
    x, low, high = 0.0, math.inf, -math.inf
    for j in range(count):
        own = side * parts[j, _MEAN] - z * parts[j, sd]
        x, low, high = x + parts[j, _WEIGHT] * own, min(low, own), max(high, own)
    for _ in range(200):
        below = density = 0.0
        for j in range(count):
            weight, spread = parts[j, _WEIGHT], parts[j, sd]
            score = (side * parts[j, _MEAN] - x) / (spread * math.sqrt(2))
            below += weight * math.erfc(score) / 2
            density += weight * math.exp(-(score**2)) / (spread * math.sqrt(2 * math.pi))
        before = x
        # The logarithm of a tail probability is nearly straight, which suits Newton's method.
        x, low, high = _newton_step(x, math.log(below / p), density / below, low, high)
        if abs(x - before) < 1e-6:
            break
    return x


@helper
def _parts_drifting_with_hazard(
    fits: Floats, weights: Floats, body: Floats, t: float, parts: Floats
) -> int:
    """Write each curve's law of log H(t) into `parts`, and count them."""
    start, before, variance = body[0], body[1], body[2]
    log_start, log_t, count = math.log(start), math.log(t), 0
    for j in range(weights.size):
        if weights[j] > 0:
            added = max(_added_hazard(fits[j], start, t, log_start, log_t), _LEAST)
            relative = 1 / fits[j, DEATHS] + _DRIFT * min(added, _DRIFT_ENDS)
            sd = math.sqrt(variance + added**2 * relative) / (before + added)
            parts[count, _WEIGHT], parts[count, _MEAN] = weights[j], math.log(before + added)
            parts[count, _SD_BELOW] = parts[count, _SD_ABOVE] = sd
            count += 1
    return count


@helper
def _parts_drifting_with_time(
    fits: Floats, weights: Floats, body: Floats, t: float, z: float, parts: Floats
) -> int:
    """The same where only the hazard after the last time drifts, by a log-normal factor.

    That skews the law, so each side gets the spread that matches it at z standard deviations.
    """
    start, before, variance = body[0], body[1], body[2]
    log_start, log_t, count = math.log(start), math.log(t), 0
    factor = math.exp(z * math.sqrt(_DRIFT_IN_LOG_TIME * math.log(min(max(t, 1.0), _MOST))))
    for j in range(weights.size):
        if weights[j] > 0:
            seen = _added_hazard(fits[j], start, min(t, 1.0), log_start, min(log_t, 0.0))
            seen = max(seen, _LEAST)
            unseen = _added_hazard(fits[j], 1.0, t, 0.0, log_t) if t > 1 else 0.0
            total = before + seen + unseen
            noise = (variance + (seen + unseen) ** 2 / fits[j, DEATHS]) / total**2
            down = math.log((before + seen + unseen / factor) / total) / z
            up = math.log((before + seen + unseen * factor) / total) / z
            parts[count, _WEIGHT], parts[count, _MEAN] = weights[j], math.log(total)
            parts[count, _SD_BELOW] = math.sqrt(noise + down**2)
            parts[count, _SD_ABOVE] = math.sqrt(noise + up**2)
            count += 1
    return count


@kernel
def mixture_limits(
    fits: Floats,
    weights: Floats,
    body: Floats,
    times: Floats,
    p: float,
    z: float,
    by_survival: bool,
    limits: Floats,
) -> None:
    """Fill in the lower and upper limit for S, as (2, row, time), after each row's start.

    `body` is (row, 3): the start, the cumulative hazard there, and its variance. Each part gives
    log H a normal law, and each limit leaves the probability p of their mixture outside.
    """
    parts = np.empty((weights.shape[1], _SD_ABOVE + 1))
    for row in range(times.shape[0]):
        for i in range(times.shape[1]):
            t = times[row, i]
            if t <= body[row, 0] or body[row, 1] == math.inf:
                continue
            if by_survival:
                count = _parts_drifting_with_time(fits[row], weights[row], body[row], t, z, parts)
            else:
                count = _parts_drifting_with_hazard(fits[row], weights[row], body[row], t, parts)
            # Without a death to fit a hazard to, the tail may lie anywhere below the body.
            limits[0, row, i] = 0.0
            if count > 0:
                limits[0, row, i] = math.exp(-math.exp(-_lower_quantile(parts, count, -1, p, z)))
                limits[1, row, i] = math.exp(-math.exp(_lower_quantile(parts, count, 1, p, z)))
