"""The actuarial, or life-table, estimator."""

from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from simkm.core.arrays import Floats, Ints
from simkm.core.caching import cached_property
from simkm.core.checks import as_query_times
from simkm.core.errors import InputError
from simkm.core.values import NonNegative
from simkm.estimators.intervals import METHODS
from simkm.estimators.wald import WaldBatch, WaldCurve
from simkm.parts.method import CurveEstimator
from simkm.samples.block import Block, Samples
from simkm.samples.columns import Columns
from simkm.samples.counts import Counts
from simkm.samples.near_ties import TOLERANCE

if TYPE_CHECKING:
    import pandas

Closed = Literal["left", "right"]


class ActuarialBatch(WaldBatch):
    """Counts are (row, break), for the interval that ends at the break; none ends at break 0."""

    def __init__(self, samples: Samples, breaks: Floats, closed: Closed) -> None:
        self.breaks, rows, size = breaks, samples.rows, breaks.size
        # A break computed as 3 * 0.1 is still the time 0.3.
        ends = breaks[1:] * (1 - TOLERANCE if closed == "left" else 1 + TOLERANCE)
        cell = np.searchsorted(ends, samples.time) + 1 + (size + 1) * np.arange(rows)[:, None]
        tally = np.bincount((2 * cell + samples.event).ravel(), minlength=2 * rows * (size + 1))
        self.censored, self.deaths = np.moveaxis(tally.reshape(rows, -1, 2)[:, :-1], -1, 0)
        leaving = self.censored + self.deaths
        self.entering = samples.n - np.cumsum(leaving, axis=1) + leaving
        self.exposed = self.entering - self.censored / 2
        # It is Kaplan-Meier on these counts. With nobody left, the curve stays flat as KM's does.
        at_risk = np.where(self.entering > 0, self.exposed, 1.0)
        self.counts = Counts(
            size * np.arange(rows + 1),
            np.tile(breaks, rows),
            at_risk.ravel(),
            self.deaths.astype(np.float64).ravel(),
        )
        self.q, self.at_breaks = self.deaths / at_risk, self.counts.km.reshape(rows, size)

    @cached_property
    def q_variance(self) -> Floats:
        return self.q * (1 - self.q) / self.counts.at_risk.reshape(self.q.shape)

    def _locate(self, times: Floats) -> tuple[Ints, Floats]:
        """The break that ends each time's interval, and the share of the interval that is past."""
        position = np.interp(times, self.breaks, np.arange(self.breaks.size))
        end = np.maximum(np.ceil(position), 1).astype(np.int64)
        return end, position - (end - 1)

    def survival(self, times: Floats) -> Floats:
        end, share = self._locate(times)
        values = self.at_breaks[:, end - 1] * (1 - share * self.q[:, end])
        return np.where((times > self.breaks[-1] * (1 + TOLERANCE)) & (values > 0), np.nan, values)

    def log_variance_at(self, times: Floats) -> Floats:
        """Greenwood's sum over the past intervals, and the delta method within the current one."""
        end, share = self._locate(times)
        past = self.counts.greenwood.reshape(self.q.shape)[:, end - 1]
        alive = 1 - share * self.q[:, end]
        return past + share**2 * self.q_variance[:, end] / np.where(alive > 0, alive, 1) ** 2

    def quantile(self, p: Floats, strict: bool = False) -> Floats:
        reached = self.counts.quantiles(self.counts.km, p, strict)
        end = np.searchsorted(self.breaks, reached).clip(1, self.breaks.size - 1)
        before, after = (np.take_along_axis(self.at_breaks, j, axis=1) for j in (end - 1, end))
        share = np.clip((before - 1 + p) / np.where(before > after, before - after, 1), 0, 1)
        inside = self.breaks[end - 1] + share * np.diff(self.breaks)[end - 1]
        return np.where(np.isinf(reached), np.inf, inside)


