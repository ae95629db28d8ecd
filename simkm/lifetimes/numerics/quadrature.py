"""Adaptive integration that finds jumps and kinks, at any scale, on whole arrays at once.

A function is read at Lobatto's nodes on each panel, and a panel is halved until a polynomial fits
it. The nodes include the panel's ends, so no fall of a monotone function can hide between them.
SciPy's `quad` reads neither end, and takes a narrow law on a wide range for 0.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from simkm.core.arrays import Bools, Floats, Ints
from simkm.core.errors import InputError

_DEGREE = 12
# From NumPy 2.5 on, roots are complex even where all are real.
_NODES = np.concatenate([[-1.0], legendre.Legendre.basis(_DEGREE).deriv().roots().real, [1.0]])
_TO_SERIES = np.linalg.inv(legendre.legvander(_NODES, _DEGREE)).T
# The integral of Legendre's polynomial i times the slope of polynomial j.
_BY_SLOPE = np.triu(2.0 * (np.add.outer(*[np.arange(_DEGREE + 1)] * 2) % 2))
_MOST_PANELS = 1 << 19
# What one panel may add to the error, relative to the whole integral.
TOLERANCE = 1e-11


class Panels(NamedTuple):
    """Intervals, and the number of the integral that each belongs to."""

    low: Floats
    high: Floats
    owner: Ints

    @classmethod
    def between(cls, edges: Floats) -> "Panels":
        """The gaps between increasing edges. Each row of a matrix is an integral of its own."""
        edges = np.atleast_2d(edges)
        owner = np.repeat(np.arange(len(edges)), edges.shape[1] - 1)
        panels = cls(edges[:, :-1].ravel(), edges[:, 1:].ravel(), owner)
        return panels.where(panels.high > panels.low)

    @property
    def width(self) -> Floats:
        return self.high - self.low

    @property
    def middle(self) -> Floats:
        return self.low + self.width / 2

    @property
    def is_indivisible(self) -> Bools:
        return (self.middle <= self.low) | (self.middle >= self.high)

    def nodes(self, inset: float = 0.0) -> Floats:
        """As (panel, node). An inset, as a share of the width, keeps out a jump at either end."""
        shares = inset + (1 - 2 * inset) * (_NODES + 1) / 2
        nodes = self.low[:, None] + self.width[:, None] * shares
        nodes[:, -1] = self.high - inset * self.width
        return nodes

    def where(self, chosen: Bools | Ints) -> "Panels":
        return Panels(self.low[chosen], self.high[chosen], self.owner[chosen])

    def halved(self, chosen: Bools) -> "Panels":
        """The halves of the chosen panels."""
        parents = self.where(chosen & ~self.is_indivisible)
        if parents.low.size > _MOST_PANELS:
            raise InputError("the law is too irregular to compute its true values to six digits")
        low, high, owner = parents
        middle = parents.middle
        return Panels(np.append(low, middle), np.append(middle, high), np.tile(owner, 2))


def series(values: Floats) -> Floats:
    """Legendre coefficients of the polynomial through each panel's values, its mean first."""
    return np.asarray(np.einsum("pn,nk->pk", values, _TO_SERIES))


def roughness(coefficients: Floats) -> Floats:
    """About how far each polynomial is from its function."""
    return np.asarray(np.abs(coefficients[:, -3:]).sum(axis=1))


def integrals(
    function: Callable[[Floats, Ints], Floats], panels: Panels, count: int, floor: float = 0.0
) -> Floats:
    """`count` integrals of a non-negative function(nodes, owner). Errors below `floor` pass."""
    totals = np.zeros(count)
    while panels.low.size:
        coefficients = series(function(panels.nodes(inset=1e-12), panels.owner))
        areas = coefficients[:, 0] * panels.width
        expected = totals + np.bincount(panels.owner, areas, count)
        allowed = TOLERANCE * expected[panels.owner] + floor
        rough = (roughness(coefficients) * panels.width > allowed) & ~panels.is_indivisible
        totals += np.bincount(panels.owner[~rough], areas[~rough], count)
        panels = panels.halved(rough)
    return totals


