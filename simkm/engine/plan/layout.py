"""Where a study's numbers go in its result. It is plain data, so a part can store it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from simkm.measures.ledger import Ledger

# By family and then by label, an estimator's position in its panel.
Places = dict[str, dict[str, int]]


@dataclass(frozen=True)
class CellLayout:
    """A cell's ledger, and each of its design points: its labels, and its estimators' places."""

    ledger: Ledger
    points: list[tuple[dict[str, Any], Places]]
    # What `describe` says of each point.
    descriptions: list[dict[str, Any]] = field(default_factory=list)


@dataclass(frozen=True)
class ResultLayout:
    cells: list[CellLayout]
    # The labels of the estimators and of each factor, in order.
    order: dict[str, list[Any]]
    # What each estimator's estimates are, such as "log hazard ratio".
    scales: dict[str, str]
    # The measures that the user asked for by name, and what the design does to the numbers.
    named_measures: list[str]
    notes: list[str]

    def to_json(self) -> dict[str, Any]:
        cells = [[x.ledger.to_json(), x.points, x.descriptions] for x in self.cells]
        return vars(self) | {"cells": cells}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "ResultLayout":
        cells = [CellLayout(Ledger.from_json(ledger), *rest) for ledger, *rest in stored["cells"]]
        return cls(**{**stored, "cells": cells})
