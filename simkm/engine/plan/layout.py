"""Where a study's numbers go in its result. It is plain data, so a part can store it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from simkm.measures.ledger import Ledger

# By family and then by label, an estimator's position in its panel.
Places = dict[str, dict[str, int]]


@dataclass(frozen=True)
class CellLayout:
    """A cell's ledger, and each of its design points: its labels, and its estimators' places."""

    ledger: Ledger
    points: list[tuple[dict[str, Any], Places]]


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
        return vars(self) | {"cells": [[x.ledger.to_json(), x.points] for x in self.cells]}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "ResultLayout":
        cells = [CellLayout(Ledger.from_json(ledger), points) for ledger, points in stored["cells"]]
        return cls(**{**stored, "cells": cells})
