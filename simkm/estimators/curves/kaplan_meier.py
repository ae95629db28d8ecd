"""The Kaplan-Meier estimator."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, cast

import numpy as np
from numpy.typing import ArrayLike

from simkm.core.arrays import Bools, Floats
from simkm.core.caching import built
from simkm.core.errors import InputError
from simkm.core.notes import warn
from simkm.core.settings import convert
from simkm.core.values import NonNegative, Probability, normal_quantile
from simkm.estimators.curves.steps import StepBatch, StepCurve
from simkm.estimators.intervals import METHODS
from simkm.kernels.curves.area import area_with_variance
from simkm.parts.method import CurveEstimator
from simkm.samples.block import Block, Resamples, Samples
from simkm.samples.columns import Columns
from simkm.samples.near_ties import is_before

Tail = Literal["flat", "zero", "undefined"]


class KaplanMeierBatch(StepBatch):
    def __init__(self, samples: Samples, tail: Tail = "flat", given: float | None = None) -> None:
        counts = samples.counts if given is None else samples.counts.after(given)
        super().__init__(counts, counts.km)
        self.samples, self.tail, self.given = samples, tail, given

    @property
    def last_time(self) -> Floats:
        return self.samples.last_time[:, None]

    @property
    def log_variance(self) -> Floats:
        return self.counts.greenwood

    def survival(self, times: Floats) -> Floats:
        values = super().survival(times)
        if self.tail == "zero":
            values[times >= self.last_time] = 0.0
        elif self.tail == "undefined":
            values[is_before(self.last_time, times) & (values > 0)] = np.nan
        if self.given is not None:
            values[list(self.failures())] = np.nan
        return values

    def quantile(self, p: Floats, strict: bool = False) -> Floats:
        quantiles = super().quantile(p, strict)
        quantiles[list(self.failures())] = np.nan
        return np.minimum(quantiles, self.last_time) if self.tail == "zero" else quantiles

    def failures(self) -> Mapping[int, str]:
        if self.given is None:
            return {}
        reason = f"nobody is observed after given = {self.given:g}"
        return dict.fromkeys(np.flatnonzero(self.samples.last_time <= self.given).tolist(), reason)

    def warnings(self) -> Mapping[int, str]:
        return self.emptied_early(remedy="given")

    def emptied_early(self, remedy: str | None = None, before: float = np.inf) -> dict[int, str]:
        """A warning for each curve that late entry leaves at 0. `remedy` is a setting's name."""
        if self.samples.entry is None:
            return {}
        times, warnings = self.quantile(np.ones(1))[:, 0], {}
        for row in np.flatnonzero(times < np.minimum(self.samples.last_time, before)).tolist():
            warnings[row] = (
                f"everyone at risk dies at time {times[row]:g}, before others enter, so the curve "
                "is 0 from there on"
            )
            if remedy is not None:
                warnings[row] += f"; pass {remedy}={times[row]:g} to condition on survival past it"
        return warnings

    def ends_before(self, tau: Any) -> Bools:
        """Whether each curve is still above 0 where its follow-up ends, short of `tau`."""
        return is_before(self.samples.last_time, tau) & (self.steps[self.counts.start[1:] - 1] > 0)

    def held_level(self, tau: float, whose: str = "") -> dict[int, str]:
        """A warning for each area that reaches beyond follow-up."""
        rows = np.flatnonzero(self.ends_before(tau) & (self.tail == "flat")).tolist()
        return {
            row: f"follow-up{whose} ends at {self.samples.last_time[row]:g}, so its curve is held "
            f"level from there to tau = {tau:g}"
            for row in rows
        }

    def area(self, begin: float, end: float | None) -> tuple[Floats, Floats]:
        """The integral of each curve up to `end` (None: its last time), and its standard error."""
        last, counts = self.last_time[:, 0], self.counts
        ends = last.copy() if end is None else np.full(last.size, end)
        if self.tail == "zero":
            ends = np.minimum(ends, last)
        area, variance = area_with_variance(
            counts.start, counts.time, self.steps, counts.greenwood_terms, begin, ends
        )
        if self.tail == "undefined":
            area[self.ends_before(ends)] = np.nan
        area[list(self.failures())] = np.nan
        return area, np.where(np.isnan(area), np.nan, np.sqrt(variance))


