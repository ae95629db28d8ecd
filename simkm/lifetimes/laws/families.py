"""Parametric families of lifetimes. A `rate` is per unit of time, and a `scale` is a time."""

import math

import numpy as np
from scipy import special

from simkm.core.arrays import Floats, Shape
from simkm.core.errors import InputError
from simkm.core.values import Finite, NonNegative, Positive
from simkm.kernels.draws.gamma import standard_gamma
from simkm.kernels.draws.random_numbers import exponentials, uniforms
from simkm.kernels.numerics.elementary import exps, logs, tangents
from simkm.lifetimes.base import Lifetime
from simkm.lifetimes.numerics.log_gamma import (
    draw_log_gamma,
    hazard_at_log_gamma,
    log_gamma_at_hazard,
)


def _require_one(**options: float | None) -> None:
    if sum(value is not None for value in options.values()) != 1:
        *others, last = options
        raise InputError(f"give exactly one of {', '.join(others)} and {last}")


def _log_ratio(times: Floats, scale: float) -> Floats:
    """log(times / scale), also where the ratio lies beyond the floats."""
    logs = np.log(times / scale)
    return np.where(np.abs(logs) < 700, logs, np.log(times) - math.log(scale))


@np.errstate(over="ignore")
def _scaled_exp(scale: float, logs: Floats) -> Floats:
    """The inverse of `_log_ratio`."""
    return np.where(np.abs(logs) < 700, scale * np.exp(logs), np.exp(logs + math.log(scale)))


class _RateOrScale(Lifetime):
    rate: Positive | None = None
    scale: Positive | None = None

    def _check(self) -> None:
        _require_one(rate=self.rate, scale=self.scale)

    @property
    def _scale(self) -> float:
        return self.scale or 1 / (self.rate or math.nan)

    def _stretched(self, factor: float) -> Lifetime:
        return self._replace(rate=1 / (self._scale * factor), scale=None)


class Exponential(_RateOrScale, kind="exponential"):
    """S(t) = exp(-rate t); or give scale = 1 / rate, the mean.

    Parameters
    ----------
    rate, scale : float
        The constant hazard, or the mean. Give one of them.

    Examples
    --------
    >>> from simkm.lifetimes import Exponential
    >>> round(Exponential(rate=2).quantile(0.5), 3)
    0.347
    """

    _has_quick_inverse = True

    def draw(self, rng: np.random.Generator, size: Shape) -> Floats:
        times = exponentials(rng, size)
        times *= self._scale
        return times

    def _cumulative_hazard(self, times: Floats) -> Floats:
        return times / self._scale

    def _time_at_hazard(self, hazard: Floats) -> Floats:
        return hazard * self._scale


class Gamma(_RateOrScale, kind="gamma"):
    """Density proportional to t^(shape - 1) exp(-rate t); or give scale = 1 / rate.

    Parameters
    ----------
    shape : float
        The hazard rises if this is above 1, and falls if it is below.
    rate, scale : float
        Give one of them. The mean is shape times scale.

    Examples
    --------
    >>> from simkm.lifetimes import Gamma
    >>> round(Gamma(shape=2, rate=1).quantile(0.5), 3)
    1.678
    """

    shape: Positive

    _draws_each_for_largest = True

    def draw(self, rng: np.random.Generator, size: Shape) -> Floats:
        times = standard_gamma(self.shape, rng, size)
        times *= self._scale
        return times

    def _cumulative_hazard(self, times: Floats) -> Floats:
        return hazard_at_log_gamma(self.shape, _log_ratio(times, self._scale))

    def _time_at_hazard(self, hazard: Floats) -> Floats:
        return _scaled_exp(self._scale, log_gamma_at_hazard(self.shape, hazard))


class GeneralizedGamma(Lifetime, kind="generalized_gamma"):
    """Stacy's law: (X / scale)^power is gamma with this shape and rate 1.

    Parameters
    ----------
    shape : float
        At 1 this is the Weibull law, whose shape is `power`.
    power : float
        At 1 this is the gamma law.
    scale : float
        The unit of time.

    Examples
    --------
    >>> from simkm.lifetimes import GeneralizedGamma
    >>> round(GeneralizedGamma(shape=2, power=2, scale=1).quantile(0.5), 3)
    1.296
    """

    shape: Positive
    power: Positive
    scale: Positive

    _draws_each_for_largest = True

    def draw(self, rng: np.random.Generator, size: Shape) -> Floats:
        if self.shape < 0.1 or self.power < 0.1:
            # The gamma variable or its root may lie beyond the floats where the time does not.
            return _scaled_exp(self.scale, draw_log_gamma(self.shape, rng, size) / self.power)
        return self.scale * standard_gamma(self.shape, rng, size) ** (1 / self.power)

    def _cumulative_hazard(self, times: Floats) -> Floats:
        return hazard_at_log_gamma(self.shape, self.power * _log_ratio(times, self.scale))

    def _time_at_hazard(self, hazard: Floats) -> Floats:
        return _scaled_exp(self.scale, log_gamma_at_hazard(self.shape, hazard) / self.power)


