"""The inverse of a cumulative hazard as a table, for a law whose own inverse is slow.

Time is cut into panels. On each, H is read at a few times, and time is interpolated as a polynomial
in H; a panel is halved until that holds between those times too. So the table is built from H
alone, as SciPy's `NumericalInversePolynomial` is from F, and needs no Newton step when it is read.

The law's own inverse defines the draws. Each piece is held against it, and the law itself answers
wherever the two differ, and beyond the table.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from simkm.core.arrays import Bools, Floats, Ints
from simkm.kernels.draws.inversion import DEGREE, Guide, fill_times, guide_to
from simkm.lifetimes.numerics.tabulation import Function

# Chebyshev's points from 0 to 1. Every other one is a knot, and those between check the fit.
_SHARES = (1 - np.cos(np.linspace(0, np.pi, 2 * DEGREE + 1))) / 2
# Relative errors in time: of a polynomial between its knots, and against the law's own inverse.
_TOLERANCE, _AGREEMENT = 5e-11, 2e-10
# Hardly any draw falls where H rises by less than this share of itself.
_NEGLIGIBLE_RISE = 1e-7
# More rough panels at once come from noise in H, or from countless atoms.
_MOST_HALVED = 256
_LATEST = 1e300


class _Pieces(NamedTuple):
    """Each reaches up to a time, and to H then. One without a polynomial has NaN for its terms."""

    time: Floats
    end: Floats
    knots: Floats
    terms: Floats
    # Whether all its times are equal to ten digits, as at an atom.
    is_narrow: Bools

    def where(self, chosen: Bools | Ints) -> "_Pieces":
        return _Pieces._make(column[chosen] for column in self)


@dataclass(frozen=True, eq=False)
class InverseTable:
    """The first time at which H reaches each level, to nine digits. An atom's time is exact."""

    inverse: Function
    least: float
    ends: Floats
    guide: Guide
    knots: Floats
    terms: Floats

    @classmethod
    @np.errstate(all="ignore")
    def of(
        cls, hazard: Function, inverse: Function, breaks: Floats, least: float, most: float
    ) -> Self:
        """The table for levels from `least` to `most`. H may jump or bend at `breaks`."""
        levels = np.geomspace(least, most, 2 + int(2 * np.log2(most) - 2 * np.log2(least)))
        edges = np.fmin(inverse(levels), _LATEST)
        inside = breaks[(breaks > edges[0]) & (breaks <= edges[-1])]
        edges = np.union1d(edges, np.outer(inside, [1 - _TOLERANCE / 4, 1 + _TOLERANCE / 4]))
        pieces = _pieces_between(edges, hazard, most)
        ends = np.maximum.accumulate(np.fmax(pieces.end, least))
        starts = np.append(least, ends[:-1])
        is_reached = (ends > starts) & (starts < most)
        pieces, starts, ends = pieces.where(is_reached), starts[is_reached], ends[is_reached]
        # No polynomial ends at infinity, so none loses its unit here.
        ends = np.where(np.isinf(ends), most, ends)
        terms = _confirmed(pieces, starts, ends, inverse)
        return cls(inverse, least, ends, guide_to(least, ends), np.nan_to_num(pieces.knots), terms)

    def __call__(self, hazard: Floats) -> Floats:
        levels, times = np.ravel(hazard), np.empty(hazard.size)
        if fill_times(self.least, self.ends, self.guide, self.knots, self.terms, levels, times):
            missing = np.flatnonzero(np.isnan(times))
            with np.errstate(divide="ignore", over="ignore"):
                times[missing] = self.inverse(levels[missing])
        return times.reshape(hazard.shape)


