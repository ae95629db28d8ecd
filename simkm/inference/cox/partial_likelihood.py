"""Cox's partial likelihood for a block of samples, and what the subjects that use it share."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from simkm.core.arrays import Bools, Floats, Ints, ones
from simkm.core.caching import cached_property
from simkm.core.errors import InputError
from simkm.inference.fitting.model_samples import extras_of
from simkm.inference.fitting.newton import Likelihood, Maximum, maximise
from simkm.inference.fitting.regression import RegressionEstimator
from simkm.kernels.models.cox import partial_likelihood, risk_set_sums, whole_searches
from simkm.kernels.models.cox_exact import exact_likelihood
from simkm.kernels.models.cox_steep import steep_likelihood
from simkm.kernels.models.newton import Point, Searches
from simkm.kernels.models.risk_sets import exposed_subjects, risk_sets
from simkm.kernels.numerics.elementary import exps, logs
from simkm.kernels.numerics.linear import standardise
from simkm.samples.block import Block, Samples

Ties = Literal["efron", "breslow", "exact"]

# How far x'beta may range for sums of risks to keep their digits: if subjects only join a risk
# set, and if they also leave it.
_WIDEST, _WIDEST_WITH_ENTRY = 400.0, 50.0


class PartialLikelihood(Likelihood):
    concave = True

    def __init__(self, samples: Samples, names: Sequence[str], ties: Ties) -> None:
        assert samples.covariates is not None
        stratum = extras_of(samples).stratum
        self.stratum = np.zeros((1, samples.n), np.int64) if stratum is None else stratum
        self.sets = risk_sets(samples.time, samples.event, samples.entry, self.stratum)
        self.samples, self.names, self.ties = samples, tuple(names), ties
        x = samples.covariates
        if stratum is not None:
            # Only differences within a stratum count, so each is measured from one of its deaths.
            self._origins = np.zeros((samples.rows, stratum.max() + 1, len(names)))
            row, subject = samples.event.nonzero()
            self._origins[row, stratum[row, subject]] = x[row, subject]
            x = x - np.take_along_axis(self._origins, stratum[:, :, None], 1)
        self.scores = standardise(x, exposed_subjects(self.sets))
        self.x, self.transform = self.scores.z, self.scores.mixing
        self.events, self.start = self.sets.deaths, np.zeros(self.scores.mean.shape)
        self._widest = _WIDEST if samples.entry is None else _WIDEST_WITH_ENTRY
        self._even_emphasis = ones(samples.time.shape)

    def at(self, theta: Floats, rows: Ints, emphasis: Floats | None = None) -> Point:
        weight = self._even_emphasis if emphasis is None else self.at_deaths(emphasis)
        point, efron = Point.blank(theta), self.ties == "efron"
        overflows = partial_likelihood(self.sets, self.x, rows, efron, self._widest, weight, point)
        if not overflows and self.ties != "exact":
            return point
        # Without ties all three rules agree, and the exact one's recursion would only cost time.
        steep, exact = point.loglik == np.inf, self._has_ties[rows] & (self.ties == "exact")
        for which, in_logs in ((exact & ~steep, False), (exact & steep, True)):
            if which.any():
                point.put(which, self._exactly(theta[which], rows[which], weight, in_logs))
        if (which := steep & ~exact).any():
            point.put(which, self._steeply(theta[which], rows[which], weight, efron)[0])
        return point

    def whole_searches(self, start: Floats, rows: Ints) -> Searches | None:
        if self.ties == "exact":
            return None
        searches, efron = Searches.starting_at(start), self.ties == "efron"
        settings = efron, self._widest, self._even_emphasis
        whole_searches(tuple(self.sets), self.x, rows, *settings, searches.arrays())
        return searches

    def loadings(self, row: int) -> Floats:
        return self.scores.loadings(row)

    def gram(self, row: int) -> Floats:
        return self.at(self.start[[row]], np.array([row])).information[0]

    def at_deaths(self, values: NDArray[Any]) -> NDArray[Any]:
        """From values by (row, subject) as in the sample, those by (row, death) as in `sets`."""
        return np.take_along_axis(
            values, np.take_along_axis(self.sets.source, self.sets.dead, 1), 1
        )

    def subject(self, x: Sequence[float], stratum: int) -> Floats:
        """In each row, the scores of a subject with these covariates."""
        if extras_of(self.samples).stratum is None:
            return self.scores.of(np.array(x))
        # A resample may lack the last strata, and then has no deaths in them either.
        return self.scores.of(np.array(x) - self._origins.take(stratum, axis=1, mode="clip"))

    def risk_set_means(self, theta: Floats, efron: bool) -> tuple[Floats, Floats]:
        """Each risk set's log total risk, by (row, death), and mean z, by (row, score, death)."""
        predictor = self._predictor(theta, np.arange(len(theta)))
        lines = risk_set_sums(self.sets, self.x, exps(predictor), efron)
        with np.errstate(all="ignore"):
            lines[:, :-1] /= lines[:, -1:]
        lines[:, -1] = logs(lines[:, -1])
        if (steep := np.flatnonzero(np.ptp(predictor, axis=1) > self._widest)).size:
            _, lines[steep] = self._steeply(theta[steep], steep, self._even_emphasis, efron)
        return lines[:, -1], lines[:, :-1]

    def _predictor(self, theta: Floats, rows: Ints) -> Floats:
        return (theta[:, None] @ self.x[rows])[:, 0]

    def _exactly(self, theta: Floats, rows: Ints, emphasis: Floats, in_logs: bool) -> Point:
        point, predictor = Point.blank(theta), self._predictor(theta, rows)
        risk = predictor if in_logs else exps(predictor)
        exact_likelihood(self.sets, self.x, rows, risk, in_logs, emphasis, point)
        return point

    def _steeply(
        self, theta: Floats, rows: Ints, emphasis: Floats, efron: bool
    ) -> tuple[Point, Floats]:
        point, predictor = Point.blank(theta), self._predictor(theta, rows)
        return point, steep_likelihood(self.sets, self.x, rows, predictor, efron, emphasis, point)

    @cached_property
    def _has_ties(self) -> Bools:
        return np.asarray(self.sets.share.any(axis=1))


class CoxEstimator(RegressionEstimator):
    """Base of the subjects that fit Cox's model."""

    ties: Ties = "efron"
    strata: tuple[str, ...] | None = None

    def _labels_read(self) -> tuple[str, ...]:
        return self.strata or ()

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