class Weibull(Lifetime, kind="weibull"):
    """S(t) = exp(-(t / scale)^shape); or give the mean, or the rate in H(t) = rate t^shape.

    Parameters
    ----------
    shape : float
        The hazard rises if this is above 1, and falls if it is below.
    scale, mean, rate : float
        Give one of them. The mean is scale Gamma(1 + 1 / shape), and the rate is scale^-shape.

    Examples
    --------
    >>> from simkm.lifetimes import Weibull
    >>> round(Weibull(shape=2, rate=0.1).cumulative_hazard(3), 3)
    0.9
    """

    shape: Positive
    scale: Positive | None = None
    mean: Positive | None = None
    rate: Positive | None = None

    _has_quick_inverse = True

    def _check(self) -> None:
        _require_one(rate=self.rate, scale=self.scale, mean=self.mean)
        if not 0 < self._scale < math.inf:
            raise InputError(f"with shape {self.shape:g}, the scale is beyond the range of floats")

    @property
    def _scale(self) -> float:
        if self.rate is not None:
            with np.errstate(over="ignore"):
                return float(np.float64(self.rate) ** (-1 / self.shape))
        return self.scale or (self.mean or math.nan) / float(special.gamma(1 + 1 / self.shape))

    @np.errstate(over="ignore")
    def draw(self, rng: np.random.Generator, size: Shape) -> Floats:
        # Without AVX-512, NumPy's power takes three times as long.
        return self._scale * exps(logs(exponentials(rng, size)) / self.shape)

    def _cumulative_hazard(self, times: Floats) -> Floats:
        return (times / self._scale) ** self.shape

    def _time_at_hazard(self, hazard: Floats) -> Floats:
        return self._scale * hazard ** (1 / self.shape)


class RescaledCauchy(Lifetime, kind="rescaled_cauchy"):
    """S(t) = arctan(exp(-(t - location) / scale)) / arctan(exp(location / scale)).

    Parameters
    ----------
    location : float
        The time about which deaths gather.
    scale : float
        Their spread. The hazard settles at 1 / scale.

    Examples
    --------
    >>> from simkm.lifetimes import RescaledCauchy
    >>> round(RescaledCauchy(location=40, scale=5).quantile(0.5), 3)
    40.002
    """

    location: Finite
    scale: Positive

    _has_quick_inverse = True

    def _check(self) -> None:
        if self.location / self.scale < -600:
            raise InputError("location / scale is below -600: use the exponential law it equals")

    def _angle(self, times: Floats | float) -> Floats:
        return np.arctan(np.exp((self.location - times) / self.scale))

    def _cumulative_hazard(self, times: Floats) -> Floats:
        return -np.log(self._angle(times) / self._angle(0.0))

    def _time_at_hazard(self, hazard: Floats) -> Floats:
        # The kernels are quicker on a block of draws, and not worth compiling for a few truths.
        is_block = hazard.size > 1000
        exp, log, tan = (exps, logs, tangents) if is_block else (np.exp, np.log, np.tan)
        times = self.location - self.scale * log(tan(self._angle(0.0) * exp(-hazard)))
        return np.where(hazard > 0, np.maximum(times, 0.0), 0.0)


class Uniform(Lifetime, kind="uniform"):
    """Uniform between low and high.

    Parameters
    ----------
    low, high : float
        The first and the last possible time. `low` is 0 by default.

    Examples
    --------
    >>> from simkm.lifetimes import Uniform
    >>> round(Uniform(high=4).quantile(0.5), 3)
    2.0
    """

    low: NonNegative = 0.0
    high: Positive

    _has_quick_inverse = True

    def _check(self) -> None:
        if self.low >= self.high:
            raise InputError(f"low ({self.low:g}) must be below high ({self.high:g})")

    def draw(self, rng: np.random.Generator, size: Shape) -> Floats:
        times = uniforms(rng, size)
        times *= self.high - self.low
        times += self.low
        return times

    def _cumulative_hazard(self, times: Floats) -> Floats:
        return -np.log1p(-np.clip((times - self.low) / (self.high - self.low), 0, 1))

    def _time_at_hazard(self, hazard: Floats) -> Floats:
        return self.low - (self.high - self.low) * np.expm1(-hazard)

    def _breaks(self) -> Floats:
        return np.array([self.low, self.high])

    def _stretched(self, factor: float) -> Lifetime:
        return Uniform(low=self.low * factor, high=self.high * factor)


