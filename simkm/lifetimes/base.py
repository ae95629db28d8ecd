"""What a lifetime distribution and a censoring scheme must offer.

The names with an underscore are the hooks of these two classes. Any part of simkm may call them,
with arrays of floats that it has checked; a user has only the public methods.
"""

import math
from collections.abc import Callable, Hashable
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from simkm.core.arrays import Bools, Floats, Shape, shaped_like
from simkm.core.caching import cached_property
from simkm.core.checks import as_probabilities, as_query_times
from simkm.core.errors import InputError
from simkm.core.settings import Settings, convert, holds_user_code, is_users_class
from simkm.kernels.draws.random_numbers import exponentials
from simkm.lifetimes.designs.solving import solved_censoring
from simkm.lifetimes.numerics.inversion import InverseTable
from simkm.lifetimes.numerics.quadrature import area_under, expectation, slope_after
from simkm.lifetimes.numerics.remembering import key_of, remembered

# All but a few in a billion standard exponential draws lie between these.
USUAL_HAZARDS = 2.0**-30, 2.0**5

# Each turns one sort of foreign object into a law or its config, and leaves all else as it is.
ADAPTERS: list[Callable[[Any], Any]] = []


def first_time(
    is_reached: Callable[[Floats], Bools],
    shape: Shape,
    latest: Floats | float = np.inf,
    earliest: float = 0.0,
) -> Floats:
    """The least times at which a condition holds that then goes on holding; else `latest`."""
    # Non-negative floats order as their bits do, so 63 halvings find the exact one.
    low, high = (np.full(shape, end, np.float64).view(np.int64) for end in (earliest, latest))
    for _ in range(int(np.max(high - low, initial=0)).bit_length()):
        middle = low + (high - low) // 2
        reached = is_reached(middle.view(np.float64)) | (middle == high)
        low, high = np.where(reached, low, middle + 1), np.where(reached, middle, high)
    return high.view(np.float64)


class Censoring(Settings):
    """A way to end observation early. Every lifetime is one too: independent censoring by it."""

    def _limits(self, rng: np.random.Generator, deaths: Floats, lifetime: "Lifetime") -> Any:
        """Censoring times for `deaths`, an array of (row, subject) drawn from `lifetime`."""
        raise NotImplementedError

    def _ended_before(self, times: Floats, lifetime: "Lifetime") -> Floats:
        """P(C < t)."""
        raise NotImplementedError

    def censored_fraction(self, lifetime: "Lifetime", n: int = 1) -> float:
        """The expected share of censored subjects, P(C < X), by numerical integration.

        Parameters
        ----------
        lifetime : Lifetime
            The law of X. A SciPy distribution or a fitted curve will do.
        n : int
            The size of the sample, for schemes that wait for a number of deaths.

        Returns
        -------
        float
        """
        law = convert(Lifetime, lifetime, "lifetime")
        return expectation(lambda t: self._ended_before(t, law), lambda t: 1 - law.survival(t))

    def _censoring(self, fraction: float, lifetime: "Lifetime", n: int) -> "Censoring":
        """This scheme, with its parameter solved to censor `fraction` of the subjects."""
        return _solved(self, fraction, lifetime)

    def _fixed_end(self) -> float | None:
        """The censoring time, if it is the same for everyone."""
        return None

    def _stretched(self, factor: float) -> "Censoring":
        """This scheme with every censoring time multiplied by `factor`."""
        raise InputError(f"censoring of kind {self.kind} has no parameter to solve for")

    @cached_property
    def _content_key(self) -> Hashable | None:
        """The same for equal laws or schemes. A user's subclass may read anything, so has none."""
        return None if is_users_class(type(self)) else key_of([type(self), self._content()])

    @classmethod
    def _adapt(cls, value: Any) -> Any:
        for adapter in ADAPTERS:
            value = value if isinstance(value, Settings) else adapter(value)
        return value


@remembered(most=1 << 16)
def _solved(scheme: Censoring, fraction: float, lifetime: "Lifetime") -> Censoring:
    return solved_censoring(scheme._stretched, fraction, lifetime)


