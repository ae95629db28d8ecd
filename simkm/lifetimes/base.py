"""What a lifetime distribution and a censoring scheme must offer."""

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from simkm.core.arrays import Bools, Floats, shaped_like
from simkm.core.checks import as_probabilities, as_query_times
from simkm.core.errors import InputError
from simkm.core.settings import Settings
from simkm.lifetimes.quadrature import area_under

Shape = int | tuple[int, ...]


def first_time(is_reached: Callable[[Floats], Bools], shape: Shape) -> Floats:
    """The least times at which a condition holds that then goes on holding; else infinity."""
    # Non-negative floats order as their bits do, so 63 halvings find the exact one.
    low, high = np.zeros(shape, np.int64), np.full(shape, np.inf).view(np.int64)
    for _ in range(63):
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
        """The expected share of censored subjects, P(C < X), by numerical integration."""
        deaths, weights = lifetime._typical_times()
        return float(np.sum(self._ended_before(deaths, lifetime) * weights))

    def _censoring(self, fraction: float, lifetime: "Lifetime", n: int) -> "Censoring":
        """This scheme, with its parameter solved to censor `fraction` of the subjects."""
        from scipy.optimize import brentq

        deaths, weights = lifetime._typical_times()
        centre = float(np.log(np.median(deaths[np.isfinite(deaths) & (deaths > 0)])))

        def excess(log_factor: float) -> float:
            stretched = self._stretched(float(np.exp(log_factor)))
            return float(np.sum(stretched._ended_before(deaths, lifetime) * weights)) - fraction

        shortest, longest = centre - 80, centre + 80
        if not excess(longest) < 0 < excess(shortest):
            raise InputError(
                f"censored={fraction:g} is out of reach: this scheme censors from "
                f"{excess(longest) + fraction:.3g} to {excess(shortest) + fraction:.3g}"
            )
        log_factor = brentq(excess, shortest, longest, xtol=1e-10, maxiter=500)
        if abs(excess(log_factor)) > 1e-3:
            raise InputError(f"censored={fraction:g} is out of reach: the fraction jumps past it")
        # Six digits, so that machines which differ in the last bits solve to the same value.
        return self._stretched(float(f"{np.exp(log_factor):.6g}"))

    def _stretched(self, factor: float) -> "Censoring":
        """This scheme with every censoring time multiplied by `factor`."""
        raise InputError(f"censoring of kind {self.kind} has no parameter to solve for")

    @classmethod
    def _adapt(cls, value: Any) -> Any:
        if hasattr(value, "sf") and hasattr(value, "rvs"):
            return {"kind": "scipy", "distribution": value}
        return value


class Lifetime(Censoring):
    """A distribution of non-negative times.

    A subclass gives the cumulative hazard H. Its inverse, which yields quantiles and draws,
    falls back on bisection.
    """

    # Whether a quantile takes iterations, and so costs as much as dozens of draws.
    _has_slow_quantiles: ClassVar[bool] = False

    def survival(self, t: ArrayLike) -> Any:
        """S(t) = P(X > t)."""
        times = as_query_times(t)
        with np.errstate(divide="ignore", over="ignore"):
            survival = np.exp(-self._cumulative_hazard(np.maximum(times, 0.0)))
        return shaped_like(np.where(times < 0, 1.0, survival), t)

    def cumulative_hazard(self, t: ArrayLike) -> Any:
        """H(t) = -log S(t)."""
        with np.errstate(divide="ignore", over="ignore"):
            return shaped_like(self._cumulative_hazard(np.maximum(as_query_times(t), 0.0)), t)

    def quantile(self, p: ArrayLike) -> Any:
        """inf{t: F(t) >= p}."""
        with np.errstate(divide="ignore", over="ignore"):
            return shaped_like(self._time_at_hazard(-np.log1p(-as_probabilities(p))), p)

    def draw(self, rng: np.random.Generator, size: Shape) -> Floats:
        """Independent lifetimes."""
        with np.errstate(divide="ignore", over="ignore"):
            return self._time_at_hazard(rng.standard_exponential(size))

    def _cumulative_hazard(self, times: Floats) -> Floats:
        raise NotImplementedError

    def _time_at_hazard(self, hazard: Floats) -> Floats:
        return first_time(lambda times: self._cumulative_hazard(times) >= hazard, hazard.shape)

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

    def _typical_times(self) -> tuple[Floats, Floats]:
        """Times and weights that integrate over this law: midpoints on the probability scale.

        For a monotone integrand between 0 and 1, even one with jumps, the error is below 4e-5.
        """
        count = 1 << 14
        return self.quantile((np.arange(count) + 0.5) / count), np.full(count, 1 / count)

    def _limits(self, rng: np.random.Generator, deaths: Floats, lifetime: "Lifetime") -> Floats:
        return self.draw(rng, deaths.shape)

    def _ended_before(self, times: Floats, lifetime: "Lifetime") -> Floats:
        return np.asarray(1 - self.survival(times))

    def _stretched(self, factor: float) -> "Lifetime":
        return Stretched(law=self, factor=factor)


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
