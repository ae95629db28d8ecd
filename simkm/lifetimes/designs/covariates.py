"""Covariates, and the lifetimes that depend on them."""

import math
from collections.abc import Callable
from typing import Literal

import numpy as np

from simkm.core.arrays import Floats, Shape
from simkm.core.caching import cached_property
from simkm.core.settings import Settings
from simkm.core.values import Finite, Positive, Probability
from simkm.kernels.draws.random_numbers import exponentials
from simkm.lifetimes.base import USUAL_HAZARDS, Lifetime, first_time
from simkm.lifetimes.laws.families import Exponential
from simkm.lifetimes.numerics.marginal import ScaledAtRandom, law_of_sum
from simkm.lifetimes.numerics.remembering import remembered

Effect = Literal["proportional_hazards", "accelerated_time"]

_TYPICAL_PREDICTORS = 256


class Covariate(Settings):
    """An independent covariate x, which adds `coefficient` times x to the linear predictor."""

    coefficient: Finite = 0.0

    def _draw(self, rng: np.random.Generator, size: Shape) -> Floats:
        """Independent values of x."""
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

    _draws_each_for_largest = True
    _midpoint_count = 512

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
                times = self._baseline_inverse(hazard)
        return times, np.stack(columns, axis=-1)

    def _cumulative_hazard(self, times: Floats) -> Floats:
        if self.effect == "accelerated_time":
            return self.marginal.cumulative_hazard(times)
        return self.marginal.cumulative_hazard(self.baseline._cumulative_hazard(times))

    def _time_at_hazard(self, hazard: Floats) -> Floats:
        found = first_time(lambda x: self.marginal.cumulative_hazard(x) >= hazard, hazard.shape)
        return found if self.effect == "accelerated_time" else self.baseline._time_at_hazard(found)

    def _many_quantiles(self, p: Floats, least: float = USUAL_HAZARDS[0]) -> Floats:
        with np.errstate(divide="ignore", over="ignore"):
            return self._as_drawn._inverse_for_draws(least, USUAL_HAZARDS[1])(-np.log1p(-p))

    def _breaks(self) -> Floats:
        if self.effect == "accelerated_time":
            return self.marginal.breaks()
        return self.baseline._breaks()

    @cached_property
    def _as_drawn(self) -> "Regression":
        return _law_as_drawn(self)

    @cached_property
    @np.errstate(over="ignore")
    def _baseline_inverse(self) -> Callable[[Floats], Floats]:
        """Quick for all the levels of H that proportional hazards ask of the baseline."""
        factors = np.exp(-self._typical_predictors[0])
        least, most = USUAL_HAZARDS
        return self.baseline._inverse_for_draws(least * factors.min(), most * factors.max())

    @cached_property
    def marginal(self) -> ScaledAtRandom:
        """The law of the time; under proportional hazards, that of the baseline's H at death."""
        sign = 1 if self.effect == "accelerated_time" else -1
        terms, variance = [], 0.0
        for covariate in self.covariates:
            values, weights = covariate._nodes()
            if isinstance(covariate, NormalCovariate):
                values, weights = np.array([covariate.mean]), np.ones(1)
                variance += (covariate.coefficient * covariate.sd) ** 2
            terms.append((sign * covariate.coefficient * values, weights))
        return ScaledAtRandom.of(self._scaled_law, terms, variance**0.5)

    @property
    def _scaled_law(self) -> Lifetime:
        """What the predictor multiplies: the time, or else H at death, which is exponential."""
        return self.baseline if self.effect == "accelerated_time" else Exponential(rate=1)

    @cached_property
    def _typical_predictors(self) -> tuple[Floats, Floats]:
        terms = [(c.coefficient * c._nodes()[0], c._nodes()[1]) for c in self.covariates]
        return law_of_sum(terms, _TYPICAL_PREDICTORS)

    def _typical_times(self, p: Floats, weights: Floats) -> tuple[Floats, Floats]:
        predictor, chances = self._typical_predictors
        factor = np.exp(predictor)[:, None]
        if self.effect == "accelerated_time":
            times = self.baseline._many_quantiles(p) * factor
        else:
            with np.errstate(divide="ignore", over="ignore"):
                times = self._baseline_inverse(-np.log1p(-p) / factor)
        return times.ravel(), np.outer(chances, weights).ravel()

    def _midpoint_error(self) -> float:
        return math.inf


class _ByFixedRule(Regression):
    """The marginal law as the typical predictors give it."""

    @cached_property
    def marginal(self) -> ScaledAtRandom:
        predictor, weights = self._typical_predictors
        shifts = predictor if self.effect == "accelerated_time" else -predictor
        law = self._scaled_law
        return ScaledAtRandom(law._cumulative_hazard, law._breaks(), shifts, weights)


@remembered(most=64)
@np.errstate(divide="ignore", over="ignore")
def _law_as_drawn(law: Regression) -> Regression:
    """Draws rest on a fixed rule over the predictor, or on the exact law if the two agree."""
    rule = _ByFixedRule(baseline=law.baseline, covariates=law.covariates, effect=law.effect)
    levels = np.geomspace(1e-6, 5, 16)
    times = first_time(lambda x: rule.marginal.cumulative_hazard(x) >= levels, levels.shape)
    agrees = np.allclose(law.marginal.cumulative_hazard(times), levels, rtol=1e-9, atol=0)
    return law if agrees else rule
