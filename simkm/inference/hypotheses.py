"""The Wald, score and likelihood-ratio statistics of a linear hypothesis, for any likelihood."""

from typing import Literal

import numpy as np

from simkm.core.arrays import Floats
from simkm.inference.chi_square import quadratic_form
from simkm.inference.newton import Likelihood, Maximum, Point, confined, maximise

Method = Literal["likelihood_ratio", "wald", "score"]


def restricted(likelihood: Likelihood, constraint: Floats, value: Floats) -> Maximum:
    """The maximum where `constraint @ theta = value`. The constraint's rows are orthonormal."""
    start = likelihood.start + (value - likelihood.start @ constraint.T) @ constraint
    within = np.eye(constraint.shape[1]) - constraint.T @ constraint
    return maximise(likelihood, start, within=np.tile(within, (len(start), 1, 1)))


def statistic(
    method: Method, larger: Maximum, smaller: Point, constraint: Floats, value: Floats | float = 0.0
) -> Floats:
    """The statistic of `constraint @ theta = value`, under which `smaller` is the maximum.

    It is NaN where the larger model failed, or where the score has no positive variance.
    """
    if method == "wald":
        distance = larger.last.theta @ constraint.T - value
        found, _ = quadratic_form(distance, constraint @ larger.theta_covariance @ constraint.T)
    elif method == "score":
        free = confined(smaller, larger.within)
        found, rank = quadratic_form(free.score, free.information)
        found[rank < constraint.shape[1]] = np.nan
    else:
        found = np.maximum(2 * (larger.last.loglik - smaller.loglik), 0.0)
    return np.where(larger.converged, found, np.nan)
