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
NODE_SHARES = (_NODES + 1) / 2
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
        shares = inset + (1 - 2 * inset) * NODE_SHARES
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


def _integral(function: Callable[[Floats], Floats], panels: Panels, floor: float) -> float:
    """The integral of a non-negative function. A panel's error passes if it is below `floor`."""
    total = 0.0
    while panels.low.size:
        coefficients = series(function(panels.nodes(inset=1e-12)))
        areas = coefficients[:, 0] * panels.width
        allowed = TOLERANCE * (total + areas.sum()) + floor
        rough = (roughness(coefficients) * panels.width > allowed) & ~panels.is_indivisible
        total += areas[~rough].sum()
        panels = panels.halved(rough)
    return total


def node_weights(
    functions: Callable[[Floats, Ints], Floats], panels: Panels, count: int, floor: float
) -> Floats:
    """Rules that integrate a polynomial times each of two non-negative functions, from 0 to 1.

    The panels cover that range for each of `count` owners, and `functions(nodes, owner)` is as
    (panel, function, node). The weights, as (owner, function, node), are for the polynomial's
    values at `NODE_SHARES`. A panel's error passes if it is below `floor`.
    """
    moments = np.zeros((count, 2, _NODES.size))
    while panels.low.size:
        nodes = panels.nodes(inset=1e-12)
        values = functions(nodes, panels.owner) * panels.width[:, None, None]
        own = (values * _TO_SERIES[:, 0]) @ legendre.legvander(2 * nodes - 1, _DEGREE)
        expected = moments[:, :, 0].copy()
        np.add.at(expected, panels.owner, own[:, :, 0])
        errors = roughness(series(values.reshape(-1, _NODES.size))).reshape(-1, 2)
        rough = (errors > TOLERANCE * expected[panels.owner] + floor).any(axis=1)
        rough &= ~panels.is_indivisible
        np.add.at(moments, panels.owner[~rough], own[~rough])
        panels = panels.halved(rough)
    return np.asarray(moments @ _TO_SERIES.T)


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
    rest = _integral(falling, panels.where(unsettled), TOLERANCE * least.sum())
    return float(least[~unsettled].sum() + rest)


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
