"""The survival curve that a Cox model predicts for one subject."""

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from simkm.core.arrays import Floats
from simkm.core.errors import InputError
from simkm.estimators.curves.nelson_aalen import NelsonAalenCurve
from simkm.estimators.curves.steps import StepBatch
from simkm.estimators.intervals import METHODS
from simkm.inference.cox.partial_likelihood import PartialLikelihood, Ties
from simkm.inference.fitting.newton import Maximum, maximise
from simkm.kernels.curves.counts import running_sum
from simkm.parts.method import CurveEstimator
from simkm.samples.block import Block
from simkm.samples.counts import Counts

Baseline = Literal["breslow", "efron"]


class CoxCurveBatch(StepBatch):
    """exp(-H), where H jumps at each death by the subject's risk over that of the risk set."""

    def __init__(self, prediction: "CoxPrediction", maximum: Maximum) -> None:
        likelihood = maximum.likelihood
        assert isinstance(likelihood, PartialLikelihood)
        sets, samples = likelihood.sets, likelihood.samples
        log_total, means = likelihood.risk_set_means(maximum.theta, prediction.baseline == "efron")
        x = likelihood.subject(prediction.x, prediction.stratum)

        # The stratum's deaths, by row and then in order of time.
        own = likelihood.at_deaths(likelihood.stratum) == prediction.stratum
        row, k = np.nonzero((own & (sets.tied > 0))[:, ::-1])
        k = samples.n - 1 - k
        # The table of counts has an origin for each row, and an entry for each distinct time.
        closes = sets.share[row, k] == 0
        entry = np.cumsum(closes) - closes + row + 1
        owner = np.sort(np.concatenate([np.arange(samples.rows), row[closes]]))
        start = np.searchsorted(owner, np.arange(samples.rows + 1))
        time = np.full(owner.size, -np.inf)
        time[entry] = likelihood.at_deaths(samples.time)[row, k]

        def summed(terms: Floats) -> Floats:
            return running_sum(start, np.bincount(entry, terms, owner.size).astype(np.float64))

        with np.errstate(over="ignore", invalid="ignore"):
            jumps = np.exp(np.vecdot(x, maximum.theta)[row] - log_total[row, k])
            slopes = (x[row] - means[row, :, k]) * jumps[:, None]
            gradient = np.array([summed(slope) for slope in slopes.T]).reshape(-1, owner.size)
            covariance = maximum.theta_covariance[owner]
            self._variance = summed(jumps**2) + np.einsum(
                "aj,jab,bj->j", gradient, covariance, gradient
            )
        hazard = np.where(maximum.converged[owner], summed(jumps), np.nan)
        counts = Counts(start, time, np.ones(owner.size), np.zeros(owner.size))
        counts.nelson_aalen = hazard
        super().__init__(counts, np.exp(-hazard))

    @property
    def log_variance(self) -> Floats:
        """Tsiatis's (1981) variance of H: that of the jumps, and that which beta passes on."""
        return self._variance


class CoxPrediction(CurveEstimator):
    """The curve of a subject with the columns `x`, as the bootstrap refits it."""

    x: tuple[float, ...]
    stratum: int
    ties: Ties
    baseline: Baseline

    _interval_methods = METHODS

    def _fit(self, block: Block) -> CoxCurveBatch:
        if block.target.entry is not None:
            raise InputError("rows with entry times need not be subjects, so cannot be resampled")
        names = [""] * len(self.x)
        return CoxCurveBatch(self, maximise(PartialLikelihood(block.target, names, self.ties)))


class CoxCurve(NelsonAalenCurve):
    """A curve predicted by a Cox model. Its counts of subjects are those of the whole sample."""

    _label = "Cox model"

    def variance(self, t: ArrayLike) -> Any:
        """The variance of H(t), with that due to the estimated coefficients."""
        return super().variance(t)
