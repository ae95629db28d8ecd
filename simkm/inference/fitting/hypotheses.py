"""The Wald, score and likelihood-ratio statistics of a linear hypothesis, for any likelihood."""

from typing import Literal, NamedTuple

import numpy as np

from simkm.core.arrays import Bools, Floats
from simkm.inference.fitting.chi_square import quadratic_form
from simkm.inference.fitting.newton import Likelihood, Maximum, confined, maximise
from simkm.kernels.models.newton import Point

Method = Literal["likelihood_ratio", "wald", "score"]


class Hypothesis(NamedTuple):
    """That `axes @ theta = value` in each row. A row's axes are orthonormal, or else zero."""

    axes: Floats
    value: Floats

    @classmethod
    def of(cls, contrasts: Floats, value: Floats | float = 0.0) -> "Hypothesis":
        """From any contrasts of theta, by (row, contrast, parameter), by Gram and Schmidt."""
        lines = np.empty((*contrasts.shape[:2], contrasts.shape[2] + 1))
        lines[:, :, :-1], lines[:, :, -1] = contrasts, value
        for k in range(lines.shape[1]):
            line, earlier = lines[:, k : k + 1], lines[:, :k]
            # The second pass removes what rounding left of the earlier axes.
            for _ in range(2 if k else 0):
                line -= line[:, :, :-1] @ earlier[:, :, :-1].mT @ earlier
            length = np.hypot.reduce(np.abs(line[:, :, :-1]), axis=2, keepdims=True)
            line /= np.where(length > 0, length, 1.0)
        return cls(lines[:, :, :-1], lines[:, :, -1])

    @property
    def within(self) -> Floats:
        """The projectors onto the directions that stay free."""
        return np.eye(self.axes.shape[2]) - self.axes.mT @ self.axes

    def distance(self, theta: Floats) -> Floats:
        return np.asarray(np.vecdot(self.axes, theta[:, None]) - self.value)


def only(transform: Floats, free: Bools) -> Floats:
    """The projectors that leave these parameters free, and hold the others at zero."""
    return Hypothesis.of(transform * ~free[..., None]).within


def restricted(likelihood: Likelihood, hypothesis: Hypothesis) -> Maximum:
    """The maximum under the hypothesis."""
    correction = hypothesis.distance(likelihood.start)[:, None] @ hypothesis.axes
    return maximise(likelihood, likelihood.start - correction[:, 0], within=hypothesis.within)


def statistic(method: Method, larger: Maximum, smaller: Point, hypothesis: Hypothesis) -> Floats:
    """The statistic of a hypothesis under which `smaller` is the maximum; NaN where undefined.

    Only Wald's needs a finite estimate. Under separation the likelihood ratio is that of the
    supremum, and the score statistic does not look at the larger model's fit at all.
    """
    if method == "wald":
        covariance = hypothesis.axes @ larger.theta_covariance @ hypothesis.axes.mT
        found, _ = quadratic_form(hypothesis.distance(larger.theta), covariance)
        return np.where(larger.converged, found, np.nan)
    if method == "score":
        free = confined(smaller, larger.within)
        found, rank = quadratic_form(free.score, free.information)
        return np.where(larger.identified & (rank == free.score.shape[1]), found, np.nan)
    with np.errstate(invalid="ignore"):
        found = np.maximum(2 * (larger.last.loglik - smaller.loglik), 0.0)
    return np.where(larger.at_supremum, found, np.nan)


def tested(method: Method, larger: Maximum, hypothesis: Hypothesis) -> tuple[Floats, Maximum]:
    """The statistic, and the fit that it rests on: that under the hypothesis, but for Wald's."""
    smaller = larger if method == "wald" else restricted(larger.likelihood, hypothesis)
    found = statistic(method, larger, smaller.last, hypothesis)
    return np.where(smaller.at_supremum, found, np.nan), smaller
