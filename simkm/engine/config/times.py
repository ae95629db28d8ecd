"""The times at which a study reads its curves."""

import math
from typing import Any

import numpy as np

from simkm.core.arrays import Floats
from simkm.core.errors import InputError
from simkm.core.settings import Settings, is_list
from simkm.core.values import Count, NonNegative, Positive, Probability, to_float
from simkm.lifetimes.base import Lifetime
from simkm.lifetimes.numerics.remembering import remembered

_MOST_TIMES = 1_000_000


class Times(Settings):
    """A list, true quantiles, or a range. A range stops near the 99% quantile by default.

    `probabilities` and `quantiles` give the same times. The first labels them by probability, so
    that all designs share one dimension.
    """

    at: tuple[NonNegative, ...] | None = None
    quantiles: tuple[Probability, ...] | None = None
    probabilities: tuple[Probability, ...] | None = None
    start: NonNegative = 0.0
    stop: Positive | None = None
    step: Positive | None = None
    points: Count | None = None

    @classmethod
    def _adapt(cls, value: Any) -> Any:
        return {"at": value} if is_list(value) or to_float(value) is not None else value

    def _check(self) -> None:
        given = set(self._given())
        if (given & {"at", "quantiles", "probabilities"} and len(given) > 1) or given >= {
            "step",
            "points",
        }:
            raise InputError(
                "give a list, probabilities, quantiles, or a range with step or points"
            )
        if () in (self.at, self.quantiles, self.probabilities):
            raise InputError("the list is empty")

    @remembered(most=256)
    def grid(self, lifetime: Lifetime | None) -> Floats:
        """`lifetime` is the target's, if that is known. Designs share the array."""
        if self.at is not None:
            return np.unique(self.at)
        if self.stop is not None:
            return self._range(self.stop)
        if lifetime is None:
            if self._given():
                raise InputError("these times need the true law: give truth an entry survival")
            return np.empty(0)
        if (levels := self.quantiles or self.probabilities) is not None:
            times = lifetime.quantile(np.unique(levels))
            if not np.isfinite(times).all():
                raise InputError("times asks for a quantile that is never reached")
            # Rounded, so that machines which differ in the last bits read at the same times.
            return _rounded(times, 9) if self.probabilities else np.unique(_rounded(times, 9))
        return self._range(_round_up(lifetime.quantile(0.99 * (1 - lifetime.survival(np.inf)))))

    def _range(self, stop: float) -> Floats:
        if stop < self.start:
            raise InputError(f"times.stop ({stop:g}) comes before times.start ({self.start:g})")
        steps = (self.points or 41) - 1 if self.step is None else (stop - self.start) / self.step
        if steps > _MOST_TIMES:
            raise InputError(f"times has {steps:.3g} points, and the limit is {_MOST_TIMES:,}")
        step = self.step or (stop - self.start) / max(steps, 1)
        return np.unique(_rounded(self.start + step * np.arange(math.floor(steps + 1e-9) + 1), 12))


def _rounded(times: Floats, digits: int) -> Floats:
    """Three steps of 0.1 should be the 0.3 that a user then selects."""
    return np.array([float(f"{time:.{digits}g}") for time in times])


def _round_up(time: float) -> float:
    unit = 10.0 ** math.floor(math.log10(time)) if 0 < time < math.inf else 1.0
    return math.ceil(min(time / unit, 10)) * unit
