"""Which solutions a study has, and where each stands in the results of its runs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from simkm.core.arrays import Floats
from simkm.core.errors import InputError, suggestion
from simkm.reports.left_out import share_left_out
from simkm.reports.stored import Stored
from simkm.solving.question import Question


class RunNumbers(NamedTuple):
    """One run's numbers for every solution."""

    mean: Floats
    mcse: Floats
    left_out: Floats


@dataclass(frozen=True)
class Frame:
    """The variable's dimensions with their labels, but for those that move with the varied key.

    The first are `factors`, whose labels tell a design. All else is read off the same replicates.
    """

    variable: str
    labels: dict[str, list[Any]]
    factors: list[str]

    @classmethod
    def of(cls, survey: Sequence[xr.Dataset], question: Question) -> "Frame":
        name = question.variable
        having = [result for result in survey if f"{name}_mcse" in result]
        if not any(result[name].notnull().any() for result in having):
            raise InputError(_lack(survey[-1], name))
        labels = {}
        for dimension in dict.fromkeys(x for result in having for x in result[name].dims):
            seen = [
                result[dimension].values.tolist() for result in having if dimension in result.dims
            ]
            if isinstance(seen[0][0], str) or all(own == seen[0] for own in seen):
                labels[str(dimension)] = list(dict.fromkeys(x for own in seen for x in own))
            elif max(map(len, seen)) > 1:
                raise InputError(
                    f"the values of {dimension} move with {question.vary}, so {name} has no fixed "
                    "place: give times as a list, or as times.probabilities"
                )
        designs = having[0]["replicate_count"].dims
        return cls(name, labels, [x for x in labels if x in designs])

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.labels.values()))

    def designs(self) -> Iterator[tuple[int, ...]]:
        """Each design's position on the factors."""
        return product(*map(range, self.shape[: len(self.factors)]))

    def others(self, design: tuple[int, ...]) -> list[dict[str, Any]]:
        """The entries of `exclude` that leave this design alone."""
        rules = (
            {name: self.labels[name][:i] + self.labels[name][i + 1 :]}
            for name, i in zip(self.factors, design, strict=True)
        )
        return [rule for rule in rules if any(rule.values())]

    def read(self, result: xr.Dataset | None) -> RunNumbers:
        nothing = np.full(self.shape, np.nan)
        if result is None:
            return RunNumbers(nothing, nothing, np.zeros(self.shape))
        failed = self.placed(result["failures"]) / self.placed(result["replicate_count"])
        if f"{self.variable}_mcse" not in result:
            # A function that never answers shows no variable.
            return RunNumbers(nothing, nothing, np.nan_to_num(failed))
        mean, mcse = (self.placed(result[self.variable + x]) for x in ("", "_mcse"))
        left_out = self.placed(share_left_out(Stored(result), self.variable))
        is_lost = np.isnan(mean) & (failed == 1)
        return RunNumbers(mean, mcse, np.where(is_lost, 1, np.nan_to_num(left_out)))

    def placed(self, array: xr.DataArray) -> Floats:
        """A run's array in the frame's shape, with NaN at the labels that the run lacks."""
        # What is left of a dimension that the frame lacks is its first label, most often its only.
        variable = array.variable.isel({x: 0 for x in array.dims if x not in self.labels})
        values = np.asarray(variable, np.float64)
        for axis, name in enumerate(variable.dims):
            # The position -1, of a label that is not found, takes this NaN.
            padded = np.insert(values, values.shape[axis], np.nan, axis)
            values = padded.take(array.get_index(name).get_indexer(self.labels[str(name)]), axis)
        sizes = {name: len(labels) for name, labels in self.labels.items()}
        return xr.Variable(variable.dims, values).set_dims(sizes).values


def _lack(result: xr.Dataset, name: str) -> str:
    """Why a variable cannot be solved for."""
    if (result["failures"] == result["replicate_count"]).any():
        return f"{name} has no values, and {result.attrs['failures'].splitlines()[0]}"
    if f"{name}_mcse" in result:
        return f"{name} has no values at any point: it may need the study's key truth"
    known = [x for x in result.data_vars if f"{x}_mcse" in result]
    problem = f"{name} has no MCSE" if name in result else f"the study has no variable {name!r}"
    return f"{problem}; {suggestion(name, known)}"
