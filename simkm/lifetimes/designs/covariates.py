"""Covariates, and the lifetimes that depend on them."""

from typing import Literal

import numpy as np

from simkm.core.arrays import Floats, Shape
from simkm.core.caching import cached_property
from simkm.core.settings import Settings
from simkm.core.values import Finite, Positive, Probability
from simkm.kernels.draws.random_numbers import exponentials
from simkm.lifetimes.base import Lifetime, first_time
from simkm.lifetimes.laws.families import Exponential
from simkm.lifetimes.numerics.marginal import ScaledAtRandom, law_of_sum

Effect = Literal["proportional_hazards", "accelerated_time"]

_TYPICAL_PREDICTORS = 256


class Covariate(Settings):
    """An independent covariate x, which adds `coefficient` times x to the linear predictor."""

    coefficient: Finite = 0.0

    def _draw(self, rng: np.random.Generator, size: Shape) -> Floats:
        raise NotImplementedError

    def _nodes(self) -> tuple[Floats, Floats]:
        """Values and probabilities that integrate over x."""
        raise NotImplementedError


class NormalCovariate(Covariate, kind="normal"):
    """A normal covariate.

    Parameters
    ----------
    coefficient : float
        Its effect on the log hazard or on log time, as the study's `effect` says; 0 by default.
    mean, sd : float
        Its mean and standard deviation; 0 and 1 by default.

    Examples
    --------
    >>> from simkm.lifetimes import NormalCovariate
    >>> NormalCovariate(coefficient=0.03, sd=10)
    NormalCovariate(coefficient=0.03, sd=10.0)
    """

    mean: Finite = 0.0
    sd: Positive = 1.0

    def _draw(self, rng: np.random.Generator, size: Shape) -> Floats:
        return rng.normal(self.mean, self.sd, size)

    def _nodes(self) -> tuple[Floats, Floats]:
        z = np.linspace(-7, 7, 113)
        density = np.exp(-(z**2) / 2)
        return self.mean + self.sd * z, density / density.sum()


class BinaryCovariate(Covariate, kind="binary"):
    """A covariate that is 1 with this probability, and otherwise 0.

    Parameters
    ----------
    coefficient : float
        Its effect on the log hazard or on log time, as the study's `effect` says; 0 by default.
    probability : float
        The chance of a 1; 0.5 by default.

    Examples
    --------
    >>> from simkm.lifetimes import BinaryCovariate
    >>> BinaryCovariate(coefficient=-0.5)
    BinaryCovariate(coefficient=-0.5)
    """

    probability: Probability = 0.5

    def _draw(self, rng: np.random.Generator, size: Shape) -> Floats:
        return (rng.random(size) < self.probability).astype(np.float64)

    def _nodes(self) -> tuple[Floats, Floats]:
        return np.array([0.0, 1.0]), np.array([1 - self.probability, self.probability])


class Regression(Lifetime):
    """With predictor u, the hazard or else the time is the baseline's times exp(u).

    As a lifetime it is the marginal law, over the covariates.
    """

    baseline: Lifetime
    covariates: tuple[Covariate, ...]
    effect: Effect

    _has_slow_quantiles = True

    def draw(self, rng: np.random.Generator, size: Shape) -> Floats:
        return self.draw_with_covariates(rng, size)[0]

    def draw_with_covariates(self, rng: np.random.Generator, size: Shape) -> tuple[Floats, Floats]:
        columns = [covariate._draw(rng, size) for covariate in self.covariates]
        predictor = sum(c.coefficient * x for c, x in zip(self.covariates, columns, strict=True))
        if self.effect == "accelerated_time":
            times = self.baseline.draw(rng, size) * np.exp(predictor)
        else:
            hazard = exponentials(rng, size) * np.exp(-predictor)
            with np.errstate(divide="ignore", over="ignore"):
                times = self.baseline._time_at_hazard(hazard)
        return times, np.stack(columns, axis=-1)

    def _cumulative_hazard(self, times: Floats) -> Floats:
        if self.effect == "accelerated_time":
            return self._marginal.cumulative_hazard(times)
        return self._marginal.cumulative_hazard(self.baseline._cumulative_hazard(times))

    def _time_at_hazard(self, hazard: Floats) -> Floats:
        return self._inverted(self._marginal, hazard)

    @np.errstate(divide="ignore", over="ignore")
    def _quantiles_as_drawn(self, p: Floats) -> Floats:
        return self._inverted(self._marginal_as_drawn, -np.log1p(-p))

    def _inverted(self, marginal: ScaledAtRandom, hazard: Floats) -> Floats:
        found = first_time(lambda x: marginal.cumulative_hazard(x) >= hazard, hazard.shape)
        return found if self.effect == "accelerated_time" else self.baseline._time_at_hazard(found)

    @cached_property
    def _marginal_as_drawn(self) -> ScaledAtRandom:
        """Draws rest on a fixed rule over the predictor. The exact law is quicker, if it agrees."""
        predictor, weights = self._typical_predictors()
        if self.effect == "accelerated_time":
            rule = ScaledAtRandom(self.baseline._cumulative_hazard, predictor, weights)
        else:
            rule = ScaledAtRandom(Exponential(rate=1)._cumulative_hazard, -predictor, weights)
        levels = np.geomspace(1e-6, 5, 16)
        times = first_time(lambda x: rule.cumulative_hazard(x) >= levels, levels.shape)
        agrees = np.allclose(self._marginal.cumulative_hazard(times), levels, rtol=1e-9, atol=0)
        return self._marginal if agrees else rule

    @cached_property
    def _marginal(self) -> ScaledAtRandom:
        """The law of the time; under proportional hazards, that of the baseline's H at death."""
        sign = 1 if self.effect == "accelerated_time" else -1
        terms, variance = [], 0.0
        for covariate in self.covariates:
            values, weights = covariate._nodes()
            if isinstance(covariate, NormalCovariate):
                values, weights = np.array([covariate.mean]), np.ones(1)
                variance += (covariate.coefficient * covariate.sd) ** 2
            terms.append((sign * covariate.coefficient * values, weights))
        return ScaledAtRandom.of(self.baseline if sign > 0 else None, terms, variance**0.5)

    def _typical_predictors(self) -> tuple[Floats, Floats]:
        terms = [(c.coefficient * c._nodes()[0], c._nodes()[1]) for c in self.covariates]
        return law_of_sum(terms, _TYPICAL_PREDICTORS)

    def _typical_times(self) -> tuple[Floats, Floats]:
        predictor, weights = self._typical_predictors()
        p = (np.arange(512) + 0.5) / 512
        factor = np.exp(predictor)[:, None]
        if self.effect == "accelerated_time":
            times = self.baseline._quantiles_as_drawn(p) * factor
        else:
            with np.errstate(divide="ignore", over="ignore"):
                times = self.baseline._time_at_hazard(-np.log1p(-p) / factor)
        return times.ravel(), np.repeat(weights / p.size, p.size)
