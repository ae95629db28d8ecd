"""The parameter of a censoring scheme that censors a given share of the subjects.

The solution feeds the draws, so its digits must never change. It is the root of a fixed midpoint
rule, to six digits, wherever that censors the share; elsewhere it comes from an exact integral.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from typing import Any, TypeVar

import numpy as np

from simkm.core.arrays import Floats
from simkm.core.errors import InputError
from simkm.lifetimes.numerics.remembering import remembered

# The classes of censoring and of lifetimes are built on this module.
_Solved = TypeVar("_Solved")
# The share that is censored at a parameter.
_Share = Callable[[float], float]
# Points and their weights.
_Rule = tuple[Floats, Floats]

# The rule that guesses keeps this many midpoints at either end, and has Gauss's nodes between.
_OUTER, _INNER = 8, 48


def solved_censoring(
    scheme: Callable[[float], _Solved], fraction: float, lifetime: Any, about: float | None = None
) -> _Solved:
    """`scheme` at the parameter that censors `fraction`. By default it is about a typical time."""

    def by_rule(deaths: Floats, weights: Floats, parameter: float) -> float:
        censoring: Any = scheme(parameter)
        return float((censoring._ended_before(deaths, lifetime) * weights).sum())

    def exactly(parameter: float) -> float:
        censoring: Any = scheme(parameter)
        return float(censoring.censored_fraction(lifetime))

    deaths, weights = _typical_times(lifetime, _midpoints)
    by_midpoints = partial(by_rule, deaths, weights)
    few_deaths, few_weights = _typical_times(lifetime, _few_points)
    by_few = partial(by_rule, few_deaths, few_weights)
    with suppress(InputError):
        unstretched: Any = scheme(1.0)
        if unstretched._fixed_end() is not None:
            # With one end for all, the share falls in steps, which mislead a secant.
            guess = _outlived_by(fraction, deaths, weights) / unstretched._fixed_end()
        else:
            guess = _guess(by_few, fraction, about or _median(few_deaths))
        # Six digits, so that machines which differ in the last bits solve to the same value.
        found = _rounded_root(by_midpoints, fraction, guess)
        if found is None:
            root = _root(by_midpoints, fraction, about or _median(deaths), 80)
            parameter = float(f"{root:.6g}")
            found = parameter, abs(by_midpoints(parameter) - fraction)
        parameter, error = found
        if error + lifetime._midpoint_error() <= _allowed(fraction):
            return scheme(parameter)
        if is_near(scheme(parameter), fraction, lifetime):
            return scheme(parameter)
    root = _root(exactly, fraction, about or _median(deaths), 600)
    for digits in (7, 10, 13):
        if abs(exactly(parameter := float(f"{root:.{digits}g}")) / fraction - 1) < 1e-6:
            return scheme(parameter)
    if is_near(scheme(parameter), fraction, lifetime):
        return scheme(parameter)
    raise InputError(f"censored={fraction:g} is out of reach: the fraction jumps past it")


def is_near(censoring: Any, fraction: float, lifetime: Any) -> bool:
    return bool(abs(censoring.censored_fraction(lifetime) - fraction) <= _allowed(fraction))


def _allowed(fraction: float) -> float:
    """How far a solution may censor from `fraction`: 0.001, and a tenth of a small share."""
    return min(1e-3, fraction / 10, (1 - fraction) / 10)


@remembered(most=64)
def _typical_times(lifetime: Any, rule: Callable[[int], _Rule]) -> _Rule:
    """Times of death, and weights that integrate over them."""
    times, weights = lifetime._typical_times(*rule(lifetime._midpoint_count))
    return times, weights


@cache
def _midpoints(count: int) -> _Rule:
    return (np.arange(count) + 0.5) / count, np.full(count, 1 / count)


@cache
def _few_points(count: int) -> _Rule:
    """A rule with nearly the sum of `count` midpoints, for a smooth function."""
    outer, outer_weights = (x[: _OUTER + 1].copy() for x in _midpoints(count))
    # The inner midpoints add up to an integral and, by Euler and Maclaurin, a slope at its ends.
    outer_weights[-2:] = np.array([23, 1]) / 24 / count
    nodes, weights = np.polynomial.legendre.leggauss(_INNER)
    reach = math.log(count / _OUTER - 1)
    inner = 1 / (1 + np.exp(-reach * nodes))
    inner_weights = reach * weights * inner * (1 - inner)
    return np.r_[outer, inner, 1 - outer], np.r_[outer_weights, inner_weights, outer_weights]


def _outlived_by(fraction: float, deaths: Floats, weights: Floats) -> float:
    order = np.argsort(deaths, kind="stable")
    return float(deaths[order[np.cumsum(weights[order[:-1]]).searchsorted(1 - fraction)]])


def _median(deaths: Floats) -> float:
    usable = np.sort(deaths[np.isfinite(deaths) & (deaths > 0)])
    if not usable.size:
        return 1.0
    return float(usable[(usable.size - 1) // 2] + usable[usable.size // 2]) / 2


def _guess(share: _Share, fraction: float, about: float) -> float | None:
    """A root by the secant method, on scales on which the share is nearly a straight line."""

    def excess(log_factor: float) -> float:
        censored = share(about * math.exp(log_factor))
        if not 0 < censored < 1:
            return math.nan
        return math.log(censored / (1 - censored) * (1 - fraction) / fraction)

    if not 1e-250 < about < 1e250:
        return None
    x, height, slope = 0.0, excess(0.0), -1.0
    for _ in range(12):
        if not slope < 0 or math.isnan(height):
            break
        step = min(max(-height / slope, -1.5), 1.5)
        if abs(step) < 2e-5:
            return about * math.exp(x + step)
        x, before, height = x + step, height, excess(x + step)
        slope = (height - before) / step
    return None


def _rounded_root(
    share: _Share, fraction: float, guess: float | None
) -> tuple[float, float] | None:
    """The six digits of `_root` from a good guess, and a bound on their error in the share.

    The share never rises. So if it passes `fraction` between two numbers that round alike, every
    search ends with those digits. Without that proof, there is no answer.
    """
    for _ in range(4):
        if guess is None or not 0 < guess < math.inf:
            break
        digits = float(f"{guess:.6g}")
        # A little less than half a unit of the sixth digit, for the tolerance of `_root`.
        reach = 0.499e-5 * 10.0 ** math.floor(math.log10(digits * (1 - 1e-9)))
        above, below = share(digits - reach) - fraction, share(digits + reach) - fraction
        if above > 0 > below:
            return digits, max(above, -below)
        if above <= below:
            break
        guess = digits + reach * (above + below) / (above - below)
    return None


def _root(share: _Share, fraction: float, about: float, reach: float) -> float:
    """The parameter, whose logarithm is sought within `reach` of that of `about`."""
    from scipy.optimize import brentq

    def excess(log_parameter: float) -> float:
        return share(float(np.exp(log_parameter))) - fraction

    centre = float(np.log(about))
    shortest, longest = max(centre - reach, -650), min(centre + reach, 650)
    if not excess(longest) < 0 < excess(shortest):
        raise InputError(
            f"censored={fraction:g} is out of reach: this scheme censors from "
            f"{round(excess(longest) + fraction, 9):.3g} to {excess(shortest) + fraction:.3g}"
        )
    tolerance = 1e-10 if reach < 100 else 1e-14
    return math.exp(brentq(excess, shortest, longest, xtol=tolerance, maxiter=500))
