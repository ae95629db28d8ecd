"""The law of X exp(sd Z), with Z standard normal: a lifetime blurred on the scale of log time.

Its S(t) is the integral of the law's own S against a normal density about log t. That axis is cut
into equal cells, so narrow that the density is a polynomial on each. The law, which may be slow and
full of jumps, is then integrated once for each cell, into weights that serve every t.
"""

import math
from functools import partial

import numpy as np

from simkm.core.arrays import Floats, Ints
from simkm.core.errors import InputError
from simkm.lifetimes.base import Lifetime
from simkm.lifetimes.numerics.quadrature import NODE_SHARES, Panels, node_weights
from simkm.lifetimes.numerics.remembering import remembered
from simkm.lifetimes.numerics.tabulation import Function, HazardTable, table_of_cumulative_hazard

# Standard deviations beyond which the normal density counts for nothing.
_REACH = 10
_NUMBERS_AT_ONCE = 1 << 16
# Under a very slight blur, cells are countless and few are needed twice.
_MOST_KEPT = 1 << 12


@remembered(most=64)
@np.errstate(all="ignore")
def blurred(law: Lifetime, sd: float) -> Function:
    """Its H, as a table."""
    cells = _Cells(law, sd)

    def hazard(times: Floats) -> Floats:
        # Over most of the range of floats a law is level, and there is nothing to blur.
        reach = np.exp([-_REACH * sd, _REACH * sd])
        found, later = law._cumulative_hazard(np.multiply.outer(reach, times))
        if (rises := ~(later <= found + 1e-40)).any():
            cost = cells.window.size * NODE_SHARES.size
            found[rises] = in_chunks(cells.cumulative_hazard, times[rises], cost)
        return np.asarray(found)

    # A table starts at H = 0, and this law may have deaths at time 0, or too near it to tell.
    start = float(hazard(np.array([1e-280]))[0])
    try:
        table = table_of_cumulative_hazard(
            lambda times: np.maximum(hazard(times) - start, 0.0), from_survival=True, cuts=1
        )
    except InputError as error:
        problem = f"the true curve over the covariates cannot be computed: {error}"
        raise InputError(problem) from None
    return partial(_raised, table, law.cumulative_hazard(0.0), start)


def in_chunks(function: Function, times: Floats, cost: int) -> Floats:
    """A function of each time, for which it holds `cost` numbers."""
    chunks = np.array_split(times.ravel(), 1 + times.size * cost // _NUMBERS_AT_ONCE)
    return np.concatenate([function(chunk) for chunk in chunks]).reshape(times.shape)


def _raised(table: HazardTable, at_zero: float, start: float, times: Floats) -> Floats:
    return np.where(times > 0, start + table.cumulative_hazard(times), at_zero)


class _Cells:
    """Cell k runs from 2^(k width) to the next. A power of two as the width loses no digits."""

    def __init__(self, law: Lifetime, sd: float) -> None:
        doublings = max(sd, 1e-12) / math.log(2)
        self.law, self.width = law, 2.0 ** min(math.floor(math.log2(doublings)), 4)
        self.width_in_sds = self.width / doublings
        reach = math.ceil(_REACH / self.width_in_sds)
        self.window = np.arange(-reach, reach + 1.0)
        breaks = law._breaks()
        self.breaks = self._places(breaks[(breaks > 0) & (breaks < np.inf)])
        # The cells integrated so far, in order, and their weights as (cell, F or S, node).
        self.known, self.weights = np.empty(0), np.empty((0, 2, NODE_SHARES.size))

    def cumulative_hazard(self, times: Floats) -> Floats:
        cell, share = self._places(times)
        weights = self._weights_of(cell[:, None] + self.window)
        z = (self.window[:, None] + NODE_SHARES - share[:, None, None]) * self.width_in_sds
        sums = np.einsum("tcn,tcfn->ft", np.exp(-0.5 * z * z), weights)
        dead, alive = sums * (self.width_in_sds / math.sqrt(2 * math.pi))
        # From whichever is the smaller, so that both tails keep their digits.
        return np.where(dead < 0.5, -np.log1p(-dead), -np.log(alive))

    def _places(self, times: Floats) -> tuple[Floats, Floats]:
        """Each time's cell, and the share of the cell that lies before it."""
        mantissa, exponent = np.frexp(times)
        cell = np.floor((exponent + np.log2(mantissa)) / self.width)
        return cell, ((exponent - cell * self.width) + np.log2(mantissa)) / self.width

    def _weights_of(self, cells: Floats) -> Floats:
        if self.known.size > _MOST_KEPT:
            self.known, self.weights = self.known[:0], self.weights[:0]
        if (new := np.setdiff1d(cells, self.known)).size:
            places = np.searchsorted(self.known, new)
            self.known = np.insert(self.known, places, new)
            self.weights = np.insert(self.weights, places, self._integrated(new), axis=0)
        return self.weights[np.searchsorted(self.known, cells)]

    def _integrated(self, cells: Floats) -> Floats:
        whole, rest = np.divmod(cells * self.width, 1)

        def dead_and_alive(shares: Floats, owner: Ints) -> Floats:
            mantissas = np.exp2(rest[owner, None] + shares * self.width)
            times = np.ldexp(mantissas, whole[owner, None].astype(np.int64))
            hazard = self.law._cumulative_hazard(times)
            return np.stack([-np.expm1(-hazard), np.exp(-hazard)], axis=1)

        return node_weights(dead_and_alive, self._panels_in(cells), cells.size, floor=1e-15)

    def _panels_in(self, cells: Floats) -> Panels:
        """Each of these ordered cells from 0 to 1, cut where the law is known to jump or bend."""
        cell, share = self.breaks
        inside = np.isin(cell, cells)
        owner = np.append(np.arange(cells.size), np.searchsorted(cells, cell[inside]))
        low = np.append(np.zeros(cells.size), share[inside].clip(0, 1))
        order = np.lexsort((low, owner))
        owner, low = owner[order], low[order]
        high = np.append(np.where(np.diff(owner) == 0, low[1:], 1.0), 1.0)
        return Panels(low, high, owner).where(high > low)
