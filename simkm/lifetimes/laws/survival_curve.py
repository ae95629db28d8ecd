"""A survival curve of plain numbers as a lifetime: what a fitted curve is reduced to."""

from typing import Annotated, Any

import numpy as np

from simkm.core.arrays import Floats
from simkm.core.caching import cached_property
from simkm.core.errors import InputError
from simkm.core.values import NonNegative, Rule
from simkm.lifetimes.base import Lifetime

Level = Annotated[float, Rule(lambda s: 0 <= s <= 1, "a probability")]


class SurvivalCurve(Lifetime, kind="curve"):
    """A curve that steps down to `levels` at `times`, such as a published Kaplan-Meier curve.

    A fitted curve that is given as a lifetime or as censoring is stored in this form.

    Parameters
    ----------
    times : sequence of float
        Increasing times. Before the first, S is 1.
    levels : sequence of float
        S at each of them. The share that is left for ever never dies.
    rates : sequence of float, optional
        A constant hazard from each time to the next, and after the last. By default, none.

    Examples
    --------
    >>> from simkm.lifetimes import SurvivalCurve
    >>> law = SurvivalCurve(times=[1, 3], levels=[0.75, 0.25], rates=[0, 2])
    >>> law.quantile([0.25, 0.5, 0.9]).round(3).tolist()
    [1.0, 3.0, 3.458]
    """

    times: tuple[NonNegative, ...]
    levels: tuple[Level, ...]
    rates: tuple[NonNegative, ...] | None = None

    def _check(self) -> None:
        if not 0 < len(self.times) == len(self.levels) == len(self.rates or self.times):
            raise InputError("give at least one time, with one level and one rate or none for each")
        if np.any(np.diff(self.times) <= 0):
            raise InputError("times must increase")
        times, hazards, _ = self._pieces
        if (rises := self._hazard_before[:-1] > hazards * (1 + 1e-9) + 1e-12).any():
            raise InputError(f"the curve rises at time {times[rises][0]:g}")

    def __repr__(self) -> str:
        return f"SurvivalCurve({len(self.times)} times up to {self.times[-1]:g})"

    def _identity(self) -> dict[str, Any]:
        # Rounded, so that a fit whose last bits differ on another machine draws the same data.
        return {key: [f"{x:.6g}" for x in values] for key, values in self._given().items()}

    def _content(self) -> dict[str, Any]:
        return self._given()

    @cached_property
    def _pieces(self) -> tuple[Floats, Floats, Floats]:
        """Each piece's first time, H then, and its rate. The first piece starts at 0."""
        rates = self.rates or np.zeros(len(self.times))
        with np.errstate(divide="ignore"):
            hazards = 0.0 - np.log(self.levels)
        return np.append(0.0, self.times), np.append(0.0, hazards), np.append(0.0, rates)

    @cached_property
    def _hazard_before(self) -> Floats:
        """H just before each piece, and in the end."""
        times, hazards, rates = self._pieces
        lengths = np.diff(times, append=np.inf)
        return np.append(0.0, hazards + rates * np.where(rates > 0, lengths, 0))

    def _cumulative_hazard(self, times: Floats) -> Floats:
        first, hazards, rates = self._pieces
        piece = np.searchsorted(first, times, side="right") - 1
        return hazards[piece] + rates[piece] * np.where(rates[piece] > 0, times - first[piece], 0)

    @np.errstate(divide="ignore", invalid="ignore")
    def _time_at_hazard(self, hazard: Floats) -> Floats:
        first, hazards, rates = self._pieces
        piece = np.minimum(np.searchsorted(self._hazard_before[1:], hazard), first.size - 1)
        left = hazard - hazards[piece]
        return first[piece] + np.where(left > 0, left / rates[piece], 0)

    def _hazard(self, times: Floats) -> Floats:
        first, hazards, rates = self._pieces
        piece = np.searchsorted(first, times, side="right") - 1
        # Among steps there is no hazard to estimate.
        is_smooth = (rates[piece] > 0) | np.allclose(self._hazard_before[:-1], hazards, 1e-9, 1e-7)
        return np.where(is_smooth, rates[piece], np.nan)

    def _breaks(self) -> Floats:
        return np.array(self.times)
