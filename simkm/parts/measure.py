"""A measure: variables, from answers."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self

from numpy.typing import NDArray

from simkm.core.arrays import Floats
from simkm.core.settings import Settings
from simkm.parts.measuring.answered import Answered, Asked, values_on_grid
from simkm.parts.measuring.comparison import Comparison, Outline
from simkm.parts.measuring.readings import Readings
from simkm.parts.measuring.summaries import Simulated, Totals
from simkm.parts.measuring.variables import Variable


@dataclass
class Variables:
    """Variables as (dimensions, values), and their coordinates.

    The dimension "estimator" comes first where it is used, and runs over the comparison.
    """

    coords: dict[str, Any] = field(default_factory=dict)
    variables: dict[str, tuple[tuple[str, ...], NDArray[Any]]] = field(default_factory=dict)
    # Each variable's declaration, which the scoring takes from the measure.
    declared: dict[str, Variable] = field(default_factory=dict)
    # What the user must be told of an estimator, by its place. Each follows its label.
    notes: dict[int, str] = field(default_factory=dict)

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

    It asks questions of each fit, reads numbers off the answers, tallies a block's readings, and
    reports merged tallies. A measure that no summary can serve is an `AnswersMeasure`.
    """

    _takes_curves: ClassVar[bool] = True
    _takes_scalars: ClassVar[bool] = False
    _needs_every_answer: ClassVar[bool] = False

    def _variables(self, outline: Outline) -> Iterable[Variable]:
        """Declare what `_report` may give, with all that a table or a figure needs of it."""
        return ()

    def _outline(self, comparison: Comparison) -> Any:
        """What else it needs of the comparison, as JSON. Raise InputError if it cannot work."""
        return None

    def _questions(self, outline: Outline) -> Iterable[Asked]:
        """What it asks of the fits. A scalar estimator's numbers need no asking."""
        return [values_on_grid(outline)] if outline.has_curves else []

    def _read(self, answered: Answered) -> dict[str, Floats]:
        """Arrays of (estimator, replicate, ...). Measures share those that have one name."""
        return {"survival": answered.curves}

    def _tally(self, readings: Readings, outline: Outline, first: int) -> Totals:
        """Reduce one block, which starts at replicate `first`, to named summaries."""
        raise NotImplementedError

    def _report(self, totals: Totals, outline: Outline, replicates: int) -> Variables:
        """Turn the merged summaries into variables."""
        raise NotImplementedError

    def _floats_at_work(self, outline: Outline, rows: int) -> float:
        """For each estimator, about how many numbers a worker holds while it tallies a block."""
        return 3 * rows * outline.columns

    def _floats_kept(self, outline: Outline, replicates: int) -> float:
        """For each estimator, about how many numbers the summaries hold."""
        return 100 * outline.columns

    def _curves_reported(self, outline: Outline, replicates: int) -> float:
        """For each estimator, how many numbers it adds to the result at each time."""
        return 0
