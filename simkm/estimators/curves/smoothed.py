"""The locally Weibull-smoothed Kaplan-Meier estimator."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simkm.core.arrays import Floats, read_only
from simkm.estimators.curve import Curve
from simkm.kernels.curves.smoothing import broken_line, smoothing_nodes
from simkm.parts.method import CurveBatch, CurveEstimator
from simkm.samples.block import Block, Samples
from simkm.samples.columns import Columns


class SmoothedBatch(CurveBatch):
    def __init__(self, samples: Samples, extrapolate: bool) -> None:
        counts, last_time = samples.counts, samples.last_time.copy()
        self.start, self.node_time, self.node_level, ends_censored = smoothing_nodes(
            counts.start, counts.time, counts.km, last_time
        )
        self.defined_until = np.where(ends_censored & (not extrapolate), last_time, np.inf)[:, None]
        with np.errstate(divide="ignore"):
            self.x, self.y = np.log(self.node_time), np.log(-np.log(self.node_level))

    def survival(self, times: Floats) -> Floats:
        with np.errstate(divide="ignore", over="ignore"):
            y = broken_line(self.start, self.x, self.y, np.log(np.maximum(times, 0)))
            return np.where(times > self.defined_until, np.nan, np.exp(-np.exp(y)))

    def quantile(self, p: Floats, strict: bool = False) -> Floats:
        with np.errstate(divide="ignore", over="ignore"):
            times = np.exp(broken_line(self.start, self.y, self.x, np.log(-np.log1p(-p))))
        # The round trip through logarithms must not push the last node out of the curve's range.
        return np.where(times > self.defined_until * (1 + 1e-12), np.inf, times)

    def failures(self) -> Mapping[int, str]:
        too_few = np.diff(self.start) < 2
        at_zero = self.node_time[self.start[:-1]] == 0
        return {
            int(row): "smoothing needs a death, and another death or a censoring after it"
            if too_few[row]
            else "a Weibull curve cannot pass through a death at time 0"
            for row in np.flatnonzero(too_few | at_zero)
        }


class SmoothedKM(CurveEstimator, kind="smoothed_km"):
    """Kaplan-Meier, smoothed by a Weibull curve between each two jumps.

    Parameters
    ----------
    extrapolate : bool
        Whether to extend the last piece beyond a last time that is censored.

    References
    ----------
    Rossa, A. and Zielinski, R. A smoothed version of the Kaplan-Meier estimator.

    Examples
    --------
    >>> from simkm.estimators import SmoothedKM
    >>> SmoothedKM(extrapolate=True)
    SmoothedKM(extrapolate=True)
    """

    extrapolate: bool = False

    def _fit(self, block: Block) -> SmoothedBatch:
        return SmoothedBatch(block.target, self.extrapolate)


class SmoothedCurve(Curve):
    """A fitted smoothed curve."""

    _label = "smoothed"

    @property
    def nodes(self) -> tuple[Floats, Floats]:
        """The (times, survival probabilities) that the curve passes through."""
        return read_only(self._curves.node_time), read_only(self._curves.node_level)


def smoothed_km(
    time: ArrayLike,
    event: ArrayLike,
    *,
    extrapolate: bool = False,
    data: Any = None,
    counts: ArrayLike | None = None,
) -> SmoothedCurve:
    """The smoothed Kaplan-Meier curve of Rossa and Zielinski.

    It joins the midpoints of KM's jumps by Weibull curves. After a last time that is censored
    it is undefined (NaN), unless `extrapolate` extends the last piece.

    Parameters
    ----------
    time, event : array_like or str
        Each subject's last time, and whether it is a death (1) or a censoring (0).
    extrapolate : bool
        Whether to extend the last piece beyond a last time that is censored.
    data : data frame or mapping, optional
        A table of pandas, polars or Arrow. With it, any column can be given by its name.
    counts : array_like or str, optional
        How many subjects each row stands for.

    Returns
    -------
    SmoothedCurve
        The curve, with the `nodes` that it passes through.

    References
    ----------
    Rossa, A. and Zielinski, R. A smoothed version of the Kaplan-Meier estimator.

    Examples
    --------
    >>> import simkm
    >>> from simkm import smoothed_km
    >>> treated = simkm.datasets.load("leukemia").query("arm == '6-mp'")
    >>> smoothed_km(treated.time, treated.relapsed).survival([17, 20, 25]).round(3).tolist()
    [0.645, 0.607, 0.484]
    """
    estimator = SmoothedKM(extrapolate=extrapolate)
    return SmoothedCurve._fitted(estimator, Columns(time, event, data=data, counts=counts).samples)
