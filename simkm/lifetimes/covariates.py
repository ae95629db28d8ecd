"""Covariates, and the lifetimes that depend on them."""

from typing import Literal

import numpy as np

from simkm.core.arrays import Floats
from simkm.core.settings import Settings
from simkm.core.values import Finite, Positive, Probability
from simkm.lifetimes.base import Lifetime, Shape
from simkm.lifetimes.composite import mixed_hazard

Effect = Literal["proportional_hazards", "accelerated_time"]

_MOST_NODES = 256


class Covariate(Settings):
    """An independent covariate x, which adds `coefficient` times x to the linear predictor."""

    coefficient: Finite = 0.0

    def _draw(self, rng: np.random.Generator, size: Shape) -> Floats:
        raise NotImplementedError

    def _nodes(self) -> tuple[Floats, Floats]:
        """Values and probabilities that integrate over x."""
        raise NotImplementedError


class NormalCovariate(Covariate, kind="normal"):
    """A normal covariate."""

    mean: Finite = 0.0
    sd: Positive = 1.0

    def _draw(self, rng: np.random.Generator, size: Shape) -> Floats:
        return rng.normal(self.mean, self.sd, size)

    def _nodes(self) -> tuple[Floats, Floats]:
        z = np.linspace(-7, 7, 113)
        density = np.exp(-(z**2) / 2)
        return self.mean + self.sd * z, density / density.sum()


class BinaryCovariate(Covariate, kind="binary"):
    """A covariate that is 1 with this probability, and otherwise 0."""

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
            hazard = rng.standard_exponential(size) * np.exp(-predictor)
            with np.errstate(divide="ignore", over="ignore"):
                times = self.baseline._time_at_hazard(hazard)
        return times, np.stack(columns, axis=-1)

    def _cumulative_hazard(self, times: Floats) -> Floats:
        predictor, weights = self._predictor_nodes()
        factor = np.exp(predictor).reshape(-1, *[1] * times.ndim)
        if self.effect == "accelerated_time":
            return mixed_hazard(self.baseline._cumulative_hazard(times / factor), weights)
        return mixed_hazard(self.baseline._cumulative_hazard(times) * factor, weights)

    def _typical_times(self) -> tuple[Floats, Floats]:
        predictor, weights = self._predictor_nodes()
        p = (np.arange(512) + 0.5) / 512
        factor = np.exp(predictor)[:, None]
        if self.effect == "accelerated_time":
            times = self.baseline.quantile(p) * factor
        else:
            with np.errstate(divide="ignore", over="ignore"):
                times = self.baseline._time_at_hazard(-np.log1p(-p) / factor)
        return times.ravel(), np.repeat(weights / p.size, p.size)

    def _predictor_nodes(self) -> tuple[Floats, Floats]:
        values, weights = np.zeros(1), np.ones(1)
        for covariate in self.covariates:
            x, p = covariate._nodes()
            values = np.add.outer(values, covariate.coefficient * x).ravel()
            values, weights = _thinned(values, np.outer(weights, p).ravel())
        return values, weights


def _thinned(values: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Replace the values in each narrow bin by two with the same mass, mean and variance."""
    if values.size <= _MOST_NODES:
        return values, weights
    edges = np.linspace(values.min(), values.max(), _MOST_NODES // 2)
    bins = np.unique(np.searchsorted(edges, values), return_inverse=True)[1]
    mass = np.bincount(bins, weights)
    mean = np.bincount(bins, weights * values) / mass
    spread = np.sqrt(np.bincount(bins, weights * (values - mean[bins]) ** 2) / mass)
    return np.concatenate([mean - spread, mean + spread]), np.tile(mass / 2, 2)