class Lifetime(Censoring):
    """A distribution of non-negative times.

    A subclass gives the cumulative hazard H. Its inverse, which yields quantiles and draws,
    falls back on bisection.
    """

    # Whether `_time_at_hazard` is about as quick as a table of it would be.
    _has_quick_inverse: ClassVar[bool] = False
    # Whether the largest of a few draws is found by making them all. A seed's data rest on this.
    _draws_each_for_largest: ClassVar[bool] = False
    # On how many probabilities `censored` is solved. A seed's data rest on this too.
    _midpoint_count: ClassVar[int] = 1 << 14

    def survival(self, t: ArrayLike) -> Any:
        """S(t) = P(X > t).

        Parameters
        ----------
        t : float or array_like
            Times.

        Returns
        -------
        float or ndarray
            In the shape of `t`.
        """
        times = as_query_times(t)
        with np.errstate(divide="ignore", over="ignore"):
            survival = np.exp(-self._cumulative_hazard(np.maximum(times, 0.0)))
        survival[times < 0] = 1.0
        return shaped_like(survival, t)

    def cumulative_hazard(self, t: ArrayLike) -> Any:
        """H(t) = -log S(t).

        Parameters
        ----------
        t : float or array_like
            Times.

        Returns
        -------
        float or ndarray
            In the shape of `t`.
        """
        with np.errstate(divide="ignore", over="ignore"):
            return shaped_like(self._cumulative_hazard(np.maximum(as_query_times(t), 0.0)), t)

    def quantile(self, p: ArrayLike) -> Any:
        """inf{t: F(t) >= p}, which is infinity where F stays below p.

        Parameters
        ----------
        p : float or array_like
            Probabilities.

        Returns
        -------
        float or ndarray
            In the shape of `p`.
        """
        with np.errstate(divide="ignore", over="ignore"):
            return shaped_like(self._first_time_at(-np.log1p(-as_probabilities(p))), p)

    def draw(self, rng: np.random.Generator, size: Shape) -> Floats:
        """Independent lifetimes.

        Parameters
        ----------
        rng : numpy.random.Generator
            The random stream.
        size : int or tuple of int
            The shape of the result.

        Returns
        -------
        ndarray
            Infinity for those who never die.
        """
        with np.errstate(divide="ignore", over="ignore"):
            return self._inverse_for_draws(*USUAL_HAZARDS)(exponentials(rng, size))

    def _cumulative_hazard(self, times: Floats) -> Floats:
        """H at times from 0 to infinity, in their shape."""
        raise NotImplementedError

    def _time_at_hazard(self, hazard: Floats) -> Floats:
        """The first time at which H reaches each level, or infinity. It defines the draws."""
        return first_time(lambda times: self._cumulative_hazard(times) >= hazard, hazard.shape)

    def _first_time_at(self, hazard: Floats) -> Floats:
        """`_time_at_hazard`, such that rounding cannot carry it across a flat stretch of S."""
        levels = np.multiply.outer([1, 1 - 1e-12, 1 - 1e-11], hazard)
        times, before, earlier = self._time_at_hazard(levels)
        leaps = before < times * (1 - 1e-7)
        if not leaps.any():
            return np.array(times)
        # The level at which a cure leaves S may be approached and never reached.
        is_limit = hazard >= self._cumulative_hazard(np.array([np.inf])) * (1 - 1e-12)
        is_flat = earlier >= before * (1 - 1e-7)
        return np.where(leaps, np.where(is_flat, before, np.where(is_limit, np.inf, times)), times)

    def _quantiles_as_drawn(self, p: Floats) -> Floats:
        """Plain inversion, whose digits the draws and the keys of their streams rest on."""
        with np.errstate(divide="ignore", over="ignore"):
            return self._time_at_hazard(-np.log1p(-p))

    def _inverse_for_draws(self, least: float, most: float) -> Callable[[Floats], Floats]:
        """`_time_at_hazard` to nine digits, and quick for the levels from `least` to `most`."""
        if self._has_quick_inverse or self._content_key is None:
            return self._time_at_hazard
        # Rounded outwards, so that designs which differ a little share a table.
        first = 5 * math.floor(math.log2(min(max(least, 1e-250), 1e250)) / 5)
        last = 5 * math.ceil(math.log2(min(max(most, 1e-250), 1e250)) / 5)
        return _inverse_table(self, 2.0**first, 2.0 ** max(last, first + 5))

    def _many_quantiles(self, p: Floats, least: float = USUAL_HAZARDS[0]) -> Floats:
        """`_quantiles_as_drawn` to nine digits, for many p that are seldom below `least`."""
        if self._has_quick_inverse:
            return self._quantiles_as_drawn(p)
        with np.errstate(divide="ignore", over="ignore"):
            return self._inverse_for_draws(least, USUAL_HAZARDS[1])(-np.log1p(-p))

    def _hazard(self, times: Floats) -> Floats:
        """The slope of H just after each time; NaN where it is not finite."""
        dying = 1 - self.survival(np.inf)
        if np.isnan(dying):
            return np.full(times.shape, np.nan)
        # At 0 no step is small against the time, so the law must say what is small.
        early = 0.0 if times.all() else self.quantile(dying / 4)
        with np.errstate(all="ignore"):
            slopes = [slope_after(self._cumulative_hazard, t, (t or early) / 8) for t in times.flat]
        return np.reshape(slopes, times.shape)

    def _breaks(self) -> Floats:
        """Known times at which S jumps or bends. They spare an integral the search for them."""
        return np.empty(0)

    def _restricted_mean(self, start: float, stop: float) -> float:
        """The area under S from `start` to `stop`."""
        alive = self.survival(start)
        return float(alive * self._residual_life(start, stop)) if alive else 0.0

    def _residual_life(self, start: float, stop: float) -> float:
        """The mean time lived up to `stop` by a survivor at `start`; NaN if there is none."""
        survived = self.cumulative_hazard(start)
        if not np.isfinite(survived):
            return np.nan
        return area_under(lambda t: np.exp(survived - self.cumulative_hazard(t)), start, stop)

    def _typical_times(self, p: Floats, weights: Floats) -> tuple[Floats, Floats]:
        """Times and weights that integrate over this law, from a rule on the probability scale."""
        return self._many_quantiles(p), weights

    def _midpoint_error(self) -> float:
        """The most by which its midpoints miss the mean of a monotone function between 0 and 1."""
        # SciPy inverts a distribution of the user's making with an absolute tolerance.
        return math.inf if holds_user_code(self) else 0.5 / self._midpoint_count

    def _limits(self, rng: np.random.Generator, deaths: Floats, lifetime: "Lifetime") -> Floats:
        return self.draw(rng, deaths.shape)

    def _ended_before(self, times: Floats, lifetime: "Lifetime") -> Floats:
        # A death that ties with an atom of this law is observed.
        ended = 1 - self.survival(_just_before(times))
        return np.where(times > 0, ended, 0.0)

    def _stretched(self, factor: float) -> "Lifetime":
        return Stretched(law=self, factor=factor)