def _pieces_between(edges: Floats, hazard: Function, most: float) -> _Pieces:
    """In the order of time, with a narrow one before the first edge and one after the last."""
    outer_times, outer_ends = np.array([edges[0], np.inf]), np.append(hazard(edges[:1]), most)
    none = np.full((2, DEGREE + 1), np.nan)
    found = [_Pieces(outer_times, outer_ends, none, none, np.ones(2, bool))]
    low, high = edges[:-1], edges[1:]
    while low.size:
        pieces, rise = _fitted(low, high, hazard)
        rough = np.isnan(pieces.terms[:, 0]) & ~pieces.is_narrow & (rise > _NEGLIGIBLE_RISE)
        # Levels near 1 are drawn most often.
        urgency = np.where(rough, rise / (1 + np.log(np.fmin(pieces.end, most)) ** 2), 0.0)
        rough[np.argsort(-urgency, kind="stable")[_MOST_HALVED:]] = False
        found.append(pieces.where(~rough))
        low, high = low[rough], high[rough]
        # Halfway in a float's bits, which suits a panel of any number of doublings.
        middle = (low.view(np.int64) // 2 + high.view(np.int64) // 2).view(np.float64)
        low, high = np.append(low, middle), np.append(middle, high)
    pieces = _Pieces._make(np.concatenate(column) for column in zip(*found, strict=True))
    return pieces.where(np.argsort(pieces.time))


def _fitted(low: Floats, high: Floats, hazard: Function) -> tuple[_Pieces, Floats]:
    """A piece for each panel, and the share of H at its end that H gains in it."""
    first, last = hazard(np.array([low, high]))
    is_narrow, rise = high - low <= np.fmax(_TOLERANCE * low, 1e-320), 1 - first / last
    knots, terms = np.full((2, low.size, DEGREE + 1), np.nan)
    if (sloping := ~is_narrow & (rise > 0)).any():
        times = low[sloping, None] + (high - low)[sloping, None] * _SHARES
        x = hazard(times) / last[sloping, None]
        knots[sloping], terms[sloping] = x[:, ::2], _interpolated(x, times)
    return _Pieces(high, last, knots, terms, is_narrow), rise


def _interpolated(x: Floats, times: Floats) -> Floats:
    """Divided differences through every other point; NaN where they miss the points between."""
    knots, terms = x[:, ::2], times[:, ::2].copy()
    for k in range(1, DEGREE + 1):
        terms[:, k:] = (terms[:, k:] - terms[:, k - 1 : -1]) / (knots[:, k:] - knots[:, :-k])
    errors = np.abs(_polynomials(knots, terms, x[:, 1::2]) - times[:, 1::2])
    # A jump crowds all the points to either side of it, where they check nothing between.
    is_spread = np.diff(x).max(axis=1) <= (x[:, -1] - x[:, 0]) / 4
    fits = is_spread & (errors <= _TOLERANCE * times[:, 1::2]).all(axis=1)
    return np.where(fits[:, None], terms, np.nan)


def _confirmed(pieces: _Pieces, starts: Floats, ends: Floats, inverse: Function) -> Floats:
    """The terms of the pieces that give the law's own times near both ends; NaN for the others."""
    levels = starts[:, None] + (ends - starts)[:, None] * np.array([0.02, 0.98])
    found = _polynomials(pieces.knots, pieces.terms, levels / ends[:, None])
    is_atom = pieces.is_narrow & (1 - starts / ends > _NEGLIGIBLE_RISE)
    found[is_atom, 0] = pieces.time[is_atom]
    own, is_asked = np.full(levels.shape, np.nan), ~np.isnan(found)
    own[is_asked] = inverse(levels[is_asked])
    agrees = np.isclose(found, own, rtol=_AGREEMENT, atol=0)
    # An atom takes the law's very digits, so that its ties are ties.
    terms = pieces.terms.copy()
    terms[is_atom, 0], terms[is_atom, 1:] = own[is_atom, 0], 0.0
    terms[~(agrees[:, 0] & (agrees[:, 1] | is_atom))] = np.nan
    return terms


def _polynomials(knots: Floats, terms: Floats, x: Floats) -> Floats:
    """Each piece's polynomial at its row of x."""
    values = terms[:, DEGREE, None]
    for k in range(DEGREE - 1, -1, -1):
        values = values * (x - knots[:, k, None]) + terms[:, k, None]
    return values
