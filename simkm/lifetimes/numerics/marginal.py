"""The law of a lifetime times exp(u), where u is a discrete variable plus a normal one."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Self

import numpy as np

from simkm.core.arrays import Floats, Ints
from simkm.core.errors import InputError
from simkm.lifetimes.base import Lifetime, first_time
from simkm.lifetimes.laws.composite import mixed_hazard
from simkm.lifetimes.laws.families import Exponential
from simkm.lifetimes.numerics.quadrature import Panels, integrals
from simkm.lifetimes.numerics.tabulation import Function, HazardTable, table_of_cumulative_hazard

# A discrete variable: its values and their probabilities.
Term = tuple[Floats, Floats]

_MOST_VALUES = 4096
_NORMAL_EDGES = np.linspace(-10, 10, 11)
_NUMBERS_AT_ONCE = 1 << 19


@dataclass(frozen=True, eq=False)
class ScaledAtRandom:
    """`given_shift` is H over the normal part of u. The discrete part takes the `shifts`."""

    given_shift: Function
    shifts: Floats
    weights: Floats

    @classmethod
    def of(cls, law: Lifetime | None, terms: Sequence[Term], sd: float) -> Self:
        """u is the sum of the terms and a centred normal variable. No law is the exponential."""
        if sd > 0:
            hazard = _blurred_exponential(sd) if law is None else _blurred(law, sd)
        else:
            hazard = (law or Exponential(rate=1))._cumulative_hazard
        marginal = cls(hazard, *law_of_sum(terms, _MOST_VALUES, merge=True))
        if np.abs(marginal.shifts).max() > 600:
            raise InputError("the covariates' effect is beyond the range of floats: centre them")
        if np.prod([float(values.size) for values, _ in terms]) > _MOST_VALUES:
            marginal._check_against(cls(hazard, *law_of_sum(terms, _MOST_VALUES // 2, merge=True)))
        return marginal

    def cumulative_hazard(self, times: Floats) -> Floats:
        factors = np.exp(-self.shifts)[:, None]
        return _in_chunks(
            lambda t: mixed_hazard(self.given_shift(t * factors), self.weights), times, factors.size
        )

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


@np.errstate(all="ignore")
def _blurred(law: Lifetime, sd: float) -> Function:
    """H of X exp(sd Z), with Z standard normal."""
    breaks = law._breaks()
    log_breaks = np.log(breaks[breaks > 0])
    cost = 50 * (_NORMAL_EDGES.size + breaks.size)
    hazard = partial(_in_chunks, partial(_blurred_hazard, law, sd, log_breaks), cost=cost)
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


def _raised(table: HazardTable, at_zero: float, start: float, times: Floats) -> Floats:
    return np.where(times > 0, start + table.cumulative_hazard(times), at_zero)


@lru_cache(maxsize=64)
def _blurred_exponential(sd: float) -> Function:
    return _blurred(Exponential(rate=1), sd)


def _blurred_hazard(law: Lifetime, sd: float, log_breaks: Floats, times: Floats) -> Floats:
    # Whichever of F and S is the smaller is integrated, so that both tails keep their digits.
    is_early = law._cumulative_hazard(times) < np.log(2)

    def integrand(z: Floats, owner: Ints) -> Floats:
        hazard = law._cumulative_hazard(times[owner, None] * np.exp(sd * z))
        share = np.where(is_early[owner, None], -np.expm1(-hazard), np.exp(-hazard))
        return np.asarray(share * np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi))

    at_breaks = np.clip((log_breaks - np.log(times)[:, None]) / sd, *_NORMAL_EDGES[[0, -1]])
    edges = np.sort(np.hstack([np.tile(_NORMAL_EDGES, (times.size, 1)), at_breaks]))
    shares = integrals(integrand, Panels.between(edges), times.size, floor=1e-15)
    return np.where(is_early, -np.log1p(-shares), -np.log(shares))


def _in_chunks(function: Function, times: Floats, cost: int) -> Floats:
    """A function of each time, for which it holds `cost` numbers."""
    chunks = np.array_split(times.ravel(), 1 + times.size * cost // _NUMBERS_AT_ONCE)
    return np.concatenate([function(chunk) for chunk in chunks]).reshape(times.shape)
