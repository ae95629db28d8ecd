"""Curves with a formula for the variance of log S, which gives their errors and intervals."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simkm.core.arrays import Floats, shaped_like
from simkm.estimators.curve import Curve
from simkm.estimators.intervals import survival_limits
from simkm.parts.method import CurveBatch


class WaldBatch(CurveBatch):
    def log_variance_at(self, times: Floats) -> Floats:
        """The variance of log S, as (row, time)."""
        raise NotImplementedError

    def standard_error(self, times: Floats) -> Floats:
        return self.survival(times) * np.sqrt(self.log_variance_at(times))

    def interval(self, times: Floats, level: float, method: str) -> tuple[Floats, Floats]:
        return survival_limits(self.survival(times), self.log_variance_at(times), level, method)


class WaldCurve(Curve):
    """A fitted curve with a variance formula."""

    def standard_error(self, t: ArrayLike) -> Any:
        """The standard error of the estimate of S(t)."""
        return shaped_like(self._curves.standard_error(self._times(t))[0], t)

    def _columns(self, times: Floats) -> dict[str, Floats]:
        return super()._columns(times) | {"standard_error": self.standard_error(times)}
