"""Pointwise intervals for a survival probability, from the variance of its logarithm."""

import numpy as np

from simkm.core.arrays import Floats
from simkm.core.values import normal_quantile

METHODS = ("log-log", "log", "linear")


def survival_limits(
    survival: Floats, log_variance: Floats, level: float, method: str
) -> tuple[Floats, Floats]:
    """Wald limits on the scale that `method` names, cut to [0, 1].

    Where the estimate is 0 or 1 the variance says nothing, and both limits equal the estimate.
    """
    margin = normal_quantile(level) * np.sqrt(log_variance)
    with np.errstate(all="ignore"):
        if method == "linear":
            lower, upper = survival * (1 - margin), survival * (1 + margin)
        elif method == "log":
            lower, upper = survival * np.exp(-margin), survival * np.exp(margin)
        else:
            power = np.exp(-margin / np.log(survival))
            lower, upper = survival**power, survival ** (1 / power)
    inside = (survival > 0) & (survival < 1)
    return (
        np.where(inside, np.maximum(lower, 0), survival),
        np.where(inside, np.minimum(upper, 1), survival),
    )
