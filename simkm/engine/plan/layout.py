"""Where a study's numbers go in its result. It is plain data, so a part can store it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from simkm.measures.scoring import Scoring

# By family and then by label, an estimator's position in its comparison.
Places = dict[str, dict[str, int]]


@dataclass(frozen=True)
class CellLayout:
    # What its summaries are known by: all that went into them, but no label.
    key: str
    scoring: Scoring
    # Each of its design points: its labels, and its estimators' places.
    points: list[tuple[dict[str, Any], Places]]
    # The fewest replicates that it is worth adding at a time, or giving to a part.
    unit: int
    # What `describe` says of each point.
    descriptions: list[dict[str, Any]] = field(default_factory=list)
    # The name of its source, and that source's own key among the stored answers.
    source: str = ""
    source_part: str = ""
    # The keys of the findings that its work rests on.
    findings: Sequence[str] = ()

    @property
    def parts(self) -> set[str]:
        """The keys under which its source's and its methods' answers are stored."""
        methods = (key for outline in self.scoring.outlines.values() for key in outline.methods)
        return {self.source_part, *methods}

    @property
    def data_name(self) -> str:
        """What the check of its data is stored under: its source, and the seed."""
        return f"{self.source_part.partition(':')[2][:12]}-{self.source.rpartition('-')[2]}"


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
    are_curves_survival: bool = True

    def to_json(self) -> dict[str, Any]:
        cells = [vars(cell) | {"scoring": cell.scoring.to_json()} for cell in self.cells]
        return vars(self) | {"cells": cells}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "ResultLayout":
        cells = [
            CellLayout(**cell | {"scoring": Scoring.from_json(cell["scoring"])})
            for cell in stored["cells"]
        ]
        return cls(**{**stored, "cells": cells})
