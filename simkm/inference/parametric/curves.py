"""The survival curves of the parametric families, with delta-method intervals."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simkm.core.arrays import Floats, shaped_like
from simkm.core.checks import as_probabilities, as_query_times
from simkm.estimators.intervals import METHODS
from simkm.estimators.wald import WaldBatch, WaldCurve
from simkm.inference.fitting.model import ratios
from simkm.inference.fitting.newton import Maximum, maximise
from simkm.inference.parametric.error_laws import (
    AnyFamily,
    ErrorLaw,
    as_family,
    error_law,
    in_shape,
)
from simkm.inference.parametric.full_likelihood import FullLikelihood
from simkm.parts.method import CurveEstimator
from simkm.samples.block import Block


class ParametricBatch(WaldBatch):
    """Each row's fitted law for a subject with the covariates `x`."""

    def __init__(self, maximum: Maximum, x: tuple[float, ...]) -> None:
        likelihood = maximum.likelihood
        assert isinstance(likelihood, FullLikelihood)
        # All in theta, where no offset of a covariate can cancel digits.
        self.maximum, self.family, self.x = maximum, likelihood.family, likelihood.subject(x)
        theta = maximum.theta
        self.location = np.vecdot(theta[:, : likelihood.size], self.x)[:, None]
        self.scale, self.shape = np.exp(likelihood.log_scale(theta)), theta[:, -1].copy()
        self.law = self._law(self.shape)

    def failures(self) -> Mapping[int, str]:
        return self.maximum.failures()

    def survival(self, times: Floats) -> Floats:
        return np.exp(self.log_survival(times))

    @np.errstate(all="ignore")
    def log_survival(self, times: Floats) -> Floats:
        return self.law.log_survival(self._residuals(times))

    @np.errstate(all="ignore")
    def hazard(self, times: Floats) -> Floats:
        return self._hazard_of_w(self._residuals(times)) / (self.scale * times)

    @np.errstate(all="ignore")
    def quantile(self, p: Floats, strict: bool = False) -> Floats:
        w = np.where(p < 1, self.law.at_hazard(-np.log1p(-p)), np.inf)
        return np.exp(self.location + self.scale * w)

    @np.errstate(all="ignore")
    def log_variance_at(self, times: Floats) -> Floats:
        """The variance of log S."""
        w = self._residuals(times)
        hazard = self._hazard_of_w(w)
        found = self._variance(hazard / self.scale, hazard * w, lambda law: law.log_survival(w))
        return np.where(np.isin(self.survival(times), (0, 1)), 0.0, found)

    @np.errstate(all="ignore")
    def log_quantile_variance(self, p: Floats) -> Floats:
        def offset(law: ErrorLaw) -> Floats:
            return self.scale * law.at_hazard(-np.log1p(-p))

        return np.where((p > 0) & (p < 1), self._variance(np.ones(1), offset(self.law), offset), 0)

    def _law(self, shape: Floats) -> ErrorLaw:
        return error_law(self.family, shape[:, None])

    def _residuals(self, times: Floats) -> Floats:
        return (np.log(np.maximum(times, 0)) - self.location) / self.scale

    def _hazard_of_w(self, w: Floats) -> Floats:
        log_density, slope, _ = self.law.log_density(w)
        log_survival = self.law.log_survival(w)
        # Farther out the difference has lost its digits, and the hazard is the density's decay.
        return np.where(log_survival < -1e7, -slope, np.exp(log_density - log_survival))

    def _variance(
        self, by_location: Floats, by_log_scale: Floats, function: Callable[[ErrorLaw], Floats]
    ) -> Floats:
        """The delta method for `function`, given its derivatives in the other two parameters."""
        gradient = [*(value[:, None] * by_location for value in self.x.T), by_log_scale]
        if self.family == "generalized_gamma":
            gradient.append(in_shape(lambda q: function(self._law(q)), self.shape)[1])
        covariance = self.maximum.theta_covariance
        free = np.stack(np.broadcast_arrays(*gradient)[: covariance.shape[1]], axis=-1)
        return np.asarray(np.vecdot(free @ covariance, free))


class Parametric(CurveEstimator, kind="parametric"):
    """A family fitted by maximum likelihood, with no covariates.

    Parameters
    ----------
    family : str
        As for `simkm.aft`, which is the single fit.

    References
    ----------
    Kalbfleisch and Prentice (2002). The Statistical Analysis of Failure Time Data, second edition.
    Wiley.

    Examples
    --------
    >>> from simkm.inference import Parametric
    >>> Parametric(family="lognormal")
    Parametric(family='log_normal')
    """

    family: AnyFamily = "weibull"

    _interval_methods = METHODS
    _handles_entry = True

    def _check(self) -> None:
        vars(self)["family"] = as_family(self.family)

    def _fit(self, block: Block) -> ParametricBatch:
        x = self._subject()
        likelihood = FullLikelihood(block.target, [f"x{i}" for i in range(len(x))], self.family)
        return ParametricBatch(maximise(likelihood), x)

    def _subject(self) -> tuple[float, ...]:
        return ()


class AftPrediction(Parametric):
    """The curve of a subject with the columns `x`, as the bootstrap refits it."""

    x: tuple[float, ...]

    def _subject(self) -> tuple[float, ...]:
        return self.x


class ParametricCurve(WaldCurve):
    """A fitted parametric curve. Its counts of subjects are those of the whole sample."""

    _shown = ("median",)

    @property
    def _label(self) -> str:  # type: ignore[override]
        return str(self._estimator.family)

    @property
    def median(self) -> float:
        """The time at which the curve is one half."""
        return float(self.quantile(0.5))

    def cumulative_hazard(self, t: ArrayLike) -> Any:
        """H(t) = -log S(t)."""
        return shaped_like(0.0 - self._curves.log_survival(as_query_times(t))[0], t)

    def hazard(self, t: ArrayLike) -> Any:
        """h(t) = f(t) / S(t), at positive and finite times; elsewhere NaN."""
        return shaped_like(self._curves.hazard(as_query_times(t))[0], t)

    def quantile_interval(self, p: ArrayLike, level: float = 0.95) -> tuple[Any, Any]:
        """(lower, upper) Wald limits for a quantile, made on the scale of log time."""
        shares = as_probabilities(p)
        quantile, variance = (
            self._curves.quantile(shares),
            self._curves.log_quantile_variance(shares),
        )
        _, lower, upper = ratios(np.zeros(shares.size), np.sqrt(variance[0]), level)
        return shaped_like(quantile[0] * lower, p), shaped_like(quantile[0] * upper, p)