class Actuarial(CurveEstimator, kind="actuarial"):
    """The life-table estimator.

    Parameters
    ----------
    breaks : list of float
        The ends of the intervals, in increasing order. The first interval starts at 0.
    closed : {"left", "right"}
        Where a time on a break belongs: "left" makes the intervals [a, b), "right" (a, b].

    References
    ----------
    Cutler, S. J. and Ederer, F. (1958). Maximum utilization of the life table method in analyzing
    survival. Journal of Chronic Diseases 8, 699-712.

    Examples
    --------
    >>> from simkm.estimators import Actuarial
    >>> Actuarial(breaks=[1, 2, 5])
    Actuarial(breaks=(1.0, 2.0, 5.0))
    """

    breaks: tuple[NonNegative, ...]
    closed: Closed = "left"

    _interval_methods = METHODS

    def _check(self) -> None:
        if not any(self.breaks) or (np.diff(self.breaks) <= 0).any():
            raise InputError("breaks must increase, and reach beyond 0")

    def _fit(self, block: Block) -> ActuarialBatch:
        return ActuarialBatch(block.target, np.union1d(0.0, self.breaks), self.closed)


class ActuarialCurve(WaldCurve):
    """A fitted life table. Its curve is straight between breaks, and NaN after the last."""

    _label = "actuarial"
    _shown = ("median",)

    @property
    def median(self) -> float:
        """Where the curve reaches one half; infinity if it does not."""
        return float(self.quantile(0.5))

    def table(self) -> "pandas.DataFrame":
        """One row for each interval that somebody enters.

        `survival` is at the interval's end, and `hazard` at its midpoint.
        """
        import pandas

        fit = self._curves
        ends = 1 + np.flatnonzero(fit.entering[0, 1:])
        start, end, q = fit.breaks[ends - 1], fit.breaks[ends], fit.q[0, ends]
        counts = ("entering", "deaths", "censored", "exposed")
        return pandas.DataFrame(
            {
                "start": start,
                "end": end,
                **{name: getattr(fit, name)[0, ends] for name in counts},
                "death_probability": q,
                **self._columns(end),
                "hazard": q / (1 - q / 2) / (end - start),
                "hazard_se": np.sqrt(fit.q_variance[0, ends]) / (1 - q / 2) ** 2 / (end - start),
            }
        )

    def _jumps(self) -> Floats:
        return np.asarray(self._curves.breaks)


def actuarial(
    time: ArrayLike,
    event: ArrayLike,
    breaks: ArrayLike,
    *,
    closed: Closed = "left",
    data: Any = None,
    counts: ArrayLike | None = None,
) -> ActuarialCurve:
    """The life-table estimate, in which the censored count as exposed for half their interval.

    Parameters
    ----------
    time, event : array_like or str
        Each subject's last time, and whether it is a death (1) or a censoring (0).
    breaks : array_like
        The ends of the intervals, in increasing order. The first interval starts at 0.
    closed : {"left", "right"}
        Where a time on a break belongs: "left" makes the intervals [a, b), "right" (a, b].
    data : data frame or mapping, optional
        A table of pandas, polars or Arrow. With it, any column can be given by its name.
    counts : array_like or str, optional
        How many subjects each row stands for.

    Returns
    -------
    ActuarialCurve
        The curve, whose `table` has a row for each interval.

    References
    ----------
    Cutler, S. J. and Ederer, F. (1958). Maximum utilization of the life table method in analyzing
    survival. Journal of Chronic Diseases 8, 699-712.

    Examples
    --------
    >>> from simkm import actuarial
    >>> fit = actuarial([3, 5, 6, 12, 22, 37], [0, 0, 1, 0, 1, 0], breaks=[0, 10, 20, 30])
    >>> fit.survival([10, 25, 30]).round(6).tolist()
    [0.8, 0.6, 0.4]
    """
    ends: Any = as_query_times(breaks, "breaks").tolist()
    estimator = Actuarial(breaks=ends, closed=closed)
    return ActuarialCurve._fitted(estimator, Columns(time, event, data=data, counts=counts).samples)
