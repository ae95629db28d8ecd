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
from simkm.kernels.cox import fill_risks, partial_likelihood, risk_set_sums
from simkm.kernels.cox_exact import BRESLOW, EFRON, EXACT, recursive_likelihood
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

    def at(self, theta: Floats, rows: Ints, emphasis: Floats | None = None) -> Point:
        sets, (risk, steep) = self.sets, self._risks(theta, rows)
        weight = self._even_emphasis if emphasis is None else self.at_deaths(emphasis)
        point = Point(
            theta, *partial_likelihood(sets, self.x, rows, risk, self.ties == "efron", weight)
        )
        # Without ties all three rules agree, and the recursion would only cost time.
        if self.ties == "exact":
            tied = self._has_ties[rows]
            self._by_recursion(point, tied if steep is None else tied & ~steep, rows, risk, weight)
        if steep is not None:
            self._by_recursion(point, steep, rows, risk, weight, in_logs=True)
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
        risk, steep = self._risks(theta, np.arange(len(theta)))
        lines = risk_set_sums(self.sets, self.x, risk, efron)
        with np.errstate(all="ignore"):
            lines[:, :-1] /= lines[:, -1:]
            lines[:, -1] = np.log(lines[:, -1])
        if steep is not None:
            rows, rule = np.flatnonzero(steep), EFRON if efron else BRESLOW
            *_, lines[rows] = recursive_likelihood(
                self.sets, self.x, rows, risk[rows], True, rule, self._even_emphasis
            )
        return lines[:, -1], lines[:, :-1]

    def _risks(self, theta: Floats, rows: Ints) -> tuple[Floats, Bools | None]:
        """exp(x'beta), relative to the mean covariates; and any rows that hold its logarithm."""
        risk, steep = np.zeros((rows.size, self.samples.n)), np.empty(rows.size, np.bool_)
        widest = _WIDEST if self.samples.entry is None else _WIDEST_WITH_ENTRY
        return risk, steep if fill_risks(self.x, rows, theta, widest, risk, steep) else None

    def _by_recursion(
        self,
        point: Point,
        which: Bools,
        rows: Ints,
        risk: Floats,
        emphasis: Floats,
        in_logs: bool = False,
    ) -> None:
        if which.any():
            point.loglik[which], point.score[which], point.information[which], _ = (
                recursive_likelihood(
                    self.sets,
                    self.x,
                    rows[which],
                    risk[which],
                    in_logs,
                    _RULES[self.ties],
                    emphasis,
                )
            )

    @cached_property
    def _has_ties(self) -> Bools:
        return np.asarray(self.sets.share.any(axis=1))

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
