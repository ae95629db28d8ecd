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
from simkm.engine.study.drawing import DataSource, data_check, same_data
from simkm.estimators.answers import has_a_number, is_curve, read_curve, read_scalars
from simkm.estimators.function import Function
from simkm.lifetimes.generator import GeneratedScenario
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
        groups, marking = [], []
        if "group" in first.columns:
            seen = [first]
            # While groups come and go, a further replicate may bring a further one.
            while len(seen) < _GROUP_TRIES or (
                len(seen) < _MOST_TRIES and len({tuple(_groups([x])) for x in seen}) > 1
            ):
                seen.append(drawn(len(seen)).columns(0))
            groups = _groups(seen)
            marking = [x for x in self.covariates if all(_marks_groups(own, x) for own in seen)]
        return found | {"groups": groups, "marking": marking, "entry": "entry" in first.columns}

    def _answer(self, function: Function, blocks: Iterator[DrawnBlock]) -> dict[str, Any] | None:
        """The form of the first answer that holds a number."""
        call = function._loaded()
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
                raise _WrongAnswer(error) from None
        return None


class _WrongAnswer(Exception):
    pass


def _form(answer: Any, grid: Floats) -> dict[str, Any] | None:
    if is_curve(answer):
        return {"curve": True, "limits": "lower" in read_curve(answer, grid.size)}
    if not has_a_number(read := read_scalars(answer)):
        return None
    names = [name for field, values in read.items() if field != "pvalue" for name in values]
    return {"curve": False, "parameters": list(dict.fromkeys(names))}


def _groups(replicates: list[DrawnColumns]) -> list[Any]:
    """The sorted labels of the column `group`, with those that a categorical only lists."""
    labels: list[Any] = []
    for drawn in replicates:
        labels += drawn.columns.get("group", np.empty(0)).ravel().tolist()
        if drawn.frame is not None and "group" in drawn.frame:
            labels += list(getattr(drawn.frame["group"].dtype, "categories", ()))
    try:
        found = list(as_labels(labels, "group", len(labels))[0])
    except InputError as error:
        raise InputError(f"generator: {error}") from None
    if not all(isinstance(label, str | int | float) for label in found):
        raise InputError(f"generator: group must hold text or numbers, not {found[0]!r}")
    return found


def _marks_groups(drawn: DrawnColumns, name: str) -> bool:
    columns: Mapping[str, Any] = drawn.columns
    if name not in columns or "group" not in columns or columns[name].ndim != 1:
        return False
    group = columns["group"].tolist()
    return len(set(zip(group, columns[name].tolist(), strict=True))) == len(set(group))