@remembered(most=64)
def _inverse_table(law: Lifetime, least: float, most: float) -> Callable[[Floats], Floats]:
    hazard, inverse = law._cumulative_hazard, law._time_at_hazard
    try:
        return InverseTable.of(hazard, inverse, law._breaks(), least, most)
    except (ArithmeticError, RuntimeError, ValueError):
        # A SciPy distribution may fail far out, where no draw may ever fall.
        return inverse


def _just_before(times: Floats) -> Floats:
    """The float before each positive, finite time. `np.nextafter` takes ten times as long."""
    return (times.view(np.int64) - ((times > 0) & (times < np.inf))).view(np.float64)


class Stretched(Lifetime):
    """`factor` times a draw from `law`: what a target censored fraction solves for."""

    law: Lifetime
    factor: float

    def draw(self, rng: np.random.Generator, size: Shape) -> Floats:
        return self.factor * self.law.draw(rng, size)

    def _cumulative_hazard(self, times: Floats) -> Floats:
        return self.law._cumulative_hazard(times / self.factor)

    def _time_at_hazard(self, hazard: Floats) -> Floats:
        return self.factor * self.law._time_at_hazard(hazard)

    def _ended_before(self, times: Floats, lifetime: Lifetime) -> Floats:
        return self.law._ended_before(times / self.factor, lifetime)
