"""The parameter of a censoring scheme that censors a given share of the subjects.

The solution feeds the draws, so its digits must never change. It comes from a fixed midpoint rule
wherever an exact integral confirms it, and from that integral elsewhere.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

import numpy as np

from simkm.core.errors import InputError

# The classes of censoring and of lifetimes are built on this module.
_Solved = TypeVar("_Solved")


def solved_censoring(
    scheme: Callable[[float], _Solved], fraction: float, lifetime: Any, about: float | None = None
) -> _Solved:
    """`scheme` at the parameter that censors `fraction`. By default it is about a typical time."""
    deaths, weights = lifetime._typical_times()
    usable = deaths[np.isfinite(deaths) & (deaths > 0)]
    centre = float(np.log(about or (np.median(usable) if usable.size else 1.0)))

    def by_midpoints(censoring: Any) -> float:
        return float(np.sum(censoring._ended_before(deaths, lifetime) * weights))

    def exactly(censoring: Any) -> float:
        return float(censoring.censored_fraction(lifetime))

    with suppress(InputError):
        # Six digits, so that machines which differ in the last bits solve to the same value.
        solved = scheme(float(f"{_root(scheme, by_midpoints, fraction, centre, 80):.6g}"))
        if is_near(solved, fraction, lifetime):
            return solved
    root = _root(scheme, exactly, fraction, centre, 600)
    for digits in (7, 10, 13):
        if abs(exactly(solved := scheme(float(f"{root:.{digits}g}"))) / fraction - 1) < 1e-6:
            return solved
    if is_near(solved, fraction, lifetime):
        return solved
    raise InputError(f"censored={fraction:g} is out of reach: the fraction jumps past it")


def is_near(censoring: Any, fraction: float, lifetime: Any) -> bool:
    """Whether it censors `fraction` to within 0.001, and a tenth of a share that is small."""
    allowed = min(1e-3, fraction / 10, (1 - fraction) / 10)
    return bool(abs(censoring.censored_fraction(lifetime) - fraction) <= allowed)


def _root(
    scheme: Callable[[float], Any],
    share: Callable[[Any], float],
    fraction: float,
    centre: float,
    reach: float,
) -> float:
    """The parameter, whose logarithm is sought within `reach` of `centre`."""
    from scipy.optimize import brentq

    def excess(log_parameter: float) -> float:
        return share(scheme(float(np.exp(log_parameter)))) - fraction

    shortest, longest = max(centre - reach, -650), min(centre + reach, 650)
    if not excess(longest) < 0 < excess(shortest):
        raise InputError(
            f"censored={fraction:g} is out of reach: this scheme censors from "
            f"{round(excess(longest) + fraction, 9):.3g} to {excess(shortest) + fraction:.3g}"
        )
    tolerance = 1e-10 if reach < 100 else 1e-14
    return math.exp(brentq(excess, shortest, longest, xtol=tolerance, maxiter=500))
