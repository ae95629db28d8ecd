"""Cox's partial likelihood for a block of samples, and what the subjects that use it share."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from simkm.core.arrays import Floats, Ints
from simkm.core.errors import InputError
from simkm.inference.model_samples import extras_of
from simkm.inference.newton import Likelihood, Maximum, Point, maximise
from simkm.inference.regression import RegressionEstimator
from simkm.kernels.cox import linear_predictor, partial_likelihood, risk_set_sums
from simkm.kernels.cox_exact import exact_likelihood
from simkm.kernels.linear import standardise
from simkm.kernels.risk_sets import risk_sets
from simkm.samples.block import Block, Samples

Ties = Literal["efron", "breslow", "exact"]


class PartialLikelihood(Likelihood):
    concave = True

    def __init__(self, samples: Samples, names: Sequence[str], ties: Ties) -> None:
        assert samples.covariates is not None
        stratum = extras_of(samples).stratum
        self.stratum = np.zeros((1, samples.n), np.int64) if stratum is None else stratum
        self.sets = risk_sets(samples.time, samples.event, samples.entry, self.stratum)
        self.x, self.mean, self.spread = standardise(samples.covariates, self.sets.source)
        self.samples, self.names, self.ties = samples, tuple(names), ties
        self.events, self.start = self.sets.deaths, np.zeros_like(self.mean)
        self.transform = np.eye(len(names)) / self.spread[:, None]

    def at(self, theta: Floats, rows: Ints, emphasis: Floats | None = None) -> Point:
        risk = self.risk(theta, rows)
        emphasis = self._even_emphasis if emphasis is None else self.at_deaths(emphasis)
        # Without ties all three rules agree, and the recursion would only cost time.
        if self.ties == "exact" and self.sets.share.any():
            return Point(theta, *exact_likelihood(self.sets, self.x, rows, risk, emphasis))
        efron = self.ties == "efron"
        return Point(theta, *partial_likelihood(self.sets, self.x, rows, risk, efron, emphasis))

    def gram(self, row: int) -> Floats:
        return self.at(self.start[[row]], np.array([row])).information[0]

    def at_deaths(self, values: NDArray[Any]) -> NDArray[Any]:
        """From values by (row, subject) as in the sample, those by (row, death) as in `sets`."""
        return np.take_along_axis(
            values, np.take_along_axis(self.sets.source, self.sets.dead, 1), 1
        )

    def risk(self, theta: Floats, rows: Ints) -> Floats:
        """exp(x'beta), relative to a subject with the mean covariates."""
        predictor = linear_predictor(self.x, rows, theta)
        # NumPy's exponential is vectorised, and Numba's is not.
        with np.errstate(over="ignore"):
            return np.exp(predictor, out=predictor)

    def risk_set_means(self, theta: Floats, efron: bool) -> tuple[Floats, Floats]:
        """Each risk set's total risk, by (row, death), and mean x, by (row, covariate, death)."""
        sums = risk_set_sums(self.sets, self.x, self.risk(theta, np.arange(len(theta))), efron)
        return sums[:, -1], sums[:, :-1] / sums[:, -1:]

    @cached_property
    def _even_emphasis(self) -> Floats:
        return np.ones(self.samples.time.shape)


class CoxEstimator(RegressionEstimator):
    """Base of the subjects that fit Cox's model."""

    ties: Ties = "efron"

    def _check_names(self, names: tuple[str, ...]) -> None:
        if not names:
            raise InputError(
                f"{self.kind} needs a study with covariates or with populations, and at least one "
                "of those to fit"
            )

    def _likelihood(self, block: Block) -> PartialLikelihood:
        regressors = self._regressors
        return block.shared(
            ("partial likelihood", regressors, self.ties),
            lambda: PartialLikelihood(regressors.samples(block), regressors.names, self.ties),
        )

    def _maximum(self, block: Block) -> Maximum:
        key = "cox", self._regressors, self.ties
        return block.shared(key, lambda: maximise(self._likelihood(block)))
