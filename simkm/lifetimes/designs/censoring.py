"""Censoring schemes other than independent censoring by a lifetime."""

from functools import reduce
from typing import Any

import numpy as np

from simkm.core.arrays import Floats
from simkm.core.errors import InputError
from simkm.core.values import Count, NonNegative, Positive
from simkm.kernels.draws.random_numbers import uniforms
from simkm.kernels.numerics.elementary import exps, logs
from simkm.lifetimes.base import USUAL_HAZARDS, Censoring, Lifetime
from simkm.lifetimes.designs.solving import is_near, solved_censoring
from simkm.lifetimes.laws.families import Uniform
from simkm.lifetimes.numerics.remembering import remembered

# Up to this many draws, some laws make them all. That is part of what a seed means.
_MOST_DIRECT_DRAWS = 20


class NoCensoring(Censoring, kind="none"):
    """Every death is observed.

    Examples
    --------
    >>> from simkm.lifetimes import NoCensoring, Uniform
    >>> round(NoCensoring().censored_fraction(Uniform(high=4)), 3)
    0.0
    """

    def _limits(self, rng: np.random.Generator, deaths: Floats, lifetime: Lifetime) -> Any:
        return np.inf

    def _ended_before(self, times: Floats, lifetime: Lifetime) -> Floats:
        return np.zeros(times.shape)


class LargestOf(Censoring, kind="largest_of"):
    """The largest of several draws from the subject's own law, which censors 1 / (draws + 1).

    Parameters
    ----------
    draws : float
        Their number, which need not be whole.

    Examples
    --------
    >>> from simkm.lifetimes import LargestOf, Uniform
    >>> round(LargestOf(draws=4).censored_fraction(Uniform(high=4)), 3)
    0.2
    """

    draws: Positive

    def _limits(self, rng: np.random.Generator, deaths: Floats, lifetime: Lifetime) -> Any:
        if lifetime._draws_each_for_largest and self.draws in range(_MOST_DIRECT_DRAWS + 1):
            return reduce(
                np.maximum, (lifetime.draw(rng, deaths.shape) for _ in range(int(self.draws)))
            )
        # The largest of r uniform draws is V^(1/r), and the quantile function keeps order.
        log_p = logs(uniforms(rng, deaths.shape))
        log_p *= 1 / self.draws
        return lifetime._many_quantiles(exps(log_p), USUAL_HAZARDS[0] ** max(1 / self.draws, 1))

    def _ended_before(self, times: Floats, lifetime: Lifetime) -> Floats:
        return np.asarray(lifetime._ended_before(times, lifetime) ** self.draws)

    def _censoring(self, fraction: float, lifetime: Lifetime, n: int) -> Censoring:
        return _largest_that_censors(fraction, lifetime)


@remembered(most=1 << 16)
def _largest_that_censors(fraction: float, lifetime: Lifetime) -> LargestOf:
    continuous = LargestOf(draws=1 / fraction - 1)
    if lifetime.survival(np.inf) > 0 or is_near(continuous, fraction, lifetime):
        return continuous
    # With atoms, a death can tie with the largest draw, and fewer are censored.
    return solved_censoring(lambda draws: LargestOf(draws=draws), fraction, lifetime, about=1.0)


class TypeI(Censoring, kind="type_1"):
    """Everyone is followed up to a fixed time.

    Parameters
    ----------
    time : float
        The end of follow-up. A death at that very time is observed.

    Examples
    --------
    >>> from simkm.lifetimes import TypeI, Uniform
    >>> round(TypeI(time=3).censored_fraction(Uniform(high=4)), 3)
    0.25
    """

    time: Positive

    def _limits(self, rng: np.random.Generator, deaths: Floats, lifetime: Lifetime) -> Any:
        return self.time

    def _ended_before(self, times: Floats, lifetime: Lifetime) -> Floats:
        return (times > self.time).astype(np.float64)

    def _fixed_end(self) -> float:
        return self.time

    def _stretched(self, factor: float) -> Censoring:
        return TypeI(time=self.time * factor)


class TypeII(Censoring, kind="type_2"):
    """Everyone is followed up until a fixed number of deaths.

    Parameters
    ----------
    deaths : int
        The death that ends follow-up. Each population counts its own; `EventDriven` pools them.

    Examples
    --------
    >>> from simkm.lifetimes import TypeII, Uniform
    >>> round(TypeII(deaths=30).censored_fraction(Uniform(high=4), n=100), 3)
    0.7
    """

    deaths: Count

    def _limits(self, rng: np.random.Generator, deaths: Floats, lifetime: Lifetime) -> Any:
        return np.partition(deaths, self.deaths - 1, axis=1)[:, self.deaths - 1, None]

    def censored_fraction(self, lifetime: Lifetime, n: int = 1) -> float:
        if self.deaths > n:
            raise InputError(f"type II censoring waits for {self.deaths} deaths, but n is {n}")
        return 1 - self.deaths / n

    def _censoring(self, fraction: float, lifetime: Lifetime, n: int) -> Censoring:
        return TypeII(deaths=max(1, round(n * (1 - fraction))))


class StaggeredEntry(Censoring, kind="staggered_entry"):
    """Subjects join uniformly during `accrual`, and the study ends `follow_up` after that.

    Parameters
    ----------
    accrual : float
        The length of the period in which subjects join.
    follow_up : float
        How long the last to join is followed.
    dropout : Lifetime, optional
        The law of the time from joining to dropping out.

    Examples
    --------
    >>> from simkm.lifetimes import StaggeredEntry, Uniform
    >>> round(StaggeredEntry(accrual=2, follow_up=1).censored_fraction(Uniform(high=4)), 3)
    0.5
    """

    accrual: Positive
    follow_up: NonNegative
    dropout: Lifetime | None = None

    def _end_of_study(self) -> Lifetime:
        return Uniform(low=self.follow_up, high=self.follow_up + self.accrual)

    def _limits(self, rng: np.random.Generator, deaths: Floats, lifetime: Lifetime) -> Any:
        limits = self._end_of_study().draw(rng, deaths.shape)
        if self.dropout is None:
            return limits
        return np.minimum(limits, self.dropout.draw(rng, deaths.shape))

    def _ended_before(self, times: Floats, lifetime: Lifetime) -> Floats:
        staying = 1.0 if self.dropout is None else 1 - self.dropout._ended_before(times, lifetime)
        return np.asarray(1 - staying * self._end_of_study().survival(times))

    def _stretched(self, factor: float) -> Censoring:
        return self._replace(accrual=self.accrual * factor, follow_up=self.follow_up * factor)
