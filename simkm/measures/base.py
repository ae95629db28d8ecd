"""What a measure is given, and what it gives back."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from simkm.core.arrays import Floats
from simkm.core.caching import cached_property
from simkm.core.settings import Settings
from simkm.measures.panel import Outline, Panel
from simkm.measures.readings import Readings
from simkm.measures.summaries import Simulated, Totals
from simkm.measures.variables import Variable
from simkm.samples.drawn import DrawnBlock


@dataclass(frozen=True)
class Fitted:
    """A panel's fits to some rows of a block."""

    panel: Panel
    block: DrawnBlock
    fits: Sequence[Any]

    def survival_at(self, times: Floats) -> Floats:
        """The curves as (estimator, replicate, time), with the replicates adjacent in memory."""
        curves = np.empty((len(self.fits), times.size, self.block.rows)).swapaxes(1, 2)
        for own, fit in zip(curves, self.fits, strict=True):
            own[...] = fit.survival(times)
        return curves

    @cached_property
    def survival(self) -> Floats:
        return self.survival_at(self.panel.times)

    def by_parameter(self, values: Sequence[Floats | None]) -> Floats:
        """Each estimator's (replicate, its parameter) as (estimator, replicate, any parameter)."""
        names = self.panel.parameters
        aligned = np.full((len(values), self.block.rows, len(names)), np.nan)
        for table, own, truth in zip(aligned, values, self.panel.true_parameters, strict=True):
            if own is not None:
                table[:, [names.index(name) for name in truth]] = own
        return aligned

    @cached_property
    def estimates(self) -> dict[str, Floats]:
        """Scalar estimates with their standard errors and limits."""
        fits, level = self.fits, self.panel.level
        limits = [(None, None) if fit.estimate is None else fit.limits(level) for fit in fits]
        lower, upper = zip(*limits, strict=True)
        columns = {name: [getattr(fit, name) for fit in fits] for name in ("estimate", "se")}
        return {k: self.by_parameter(x) for k, x in dict(columns, lower=lower, upper=upper).items()}

    @cached_property
    def pvalues(self) -> dict[str, Floats]:
        """As (estimator, replicate, 1); nothing if the panel has no test."""
        if all(fit.pvalue is None for fit in self.fits):
            return {}
        none = np.full(self.block.rows, np.nan)
        pvalues = np.stack([none if fit.pvalue is None else fit.pvalue for fit in self.fits])
        return {"pvalue": pvalues[..., None]}


@dataclass
class Variables:
    """Variables as (dimensions, values), and their coordinates.

    The dimension "estimator" comes first where it is used, and runs over the panel.
    """

    coords: dict[str, Any] = field(default_factory=dict)
    variables: dict[str, tuple[tuple[str, ...], NDArray[Any]]] = field(default_factory=dict)
    # Each variable's declaration, which the ledger takes from the measure.
    declared: dict[str, Variable] = field(default_factory=dict)

    def add(self, *dimensions: str, **variables: Simulated | NDArray[Any]) -> Self:
        """A simulated variable brings its `_mcse` partner."""
        for name, values in variables.items():
            if isinstance(values, Simulated):
                self.add(*dimensions, **{name: values.value, f"{name}_mcse": values.mcse})
            else:
                self.variables[name] = dimensions, values
        return self


class Measure(Settings):
    """Something to learn about estimators from their replicates.

    It reads numbers off each replicate, tallies a block's readings, and reports merged tallies.
    """

    _takes_curves: ClassVar[bool] = True
    _takes_scalars: ClassVar[bool] = False

    def _variables(self, outline: Outline) -> Iterable[Variable]:
        """Declare what `_report` may give, with all that a table or a figure needs of it."""
        return ()

    def _outline(self, panel: Panel) -> Any:
        """What else it needs of the panel, as JSON. Raise InputError if this cannot be measured."""
        return None

    def _read(self, fitted: Fitted) -> dict[str, Floats]:
        """Arrays of (estimator, replicate, ...). Measures share those that have one name."""
        return {"survival": fitted.survival}

    def _tally(self, readings: Readings, outline: Outline, first: int) -> Totals:
        """Reduce one block, which starts at replicate `first`, to named summaries."""
        raise NotImplementedError

    def _report(self, totals: Totals, outline: Outline, replicates: int) -> Variables:
        """Turn the merged summaries into variables."""
        raise NotImplementedError

    @property
    def _may_be_slow(self) -> bool:
        return False

    def _floats_at_work(self, outline: Outline, rows: int) -> float:
        """For each estimator, about how many numbers a worker holds while it tallies a block."""
        return 3 * rows * outline.truth.shape[1]

    def _floats_kept(self, outline: Outline, replicates: int) -> float:
        """For each estimator, about how many numbers the summaries hold."""
        return 100 * outline.truth.shape[1]

    def _curves_reported(self, outline: Outline, replicates: int) -> float:
        """For each estimator, how many numbers it adds to the result at each time."""
        return 0
