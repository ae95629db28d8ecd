"""A first call of a user's generator and functions, which shows what they return.

It runs on a worker, before the run starts, so that a crash there cannot take the command down.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from simkm.core.arrays import Floats
from simkm.core.errors import InputError
from simkm.core.user_code.calls import Calls
from simkm.engine.plan.drawing import DataSource, data_check, same_data
from simkm.estimators.answers import has_a_number, is_curve, read_curve, read_scalars
from simkm.estimators.function import Function
from simkm.lifetimes.designs.generator import GeneratedScenario
from simkm.samples.drawn import DrawnBlock
from simkm.samples.labels import as_labels
from simkm.samples.replicate import DrawnColumns

# What a trial found, as JSON: "columns" of a generator, and "answers" in the functions' order.
Findings = dict[str, Any]

# A function that fails on this many replicates is taken to give scalars.
_MOST_TRIES = 100
_GROUP_TRIES = 4


@dataclass(frozen=True)
class Trial:
    source: DataSource
    grid: Floats
    functions: list[tuple[str, Function]]
    # The columns that built-in estimators name; None if the study has no such estimators.
    covariates: list[str] | None

    def __call__(self) -> Findings:
        drawn = cache(lambda index: self.source.draw(index, index + 1)[0])
        findings = {}
        if isinstance(self.source.scenario, GeneratedScenario):
            findings["columns"] = self._columns(drawn)
        answers = []
        for label, function in self.functions:
            try:
                answers.append(self._answer(function, map(drawn, range(_MOST_TRIES))))
            except _WrongAnswer as error:
                raise InputError(f"estimators.{label}: {error}") from None
        return findings | {"answers": answers}

    def _columns(self, drawn: Any) -> dict[str, Any]:
        first: DrawnColumns = drawn(0).columns(0)
        again = self.source.draw(0, 1)[0].columns(0)
        found = {"repeats": same_data(data_check(first.columns), data_check(again.columns))}
        if self.covariates is None:
            return found
        named = [x for x in self.covariates if x in first.columns]
        texts = [x for x in named if first.columns[x].dtype.kind in "OUS"]
        labelled, seen = [*texts, *{"group"} & first.columns.keys()], [first]
        # While labels come and go, a further replicate may bring a further one.
        while labelled and (
            len(seen) < _GROUP_TRIES
            or (len(seen) < _MOST_TRIES and any(_vary(seen, name) for name in labelled))
        ):
            seen.append(drawn(len(seen)).columns(0))
        return found | {
            "groups": _labels(seen, "group"),
            "levels": {name: _two_levels(seen, name) for name in texts},
            "marking": [x for x in named if all(_marks_groups(own, x) for own in seen)],
            "entry": "entry" in first.columns,
        }

    def _answer(self, function: Function, blocks: Iterator[DrawnBlock]) -> dict[str, Any] | None:
        """The form of the first answer that holds a number."""
        call, only_none = function._loaded(), None
        for block in blocks:
            with Calls() as calls:
                try:
                    answer = call(block.replicate(0, self.grid), **function.arguments)
                except Exception as error:
                    calls.failed(0, error)
                    continue
            try:
                if (form := _form(answer, self.grid)) is not None:
                    return form
            except InputError as error:
                # None may be how the function says that this one fit failed.
                if answer is not None:
                    raise _WrongAnswer(error) from None
                only_none = _WrongAnswer(error)
        if only_none is not None:
            raise only_none
        return None


class _WrongAnswer(Exception):
    pass


def _form(answer: Any, grid: Floats) -> dict[str, Any] | None:
    if is_curve(answer):
        return {"curve": True, "limits": "lower" in read_curve(answer, grid.size)}
    if not has_a_number(read := read_scalars(answer)):
        return None
    names = [name for field, values in read.items() if field != "pvalue" for name in values]
    return {"curve": False, "limits": "lower" in read, "parameters": list(dict.fromkeys(names))}


def _labels(replicates: list[DrawnColumns], name: str) -> list[Any]:
    """A column's labels, sorted as pandas would: a categorical's in the order of its categories."""
    listed = {tuple(_listed(drawn, name)) for drawn in replicates}
    labels = [x for drawn in replicates for x in np.ravel(drawn.columns.get(name, [])).tolist()]
    try:
        found = list(as_labels(labels, name, len(labels))[0]) if labels else []
    except InputError as error:
        raise InputError(f"generator: {error}") from None
    if len(listed) == 1 and (categories := listed.pop()):
        found = list(categories)
    if not all(isinstance(label, str | int | float) for label in found):
        raise InputError(f"generator: {name} must hold text or numbers, not {found[0]!r}")
    return found


def _listed(drawn: DrawnColumns, name: str) -> list[Any]:
    is_there = drawn.frame is not None and name in drawn.frame
    return np.ravel(getattr(drawn.frame[name].dtype, "categories", ())).tolist() if is_there else []


def _vary(replicates: list[DrawnColumns], name: str) -> bool:
    return len({tuple(_labels([drawn], name)) for drawn in replicates}) > 1


def _two_levels(replicates: list[DrawnColumns], name: str) -> list[Any]:
    """A covariate of text marks its second level, in sorted order or in a categorical's own."""
    levels = _labels(replicates, name)
    if len(levels) != 2:
        raise InputError(
            f"generator: the covariate {name} must be numbers or have two levels, not "
            f"{len(levels)}: return a column of 0 and 1 for each level but the first"
        )
    return levels


def _marks_groups(drawn: DrawnColumns, name: str) -> bool:
    columns: Mapping[str, Any] = drawn.columns
    if name not in columns or "group" not in columns or columns[name].ndim != 1:
        return False
    group = columns["group"].tolist()
    return len(set(zip(group, columns[name].tolist(), strict=True))) == len(set(group))
