"""The exponential model."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simkm.core.arrays import Floats
from simkm.estimators.curve import Curve
from simkm.estimators.intervals import METHODS
from simkm.estimators.wald import WaldBatch
from simkm.parts.method import CurveEstimator
from simkm.samples.block import Block, Samples
from simkm.samples.columns import Columns


class ExponentialBatch(WaldBatch):
    def __init__(self, samples: Samples) -> None:
        at_risk = samples.time if samples.entry is None else samples.time - samples.entry
        self.exposure = at_risk.sum(axis=1, keepdims=True)
        self.deaths = np.count_nonzero(samples.event, axis=1, keepdims=True)
        self.rate = self.deaths / np.where(self.exposure > 0, self.exposure, np.nan)

    def survival(self, times: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.exp(-self.rate * np.clip(times, 0, np.finfo(np.float64).max))

    def quantile(self, p: Floats, strict: bool = False) -> Floats:
        with np.errstate(divide="ignore"):
            return -np.log1p(-p) / np.where((p == 0) & (self.rate == 0), 1, self.rate)

    def log_variance_at(self, times: Floats) -> Floats:
        # The variance of the logarithm of the rate is 1 / deaths.
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.log(self.survival(times)) ** 2 / self.deaths

    def failures(self) -> Mapping[int, str]:
        reason = "every time is 0, so the exponential model has no rate"
        return dict.fromkeys(np.flatnonzero(self.exposure == 0).tolist(), reason)


class ExponentialModel(CurveEstimator, kind="exponential_model"):
    """The exponential law, fitted by maximum likelihood.

    It has no settings.

    References
    ----------
    Kalbfleisch and Prentice (2002). The Statistical Analysis of Failure Time Data, second edition.
    Wiley.

    Examples
    --------
    >>> from simkm.estimators import ExponentialModel
    >>> ExponentialModel().kind
    'exponential_model'
    """

    _interval_methods = METHODS
    _handles_entry = True

    def _fit(self, block: Block) -> ExponentialBatch:
        return ExponentialBatch(block.target)


class ExponentialCurve(Curve):
    """A fitted exponential law."""

    _label = "exponential"
    _shown = ("rate", "mean")

    @property
    def rate(self) -> float:
        """Deaths over the total time at risk."""
        return float(self._curves.rate[0, 0])

    @property
    def mean(self) -> float:
        """1 / rate, which is infinite when nobody died."""
        return 1 / self.rate if self.rate else math.inf


def exponential_model(
    time: ArrayLike,
    event: ArrayLike,
    *,
    entry: ArrayLike | None = None,
    data: Any = None,
    counts: ArrayLike | None = None,
) -> ExponentialCurve:
    """The exponential law with the maximum-likelihood rate.

    Parameters
    ----------
    time, event : array_like or str
        Each subject's last time, and whether it is a death (1) or a censoring (0).
    entry : array_like or str, optional
        Times of late entry. A subject is at risk in (entry, time].
    data : data frame or mapping, optional
        A table of pandas, polars or Arrow. With it, any column can be given by its name.
    counts : array_like or str, optional
        How many subjects each row stands for.

    Returns
    -------
    ExponentialCurve
        The curve, with its `rate` (deaths over the total time at risk) and `mean`.

    References
    ----------
    Kalbfleisch and Prentice (2002). The Statistical Analysis of Failure Time Data, second edition.
    Wiley.

    Examples
    --------
    >>> from simkm import exponential_model
    >>> exponential_model([3, 5, 6, 12, 22, 37], [0, 0, 1, 0, 1, 0]).mean
    42.5
    """
    columns = Columns(time, event, entry, data=data, counts=counts)
    return ExponentialCurve._fitted(ExponentialModel(), columns.samples)
