"""Kaplan-Meier with a tail that is averaged over thresholds and families."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from simkm.core.arrays import Floats
from simkm.core.notes import warn
from simkm.core.values import normal_quantile
from simkm.estimators.curve import Curve
from simkm.estimators.curves.kaplan_meier import KaplanMeierBatch
from simkm.kernels.tails import averaged_tail as kernels
from simkm.kernels.tails.averaged_tail import (
    CENTRE,
    CRITERION,
    DEATHS,
    FAMILY,
    LEVEL,
    SLOPE,
    SLOPE_VARIANCE,
    THRESHOLD,
)
from simkm.lifetimes.base import first_time
from simkm.parts.method import CurveBatch, CurveEstimator
from simkm.samples.block import Block, Samples
from simkm.samples.columns import Columns

if TYPE_CHECKING:
    import pandas

Pooling = Literal["hazard", "survival"]

# Kaplan-Meier is followed until this many times the root of n are left.
_LEFT_AT_RISK = 2
# Akaike's weights are taken to this power, since no candidate is believed to be true.
_TEMPERING = 1 / 3
# A small S can be overstated by much and understated by little, so in the mean hazard a rising
# candidate's weight is multiplied by this, and a falling one's divided.
_CAUTION = 1.5
# Gauss and Hermite's three points for a standard normal variable, and their weights.
_NODES, _NODE_WEIGHTS = np.array([-math.sqrt(3), 0, math.sqrt(3)]), np.array([1, 4, 1]) / 6


class AveragedTailBatch(CurveBatch):
    """Kaplan-Meier up to each row's `start`, and the pooled candidates after it."""

    def __init__(self, samples: Samples, pooling: Pooling) -> None:
        self._by_survival = pooling == "survival"
        time, event = samples.ordered
        in_body = samples.n - math.floor(_LEFT_AT_RISK * math.sqrt(samples.n))
        self.start = time[:, in_body - 1].copy() if in_body > 0 else np.zeros(samples.rows)
        self.unit = np.where(samples.last_time > 0, samples.last_time, 1.0)
        self.body = KaplanMeierBatch(samples)
        self._entry = samples.counts.locate_each(self.start)
        self.at_start = self.body.steps[self._entry][:, None]

        shape = samples.rows, len(kernels.FAMILIES) * kernels.PIECES, kernels.FIELDS
        self.fits = fits = np.zeros(shape)
        kernels.fit_candidates(time, event, self.start, self._by_survival, fits)
        with np.errstate(divide="ignore", invalid="ignore"):
            criterion = np.where(fits[..., DEATHS] > 0, fits[..., CRITERION], np.inf)
            excess = criterion - criterion.min(axis=1, keepdims=True)
            support = _shares(np.exp(-_TEMPERING * excess / 2))
            variance = 1 / fits[..., DEATHS] + fits[..., CENTRE] ** 2 * fits[..., SLOPE_VARIANCE]
            if self._by_survival:
                self.weights = self._interval_weights = _shares(support / variance)
            else:
                self.weights = _shares(support / variance * _CAUTION ** np.sign(fits[..., SLOPE]))
                self._interval_weights = support

    def survival(self, times: Floats) -> Floats:
        tail = self.at_start * np.exp(-self._added_hazard(times))
        return np.where(times > self.start[:, None], tail, self.body.survival(times))

    def quantile(self, p: Floats, strict: bool = False) -> Floats:
        in_body, start = self.body.quantile(p, strict), self.start[:, None]
        with np.errstate(divide="ignore", invalid="ignore"):
            needed = np.log(self.at_start) - np.log1p(-p)

        def is_reached(times: Floats) -> Any:
            added = self._added_hazard(times)
            return added > np.maximum(needed, 0) if strict else added >= needed

        in_tail = np.maximum(first_time(is_reached, in_body.shape), start)
        return np.where(in_body <= start, in_body, in_tail)

    def interval(self, times: Floats, level: float, method: str) -> tuple[Floats, Floats]:
        limits = np.array(self.body.interval(times, level, "log-log"))
        with np.errstate(divide="ignore"):
            hazard, variance = -np.log(self.at_start[:, 0]), self.body.log_variance[self._entry]
        body = np.column_stack([self.start / self.unit, hazard, variance])
        p, z = (1 - level) / 2, normal_quantile(level)
        in_units = self._in_units(times)
        kernels.mixture_limits(*self._parts(), body, in_units, p, z, self._by_survival, limits)
        # The estimate is no quantile of that mixture, and so might lie outside.
        estimate = self.survival(times)
        return np.minimum(limits[0], estimate), np.maximum(limits[1], estimate)

    def diagnostics(self) -> Mapping[str, NDArray[Any]]:
        return {"tail_start": self.start}

    def warnings(self) -> Mapping[int, str]:
        message = "no death follows time 0, so there is no hazard to extend and the tail is flat"
        return dict.fromkeys(np.flatnonzero(~self.weights.any(axis=1)).tolist(), message)

    def _in_units(self, times: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.ascontiguousarray(times / self.unit[:, None])

    def _added_hazard(self, times: Floats) -> Floats:
        """The cumulative hazard since `start`, at shared times or at each row's own."""
        added = self._in_units(times)
        kernels.pool(self.fits, self.weights, self.start / self.unit, self._by_survival, added)
        return added

    def _parts(self) -> tuple[Floats, Floats]:
        """The interval's curves and weights. Three slopes stand in for each slope's normal law."""
        fits = np.repeat(self.fits[:, :, None], _NODES.size, axis=2)
        tilt = np.sqrt(fits[..., SLOPE_VARIANCE]) * _NODES
        fits[..., SLOPE] += tilt
        fits[..., LEVEL] -= tilt * fits[..., CENTRE]
        nodes = np.where(fits[..., FAMILY] == kernels.EXPONENTIAL, _NODES == 0, _NODE_WEIGHTS)
        weights = (self._interval_weights[..., None] * nodes).reshape(len(fits), -1)
        return fits.reshape(*weights.shape, -1), weights


def _shares(values: Floats) -> Floats:
    """Each row over its sum, and zeros for a row without candidates."""
    return np.nan_to_num(values / values.sum(axis=1, keepdims=True))


class AveragedTail(CurveEstimator, kind="averaged_tail"):
    """Kaplan-Meier with a tail averaged over thresholds and families; not peer reviewed.

    `simkm.averaged_tail` states the method. The measure `intervals` scores its own interval
    under the name "mixture".

    Parameters
    ----------
    pooling : {"hazard", "survival"}
        What is averaged over the candidates. "survival" does better on real data.

    Examples
    --------
    >>> import simkm
    >>> from simkm.estimators import AveragedTail
    >>> result = simkm.run("gamma_tail", n=200, replicates=100, estimators={"own": AveragedTail()})
    >>> bool(result["mse_ratio"].sel(n=200, estimator="own", time=20) < 0.1)
    True
    """

    pooling: Pooling = "hazard"

    _interval_methods = ("mixture",)

    def _fit(self, block: Block) -> AveragedTailBatch:
        return AveragedTailBatch(block.target, self.pooling)


class AveragedTailCurve(Curve):
    """A fitted Kaplan-Meier curve with an averaged tail."""

    _label = "averaged"
    _shown = ("tail_start",)

    @property
    def pooling(self) -> str:
        """What is averaged over the candidates: "hazard" or "survival"."""
        return str(self._estimator.pooling)

    @property
    def tail_start(self) -> float:
        """The time up to which the curve is Kaplan-Meier's."""
        return float(self._curves.start[0])

    @property
    def candidates(self) -> "pandas.DataFrame":
        """Each candidate's family, threshold, deaths, hazard at the last time, and weight."""
        import pandas

        fitted = self._curves.fits[0, :, DEATHS] > 0
        fits = self._curves.fits[0, fitted]
        columns = {
            "family": np.array(kernels.FAMILIES)[fits[:, FAMILY].astype(int)],
            "threshold": fits[:, THRESHOLD],
            "deaths": fits[:, DEATHS].astype(int),
            "last_hazard": np.exp(fits[:, LEVEL]) / self._curves.unit[0],
            "weight": self._curves.weights[0, fitted],
        }
        return pandas.DataFrame(columns)

    def confidence_interval(
        self,
        t: ArrayLike,
        level: float = 0.95,
        method: str | None = None,
        *,
        resamples: int = 1000,
        seed: int = 0,
    ) -> tuple[Any, Any]:
        """Pointwise (lower, upper) limits for S(t).

        Parameters
        ----------
        method
            The default, "mixture", is Kaplan-Meier's log-log interval up to `tail_start`. After it,
            it spans the candidates that fit the data, and widens with the distance. "bootstrap"
            gives percentile limits from `resamples` resamples, which miss too often in the tail.
        """
        limits = super().confidence_interval(t, level, method, resamples=resamples, seed=seed)
        if method == "bootstrap" and np.any(self._times(t) > self.tail_start):
            warn(
                "bootstrap limits leave out the doubt about the tail's form, and can cover far "
                "less often than their level says; the default method allows for it"
            )
        return limits


def averaged_tail(
    time: ArrayLike | str,
    event: ArrayLike | str,
    *,
    pooling: Pooling = "hazard",
    data: Any = None,
    counts: ArrayLike | str | None = None,
) -> AveragedTailCurve:
    """Kaplan-Meier where the data speak, and then an average over thresholds and tail families.

    The method is simkm's own, and has not been peer reviewed. For real data choose
    `pooling="survival"`, and try it on your own with `simkm.backtest`.

    Parameters
    ----------
    time, event : array_like
        Each subject's last time, and whether it is a death (1) or a censoring (0).
    pooling : {"hazard", "survival"}
        What is averaged over the candidates. With "hazard" everyone dies in the end, which suits
        the usual simulated laws but is too gloomy on real data. With "survival" the curve may
        level off.
    data : data frame or mapping, optional
        A table of pandas, polars or Arrow. With it, any column can be given by its name.
    counts : array_like, optional
        How many subjects each row stands for.

    Returns
    -------
    AveragedTailCurve
        A curve, with `tail_start` and the table of its `candidates`.

    Notes
    -----
    Follow-up is cut into ten pieces with equal numbers of deaths. An exponential hazard is fitted
    from the beginning of each piece on, and a Weibull and a Gompertz hazard wherever five pieces
    remain. A candidate's weight is exp(-(deviance + 2 pieces left out) / 6), over the variance of
    its log hazard at the last time. The curve is Kaplan-Meier's until 2 sqrt(n) subjects are left.

    With "survival" it then follows the weighted mean of the candidates' curves, in which no hazard
    rises after the last time. With "hazard" it follows their weighted mean hazard; no candidate may
    level off, and a weight is multiplied by 3/2 if the hazard rises and by 2/3 if it falls.

    Examples
    --------
    >>> from simkm import averaged_tail
    >>> from simkm import datasets
    >>> arm = datasets.load("pbc").query("arm == 'placebo'")
    >>> curve = averaged_tail("days", "died", data=arm)
    >>> curve
    AveragedTailCurve(n=154, events=60, tail_start=3388)
    >>> round(curve.survival(7300), 2)
    0.2
    >>> round(averaged_tail("days", "died", data=arm, pooling="survival").survival(7300), 2)
    0.23
    """
    columns = Columns(time, event, data=data, counts=counts)
    return AveragedTailCurve._fitted(AveragedTail(pooling=pooling), columns.samples)