def area_under(falling: Callable[[Floats], Floats], start: float, stop: float) -> float:
    """The integral of a non-negative function that never rises."""
    edges = np.unique(start + np.append(0.0, np.ldexp(stop - start, -np.arange(0, 2100, 3))))
    heights = falling(edges)
    if np.isnan(heights).any():
        return np.nan
    # Most of these panels are flat or tiny, and the heights at their ends settle them.
    panels = Panels.between(edges)
    least, most = heights[1:] * panels.width, heights[:-1] * panels.width
    unsettled = most - least > TOLERANCE * least.sum()
    rest = integrals(
        lambda times, _: falling(times), panels.where(unsettled), 1, TOLERANCE * least.sum()
    )
    return float(least[~unsettled].sum() + rest[0])


def expectation(rising: Callable[[Floats], Floats], cdf: Callable[[Floats], Floats]) -> float:
    """The mean of a bounded function that never falls, at a time with this distribution function.

    The law may have atoms, also at 0 and at infinity.
    """
    edges, limit = (
        np.append(0.0, np.ldexp(1.0, np.arange(-1020, 1024, 3))),
        rising(np.array([np.inf])),
    )
    heights = shares = np.empty(0)
    # No later than needed: some laws take a time that grows with the time they are asked about.
    for later in np.split(edges, [*range(342, 364), 400]):
        heights, shares = np.append(heights, rising(later)), np.append(shares, cdf(later))
        if not (1 - shares[-1]) * (limit[0] - heights[-1]) > TOLERANCE:
            break
    masses = np.diff(shares, prepend=0.0)
    unsettled = masses[1:] * np.diff(heights) > TOLERANCE
    total = (
        np.sum(heights * masses, where=np.append(True, ~unsettled)) + (1 - shares[-1]) * limit[0]
    )
    panels = Panels.between(edges[: shares.size]).where(unsettled)
    while panels.low.size:
        nodes = panels.nodes()
        g, f = rising(nodes), cdf(nodes)
        rise, mass = g[:, -1] - g[:, 0], f[:, -1] - f[:, 0]
        g_series, f_series = series(g), series(f)
        errors = roughness(g_series) * mass + roughness(f_series) * rise
        smooth = np.einsum("pi,ij,pj->p", g_series, _BY_SLOPE, f_series)
        rough = (errors > 10 * TOLERANCE) & ~panels.is_indivisible
        total += np.where(panels.is_indivisible, g[:, -1] * mass, smooth)[~rough].sum()
        panels = panels.halved(rough)
    return float(total)


def slope_after(rising: Callable[[Floats], Floats], time: float, reach: float) -> float:
    """The derivative from the right; NaN if it is infinite. No step is longer than `reach`.

    Slopes over halving steps are extrapolated (Richardson), and the first to settle is taken.
    """
    steps = np.ldexp(1.0, np.frexp(reach)[1] - np.arange(1, 46 if time else 200))
    here = rising(np.array([time]))[0]
    rises = rising(time + steps) - here
    if not np.isfinite(rises[-1]):
        return np.nan
    # At 0, a slope can approach its limit so slowly that rounding settles it first.
    clear = np.isfinite(rises) & (rises > (1e-12 * here if time else 1e-7))
    slopes = plain = (rises / steps)[clear]
    for order in (1, 2, 3):
        slopes = slopes[1:] + np.diff(slopes) / (2**order - 1)
    changes = np.abs(np.diff(slopes))
    errors = np.maximum(changes[1:], changes[:-1]) / slopes[2:]
    for tolerance in (1e-9, 1e-7):
        if (settled := np.flatnonzero((errors >= 0) & (errors < tolerance))).size:
            return float(slopes[settled[0] + 2])
    return _limit_of(plain)


def _limit_of(slopes: Floats) -> float:
    """Where slopes go that change as a power of the step (Aitken); NaN if they grow for ever."""
    if slopes.size < 5:
        return 0.0
    first, second, last = slopes[-5::2]
    if abs(last - second) < 1e-7 * last:
        return float(last)
    if abs(last - second) >= abs(second - first):
        return np.nan if last > second * (1 + 1e-5) else float(first)
    limit = last - (last - second) ** 2 / (last - 2 * second + first)
    return float(limit) if limit > 0.05 * last else 0.0
