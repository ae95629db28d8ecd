"""A truth: the value of an estimand, and where that came from."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from simkm.core.arrays import Floats
from simkm.lifetimes.base import Lifetime
from simkm.parts.method import CurveEstimator, ScalarEstimator

GIVEN, DERIVED = "given", "derived from the law"


class TrueValue(NamedTuple):
    value: float
    # GIVEN, DERIVED, or whose truth was borrowed.
    origin: str


class TrueCurve:
    """What a curve estimates. This base knows nothing of it."""

    def at(self, times: Floats) -> Floats:
        return np.full(times.shape, np.nan)

    def quantiles(self, p: Floats) -> Floats:
        return np.full(p.shape, np.nan)


@dataclass(frozen=True)
class TrueSurvival(TrueCurve):
    """A law's survival function, perhaps given survival to a time."""

    law: Lifetime
    survived_to: float | None

    def at(self, times: Floats) -> Floats:
        with np.errstate(invalid="ignore"):
            return np.exp(-np.maximum(self.law.cumulative_hazard(times) - self._survived(), 0))

    def quantiles(self, p: Floats) -> Floats:
        fallen = -np.expm1(np.log1p(-p) - self._survived())
        known = ~np.isnan(fallen)
        return np.where(known, self.law.quantile(np.where(known, fallen, 0.5)), np.nan)

    def _survived(self) -> float:
        if self.survived_to is None:
            return 0.0
        return float(self.law.cumulative_hazard(self.survived_to))


class Truth:
    """Knows the values of some estimands. A plan asks several in turn, and the first that knows
    one decides: the estimator's own, the study's, and then the derived or the borrowed."""

    def values(self, method: ScalarEstimator) -> dict[str, TrueValue]:
        """By parameter. It may leave some out, and may name others."""
        return {}

    def curve(self, method: CurveEstimator) -> TrueCurve | None:
        return None

    def content(self) -> list[Any]:
        """What its values rest on, beside the source and the method. Summaries are known by it."""
        return []
