"""The Nelson-Aalen cumulative hazard, and the Fleming-Harrington curve exp(-H) that it gives."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simkm.core.arrays import Floats, shaped_like
from simkm.estimators.curves.steps import StepBatch, StepCurve
from simkm.estimators.intervals import METHODS
from simkm.parts.method import CurveEstimator
from simkm.samples.block import Block, Samples
from simkm.samples.columns import Columns


class FlemingHarringtonBatch(StepBatch):
    def __init__(self, samples: Samples) -> None:
        super().__init__(samples.counts, np.exp(-samples.counts.nelson_aalen))

    @property
    def log_variance(self) -> Floats:
        return self.counts.nelson_aalen_variance


class FlemingHarrington(CurveEstimator, kind="fleming_harrington"):
    """exp(-H), with H the Nelson-Aalen estimate.

    It has no settings.

    References
    ----------
    Fleming, T. R. and Harrington, D. P. (1984). Nonparametric estimation of the survival
    distribution in censored data. Communications in Statistics 13, 2469-2486.

    Examples
    --------
    >>> from simkm.estimators import FlemingHarrington
    >>> FlemingHarrington().kind
    'fleming_harrington'
    """

    _interval_methods = METHODS
    _handles_entry = True

    def _fit(self, block: Block) -> FlemingHarringtonBatch:
        return FlemingHarringtonBatch(block.target)


class NelsonAalenCurve(StepCurve):
    """A fitted cumulative hazard. Its `survival` is the Fleming-Harrington estimate."""

    _label = "fleming_harrington"

    def cumulative_hazard(self, t: ArrayLike) -> Any:
        """H(t), the sum of d / r over the times of death up to t."""
        return self._read(self._curves.counts.nelson_aalen, t)

    def variance(self, t: ArrayLike) -> Any:
        """The variance of H(t), the sum of d / r^2."""
        return self._read(self._curves.log_variance, t)

    def _read(self, steps: Floats, t: ArrayLike) -> Any:
        return shaped_like(steps[self._curves.counts.locate(self._times(t))[0]], t)

    def _columns(self, times: Floats) -> dict[str, Floats]:
        return super()._columns(times) | {
            "cumulative_hazard": self.cumulative_hazard(times),
            "cumulative_hazard_variance": self.variance(times),
        }


def nelson_aalen(
    time: ArrayLike,
    event: ArrayLike,
    *,
    entry: ArrayLike | None = None,
    data: Any = None,
    counts: ArrayLike | None = None,
) -> NelsonAalenCurve:
    """The cumulative hazard of Nelson (1972) and Aalen (1978).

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
    NelsonAalenCurve
        The cumulative hazard H with its variance, and the survival curve exp(-H).

    References
    ----------
    Nelson, W. (1972). Theory and applications of hazard plotting for censored failure data.
    Technometrics 14, 945-966.

    Aalen, O. (1978). Nonparametric inference for a family of counting processes. Annals of
    Statistics 6, 701-726.

    Examples
    --------
    >>> from simkm import nelson_aalen
    >>> nelson_aalen([3, 5, 6, 12, 22, 37], [0, 0, 1, 0, 1, 0]).cumulative_hazard(22)
    0.75
    """
    columns = Columns(time, event, entry, data=data, counts=counts)
    return NelsonAalenCurve._fitted(FlemingHarrington(), columns.samples)


def fleming_harrington(
    time: ArrayLike,
    event: ArrayLike,
    *,
    entry: ArrayLike | None = None,
    data: Any = None,
    counts: ArrayLike | None = None,
) -> NelsonAalenCurve:
    """The survival curve exp(-H): the fit of `nelson_aalen`, under the name of its curve.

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
    NelsonAalenCurve
        The survival curve, and the cumulative hazard H behind it.

    References
    ----------
    Fleming, T. R. and Harrington, D. P. (1984). Nonparametric estimation of the survival
    distribution in censored data. Communications in Statistics 13, 2469-2486.

    Examples
    --------
    >>> from simkm import fleming_harrington
    >>> round(fleming_harrington([3, 5, 6, 12, 22, 37], [0, 0, 1, 0, 1, 0]).survival(22), 4)
    0.4724
    """
    return nelson_aalen(time, event, entry=entry, data=data, counts=counts)
