"""The law of a lifetime times exp(u), where u is a discrete variable plus a normal one."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from simkm.core.arrays import Floats
from simkm.core.errors import InputError
from simkm.lifetimes.base import Lifetime, first_time
from simkm.lifetimes.laws.composite import mixed_hazard
from simkm.lifetimes.numerics.blur import blurred, in_chunks
from simkm.lifetimes.numerics.tabulation import Function

# A discrete variable: its values and their probabilities.
Term = tuple[Floats, Floats]

_MOST_VALUES, _MOST_BREAKS = 1 << 12, 1 << 16


@dataclass(frozen=True, eq=False)
class ScaledAtRandom:
    """`given_shift` is H over the normal part of u. The discrete part takes the `shifts`."""

    given_shift: Function
    breaks_given_shift: Floats
    shifts: Floats
    weights: Floats

    @classmethod
    def of(cls, law: Lifetime, terms: Sequence[Term], sd: float) -> Self:
        """u is the sum of the terms and a centred normal variable."""
        if sd > 0:
            hazard, breaks = blurred(law, sd), np.empty(0)
        else:
            hazard, breaks = law._cumulative_hazard, law._breaks()
        marginal = cls(hazard, breaks, *law_of_sum(terms, _MOST_VALUES, merge=True))
        if np.abs(marginal.shifts).max() > 600:
            raise InputError("the covariates' effect is beyond the range of floats: centre them")
        if np.prod([float(values.size) for values, _ in terms]) > _MOST_VALUES:
            coarser = cls(hazard, breaks, *law_of_sum(terms, _MOST_VALUES // 2, merge=True))
            marginal._check_against(coarser)
        return marginal

    def cumulative_hazard(self, times: Floats) -> Floats:
        factors = np.exp(-self.shifts)[:, None]
        return in_chunks(
            lambda t: mixed_hazard(self.given_shift(t * factors), self.weights), times, factors.size
        )

    def breaks(self) -> Floats:
        """Where H jumps or bends; none if they are too many to be of use."""
        if self.breaks_given_shift.size * self.shifts.size > _MOST_BREAKS:
            return np.empty(0)
        return np.outer(self.breaks_given_shift, np.exp(self.shifts)).ravel()

    @np.errstate(divide="ignore", over="ignore")
    def _check_against(self, coarser: "ScaledAtRandom") -> None:
        levels = np.geomspace(0.05, 4, 12)
        times = first_time(lambda t: coarser.cumulative_hazard(t) >= levels, levels.shape)
        fine, coarse = (np.exp(-law.cumulative_hazard(times)) for law in (self, coarser))
        if np.abs(fine - coarse).max() > 1e-6:
            raise InputError(
                "with so many binary covariates and so abrupt a baseline, "
                "the true curve cannot be computed to six digits"
            )


def law_of_sum(terms: Sequence[Term], most: int, merge: bool = False) -> Term:
    """The sum of independent terms, thinned to `most` values. `merge` joins equal values first."""
    values, weights = np.zeros(1), np.ones(1)
    for x, p in terms:
        values, weights = np.add.outer(values, x).ravel(), np.outer(weights, p).ravel()
        if merge:
            _, first, same = np.unique(values.round(13), return_index=True, return_inverse=True)
            values, weights = values[first], np.bincount(same, weights).astype(np.float64)
        if values.size > most:
            values, weights = _thinned(values, weights, most // 2)
    return values, weights


def _thinned(values: Floats, weights: Floats, count: int) -> Term:
    """Replace the values in each of `count` bins by two with the same mass, mean and variance."""
    edges = np.linspace(values.min(), values.max(), count)
    bins = np.unique(np.searchsorted(edges, values), return_inverse=True)[1]
    mass = np.bincount(bins, weights)
    mean = np.bincount(bins, weights * values) / mass
    spread = np.sqrt(np.bincount(bins, weights * (values - mean[bins]) ** 2) / mass)
    return np.concatenate([mean - spread, mean + spread]), np.tile(mass / 2, 2)
