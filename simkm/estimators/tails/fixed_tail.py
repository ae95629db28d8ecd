"""A step curve with an exponential tail beyond a threshold (SFKM)."""

from collections.abc import Mapping
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from simkm.core.arrays import Floats, Ints
from simkm.core.errors import InputError
from simkm.core.values import NonNegative, Probability
from simkm.estimators.curve import Curve
from simkm.estimators.curves.kaplan_meier import KaplanMeierBatch
from simkm.estimators.curves.nelson_aalen import FlemingHarringtonBatch
from simkm.kernels.tails.tail import attach_tails, tail_means
from simkm.parts.method import CurveBatch, CurveEstimator
from simkm.parts.source import DataShape
from simkm.samples.block import Block, Samples
from simkm.samples.columns import Columns

Body = Literal["kaplan_meier", "nelson_aalen"]
_BODIES = {"kaplan_meier": KaplanMeierBatch, "nelson_aalen": FlemingHarringtonBatch}


class TailBatch(CurveBatch):
    """Equation (3.3) for each row. An infinite threshold leaves the body as it is.

    `tail_mean`, and the `entry` of the table of counts at the threshold, are found if not given.
    """

    def __init__(
        self,
        samples: Samples,
        body: Body,
        threshold: Floats,
        tail_mean: Floats | None = None,
        entry: Ints | None = None,
    ) -> None:
        self.body, self.threshold = _BODIES[body](samples), threshold
        self.tail_mean = tail_means(*samples.ordered, threshold) if tail_mean is None else tail_mean
        entry = samples.counts.locate_each(threshold) if entry is None else entry
        self.at_threshold = self.body.steps[entry]

    def survival(self, times: Floats) -> Floats:
        curves = self.body.survival(times)
        attach_tails(curves, times, self.threshold, self.at_threshold, self.tail_mean)
        return curves

    def quantile(self, p: Floats, strict: bool = False) -> Floats:
        in_body, threshold = self.body.quantile(p, strict), self.threshold[:, None]
        with np.errstate(divide="ignore", invalid="ignore"):
            hazard = np.log(self.at_threshold[:, None]) - np.log1p(-p)
            in_tail = threshold + self.tail_mean[:, None] * np.where(hazard > 0, hazard, 0)
        return np.where(in_body <= threshold, in_body, np.nan_to_num(in_tail, True, np.inf, np.inf))

    def diagnostics(self) -> Mapping[str, NDArray[Any]]:
        return {"threshold": self.threshold, "tail_mean": self.tail_mean}


class FixedTail(CurveEstimator, kind="fixed_tail"):
    """SFKM. Give the threshold, or else the quantile of the observed times' true law to use.

    Parameters
    ----------
    threshold : float, optional
        The time beyond which a fitted exponential tail replaces the step curve.
    observed_quantile : float, optional
        Put the threshold at this quantile of the true law of min(lifetime, censoring time).
        A backtest knows no law, and takes the sample's quantile.
    body : {"kaplan_meier", "nelson_aalen"}
        The curve before the threshold.

    References
    ----------
    Grama, I., Tricot, J.-M. and Petiot, J.-F. (2013). Long term survival probabilities and
    Kaplan-Meier estimator. Preprint hal-00918822, equation (3.3).

    Examples
    --------
    >>> from simkm.estimators import FixedTail
    >>> FixedTail(observed_quantile=0.8).body
    'kaplan_meier'
    """

    threshold: NonNegative | None = None
    observed_quantile: Probability | None = None
    body: Body = "kaplan_meier"

    def _check(self) -> None:
        if (self.threshold is None) == (self.observed_quantile is None):
            raise InputError("give exactly one of threshold and observed_quantile")

    def _for_data(self, shape: DataShape) -> Self:
        super()._for_data(shape)
        if self.observed_quantile is None:
            return self
        if shape.scenario is None:
            raise InputError("this setting needs the law of the censoring, which a generator hides")
        threshold = shape.scenario.target.observed_quantile(self.observed_quantile)
        return self._replace(threshold=threshold, observed_quantile=None)

    def _fit(self, block: Block) -> TailBatch:
        samples = block.target
        if self.observed_quantile is None:
            return TailBatch(samples, self.body, np.full(block.rows, self.threshold))
        # Real data have no known law, so the sample's own quantile stands in.
        return TailBatch(samples, self.body, np.quantile(samples.time, self.observed_quantile, 1))


class FixedTailCurve(Curve):
    """A fitted SFKM curve."""

    _label = "sfkm"
    _shown = ("threshold", "tail_mean")

    @property
    def threshold(self) -> float:
        """Where the exponential tail starts."""
        return float(self._curves.threshold[0])

    @property
    def tail_mean(self) -> float:
        """The mean of the tail. With no death beyond the threshold it is infinite: a flat tail."""
        return float(self._curves.tail_mean[0])


def fixed_tail(
    time: ArrayLike,
    event: ArrayLike,
    threshold: float,
    *,
    body: Body = "kaplan_meier",
    data: Any = None,
    counts: ArrayLike | None = None,
) -> FixedTailCurve:
    """Kaplan-Meier up to `threshold`, and a fitted exponential tail beyond it (SFKM).

    Parameters
    ----------
    time, event : array_like or str
        Each subject's last time, and whether it is a death (1) or a censoring (0).
    threshold : float
        Where the tail starts. Its mean is the exposure beyond this time over the deaths there.
    body : {"kaplan_meier", "nelson_aalen"}
        The curve before the threshold. The second is Fleming and Harrington's, exp(-H).
    data : data frame or mapping, optional
        A table of pandas, polars or Arrow. With it, any column can be given by its name.
    counts : array_like or str, optional
        How many subjects each row stands for.

    Returns
    -------
    FixedTailCurve
        The curve, with its `threshold` and `tail_mean`.

    References
    ----------
    Grama, I., Tricot, J.-M. and Petiot, J.-F. (2013). Long term survival probabilities and
    Kaplan-Meier estimator. Preprint hal-00918822, equation (3.3).

    Examples
    --------
    >>> from simkm import fixed_tail
    >>> fixed_tail([3, 5, 6, 12, 22, 37], [0, 0, 1, 0, 1, 0], threshold=10)
    FixedTailCurve(n=6, events=2, threshold=10, tail_mean=41)
    """
    estimator = FixedTail(threshold=threshold, body=body)
    columns = Columns(time, event, data=data, counts=counts)
    if estimator.threshold is not None:
        estimator = estimator._replace(threshold=columns.tied(estimator.threshold))
    return FixedTailCurve._fitted(estimator, columns.samples)
