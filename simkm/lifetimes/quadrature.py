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
_NODES = np.concatenate([[-1.0], legendre.Legendre.basis(_DEGREE).deriv().roots(), [1.0]])
_TO_SERIES = np.linalg.inv(legendre.legvander(_NODES, _DEGREE)).T
_WEIGHTS = _TO_SERIES[:, 0]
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