class KaplanMeier(CurveEstimator, kind="kaplan_meier"):
    """Kaplan-Meier, with Greenwood's intervals.

    Parameters
    ----------
    tail : {"flat", "zero", "undefined"}
        What follows a last time that is censored: the last value, zero, or NaN.
    given : float, optional
        Estimate P(X > t | X > given), as is usual when few have entered at early times.

    References
    ----------
    Kaplan, E. L. and Meier, P. (1958). Nonparametric estimation from incomplete observations.
    Journal of the American Statistical Association 53, 457-481.

    Examples
    --------
    >>> from simkm.estimators import KaplanMeier
    >>> KaplanMeier(tail="zero")
    KaplanMeier(tail='zero')
    """

    tail: Tail = "flat"
    given: NonNegative | None = None

    _interval_methods = METHODS
    _handles_entry = True

    def _fit(self, block: Block) -> KaplanMeierBatch:
        return KaplanMeierBatch(block.target, self.tail, self.given)

    def _resampled_survival(self, resamples: Block, times: Floats) -> Floats:
        if self.tail == "flat" and self.given is None and resamples.target.entry is None:
            return cast(Resamples, resamples.target).curves.survival(times)
        return super()._resampled_survival(resamples, times)

    def _survived_to(self) -> float | None:
        return self.given


@dataclass(frozen=True)
class MeanEstimate:
    """A mean survival time, restricted to times up to `tau`."""

    estimate: float
    se: float
    tau: float

    def confidence_interval(self, level: float = 0.95) -> tuple[float, float]:
        """Wald (lower, upper) limits."""
        margin = normal_quantile(convert(Probability, level, "level")) * self.se
        return self.estimate - margin, self.estimate + margin


class KaplanMeierCurve(StepCurve):
    """A fitted Kaplan-Meier curve."""

    _label = "km"
    _shown = ("median",)

    @property
    def median(self) -> float:
        """The first time at which the curve is at or below one half; infinity if there is none."""
        return float(self.quantile(0.5))

    def restricted_mean(self, tau: float | None = None) -> MeanEstimate:
        """The area under the curve from 0 to `tau`, which is by default the last time."""
        return self._mean(self._curves, 0.0, tau)

    def mean_residual_life(self, t: float, tau: float | None = None) -> MeanEstimate:
        """The further time that a survivor at t can expect, counted up to `tau`."""
        t = float(self._times(convert(NonNegative, t, "t"))[0])
        if t >= self.last_time:
            raise InputError(f"nobody is observed after t = {t:g}: the last is {self.last_time:g}")
        given = max(t, self._estimator.given or 0.0)
        return self._mean(KaplanMeierBatch(self._block.target, self._estimator.tail, given), t, tau)

    def _mean(self, curves: KaplanMeierBatch, begin: float, tau: float | None) -> MeanEstimate:
        end = self.last_time if tau is None else convert(NonNegative, tau, "tau")
        end = float(self._times(end)[0])
        if end < begin:
            raise InputError(f"tau ({end:g}) must not come before t ({begin:g})")
        area, se = curves.area(begin, end)
        if np.isnan(area[0]):
            raise InputError(f"the curve is undefined after {self.last_time:g}, but tau is {end:g}")
        for message in curves.held_level(end).values():
            warn(message)
        return MeanEstimate(float(area[0]), float(se[0]), end)


def kaplan_meier(
    time: ArrayLike,
    event: ArrayLike,
    *,
    entry: ArrayLike | None = None,
    tail: Tail = "flat",
    given: float | None = None,
    data: Any = None,
    counts: ArrayLike | None = None,
) -> KaplanMeierCurve:
    """The product-limit estimate of Kaplan and Meier (1958).

    Parameters
    ----------
    time, event : array_like or str
        Each subject's last time, and whether it is a death (1) or a censoring (0).
    entry : array_like or str, optional
        Times of late entry. A subject is at risk in (entry, time].
    tail : {"flat", "zero", "undefined"}
        What follows a last time that is censored: the last value, zero, or NaN.
    given : float, optional
        Estimate P(X > t | X > given), as is usual when few have entered at early times.
    data : data frame or mapping, optional
        A table of pandas, polars or Arrow. With it, any column can be given by its name.
    counts : array_like or str, optional
        How many subjects each row stands for.

    Returns
    -------
    KaplanMeierCurve
        The curve, with Greenwood's standard errors, intervals, quantiles and restricted means.

    References
    ----------
    Kaplan, E. L. and Meier, P. (1958). Nonparametric estimation from incomplete observations.
    Journal of the American Statistical Association 53, 457-481.

    Examples
    --------
    >>> from simkm import kaplan_meier
    >>> km = kaplan_meier([3, 5, 6, 12, 22, 37], [0, 0, 1, 0, 1, 0])
    >>> km.survival([6, 22]).tolist()
    [0.75, 0.375]
    >>> km
    KaplanMeierCurve(n=6, events=2, median=22)
    """
    estimator = built(KaplanMeier, tail=tail, given=given)
    columns = Columns(time, event, entry, data=data, counts=counts)
    if estimator.given is not None:
        estimator = replace(estimator, given=columns.tied(estimator.given))
    return KaplanMeierCurve._fitted(estimator, columns.samples)