class LogNormal(Lifetime, kind="log_normal"):
    """log X is normal, with mean log(median) and standard deviation sigma.

    Parameters
    ----------
    median : float
        The median of X.
    sigma : float
        The standard deviation of log X.

    Examples
    --------
    >>> from simkm.lifetimes import LogNormal
    >>> round(LogNormal(median=3, sigma=1).survival(3), 3)
    0.5
    """

    median: Positive
    sigma: Positive

    def draw(self, rng: np.random.Generator, size: Shape) -> Floats:
        return self.median * np.exp(self.sigma * rng.standard_normal(size))

    def _cumulative_hazard(self, times: Floats) -> Floats:
        return -special.log_ndtr(-np.log(times / self.median) / self.sigma)

    def _time_at_hazard(self, hazard: Floats) -> Floats:
        return self.median * np.exp(-self.sigma * special.ndtri_exp(-hazard))


class LogLogistic(Lifetime, kind="log_logistic"):
    """S(t) = 1 / (1 + (t / scale)^shape). The scale is the median.

    Parameters
    ----------
    shape : float
        Above 1, the hazard rises and then falls.
    scale : float
        The median.

    Examples
    --------
    >>> from simkm.lifetimes import LogLogistic
    >>> round(LogLogistic(shape=2, scale=1).survival(3), 3)
    0.1
    """

    shape: Positive
    scale: Positive

    _has_quick_inverse = True

    def _cumulative_hazard(self, times: Floats) -> Floats:
        return np.logaddexp(0.0, self.shape * _log_ratio(times, self.scale))

    def _time_at_hazard(self, hazard: Floats) -> Floats:
        times = self.scale * np.expm1(hazard) ** (1 / self.shape)
        if (far := hazard > 700).any():
            times[far] = _scaled_exp(self.scale, hazard[far] / self.shape)
        return times


class Gompertz(Lifetime, kind="gompertz"):
    """The hazard is rate exp(growth t).

    Parameters
    ----------
    rate : float
        The hazard at time 0.
    growth : float
        The slope of its logarithm.

    Examples
    --------
    >>> from simkm.lifetimes import Gompertz
    >>> round(Gompertz(rate=0.1, growth=1).quantile(0.5), 3)
    2.071
    """

    rate: Positive
    growth: Positive

    _has_quick_inverse = True

    def _cumulative_hazard(self, times: Floats) -> Floats:
        return self.rate / self.growth * np.expm1(self.growth * times)

    def _time_at_hazard(self, hazard: Floats) -> Floats:
        return np.log1p(hazard * self.growth / self.rate) / self.growth


class Pareto(Lifetime, kind="pareto"):
    """Pareto's second kind, which starts at 0: S(t) = (1 + t / scale)^(-shape).

    Parameters
    ----------
    shape : float
        Moments of this order and above are infinite.
    scale : float
        The unit of time.

    Examples
    --------
    >>> from simkm.lifetimes import Pareto
    >>> round(Pareto(shape=2, scale=1).survival(1), 3)
    0.25
    """

    shape: Positive
    scale: Positive

    _has_quick_inverse = True

    def _cumulative_hazard(self, times: Floats) -> Floats:
        return self.shape * np.log1p(times / self.scale)

    def _time_at_hazard(self, hazard: Floats) -> Floats:
        return self.scale * np.expm1(hazard / self.shape)


class ExponentialPower(Lifetime, kind="exponential_power"):
    """S(t) = exp(1 - exp((t / scale)^shape)); the hazard is a bathtub if shape < 1.

    Parameters
    ----------
    shape : float
        From 1 on, the hazard only rises.
    scale : float
        The unit of time.

    Examples
    --------
    >>> from simkm.lifetimes import ExponentialPower
    >>> round(ExponentialPower(shape=0.5, scale=1).quantile(0.5), 3)
    0.277
    """

    shape: Positive
    scale: Positive

    _has_quick_inverse = True

    def _cumulative_hazard(self, times: Floats) -> Floats:
        return np.expm1((times / self.scale) ** self.shape)

    def _time_at_hazard(self, hazard: Floats) -> Floats:
        return self.scale * np.log1p(hazard) ** (1 / self.shape)
