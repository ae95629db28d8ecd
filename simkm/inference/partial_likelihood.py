"""Cox's partial likelihood for a block of samples, and what the subjects that use it share."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from simkm.core.arrays import Bools, Floats, Ints
from simkm.core.errors import InputError
from simkm.inference.model_samples import extras_of
from simkm.inference.newton import Likelihood, Maximum, maximise
from simkm.inference.regression import RegressionEstimator
from simkm.kernels.cox import partial_likelihood, risk_set_sums
from simkm.kernels.cox_exact import BRESLOW, EFRON, EXACT, recursive_likelihood
from simkm.kernels.elementary import exps
from simkm.kernels.linear import standardise
from simkm.kernels.newton import Point
from simkm.kernels.risk_sets import exposed_subjects, risk_sets
from simkm.samples.block import Block, Samples

Ties = Literal["efron", "breslow", "exact"]

_RULES = {"breslow": BRESLOW, "efron": EFRON, "exact": EXACT}
# How far x'beta may stray from its mean for sums of risks to keep their digits: if subjects only
# join a risk set, and if they also leave it.
_WIDEST, _WIDEST_WITH_ENTRY = 200.0, 25.0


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
        self._even_emphasis = np.ones(samples.time.shape)

    def at(self, theta: Floats, rows: Ints, emphasis: Floats | None = None) -> Point:
        weight = self._even_emphasis if emphasis is None else self.at_deaths(emphasis)
        point, efron = Point.blank(theta), self.ties == "efron"
        steep = partial_likelihood(self.sets, self.x, rows, efron, self._widest, weight, point)
        if steep or self.ties == "exact":
            in_logs = point.loglik == np.inf
            self._by_recursion(point, in_logs, rows, weight, in_logs=True)
            if self.ties == "exact":
                # Without ties all three rules agree, and the recursion would only cost time.
                self._by_recursion(
                    point, self._has_ties[rows] & ~in_logs, rows, weight, in_logs=False
                )
        return point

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
        predictor = (theta[:, None] @ self.x)[:, 0]
        with np.errstate(all="ignore"):
            lines = risk_set_sums(self.sets, self.x, np.exp(predictor), efron)
            lines[:, :-1] /= lines[:, -1:]
            lines[:, -1] = np.log(lines[:, -1])
        if (steep := np.flatnonzero(np.abs(predictor).max(axis=1) > self._widest)).size:
            rule, weight = EFRON if efron else BRESLOW, self._even_emphasis
            *_, lines[steep] = recursive_likelihood(
                self.sets, self.x, steep, predictor[steep], True, rule, weight
            )
        return lines[:, -1], lines[:, :-1]

    def _by_recursion(
        self, point: Point, which: Bools, rows: Ints, emphasis: Floats, in_logs: bool
    ) -> None:
        """Redo some rows of `point`."""
        if not which.any():
            return
        rows, rule = rows[which], _RULES[self.ties]
        predictor = (point.theta[which, None] @ self.x[rows])[:, 0]
        risk = predictor if in_logs else exps(predictor)
        found = recursive_likelihood(self.sets, self.x, rows, risk, in_logs, rule, emphasis)
        point.loglik[which], point.score[which], point.information[which], _ = found

    @cached_property
    def _has_ties(self) -> Bools:
        return np.asarray(self.sets.share.any(axis=1))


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
