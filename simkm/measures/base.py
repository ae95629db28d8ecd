"""What a measure is given, and what it gives back."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from simkm.core.arrays import Floats, Ints
from simkm.core.settings import Settings
from simkm.estimators.base import CurveEstimator, Estimator
from simkm.lifetimes.scenario import Scenario
from simkm.measures.summaries import Simulated, Totals
from simkm.samples.block import Block


@dataclass(frozen=True)
class Panel:
    """The estimators that a measure compares in one scenario, and each one's reference."""

    scenario: Scenario
    times: Floats
    estimators: Sequence[Any]
    references: Ints

    def true_survival(self, times: Floats) -> Floats:
        """What each curve estimates, as (estimator, time)."""
        lifetime = self.scenario.target.lifetime
        hazard = lifetime.cumulative_hazard(times)
        with np.errstate(invalid="ignore"):
            return np.exp(-np.maximum(hazard - self._hazard_survived, 0))

    def true_quantiles(self, p: Floats) -> Floats:
        fallen = -np.expm1(np.log1p(-p) - self._hazard_survived)
        return np.asarray(self.scenario.target.lifetime.quantile(fallen))

    @cached_property
    def _hazard_survived(self) -> Floats:
        lifetime = self.scenario.target.lifetime
        given = [estimator._survived_to() for estimator in self.estimators]
        return np.array([[0.0 if t is None else lifetime.cumulative_hazard(t)] for t in given])

    @cached_property
    def truth(self) -> Floats:
        return self.true_survival(self.times)

    @cached_property
    def true_parameters(self) -> list[dict[str, float]]:
        return [estimator._truth(self.scenario) for estimator in self.estimators]


@dataclass(frozen=True)
class Fitted:
    """A panel's fits to one block, whose first row is replicate number `first`."""

    panel: Panel
    block: Block
    fits: Sequence[Any]
    first: int

    def survival_at(self, times: Floats) -> Floats:
        """The curves as (estimator, replicate, time)."""
        return np.stack([fit.survival(times) for fit in self.fits])

    @cached_property
    def survival(self) -> Floats:
        return self.survival_at(self.panel.times)


@dataclass
class Report:
    """Variables as (dimensions, values), and their coordinates.

    The dimension "estimator" comes first where it is used, and runs over the panel.
    """

    coords: dict[str, Any] = field(default_factory=dict)
    variables: dict[str, tuple[tuple[str, ...], NDArray[Any]]] = field(default_factory=dict)

    def add(self, *dimensions: str, **variables: Simulated | NDArray[Any]) -> Self:
        """A simulated variable brings its `_mcse` partner."""
        for name, values in variables.items():
            if isinstance(values, Simulated):
                self.add(*dimensions, **{name: values.value, f"{name}_mcse": values.mcse})
            else:
                self.variables[name] = dimensions, values
        return self


class Measure(Settings):
    """Something to learn about estimators from their replicates."""

    _applies_to: ClassVar[type[Estimator]] = CurveEstimator

    def _check_panel(self, panel: Panel) -> None:
        """Raise InputError if this cannot be measured."""

    def _tally(self, fitted: Fitted) -> Totals:
        """Reduce one block to named summaries."""
        raise NotImplementedError

    def _report(self, totals: Totals, panel: Panel, replicates: int) -> Report:
        """Turn the merged summaries into variables."""
        raise NotImplementedError

    def _floats_at_work(self, panel: Panel, rows: int) -> float:
        """For each estimator, about how many numbers a worker holds while it tallies a block."""
        return 3 * rows * panel.times.size

    def _floats_kept(self, panel: Panel, replicates: int) -> float:
        """For each estimator, about how many numbers the summaries hold."""
        return 100 * panel.times.size
