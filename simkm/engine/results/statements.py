"""What statements about a result need, as variables that selections and joins carry along.

A text stands in a variable as its code, which the attribute `texts` explains. So every variable is
a number, and arithmetic on whole results works. A code means the same in every result.
"""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from simkm.engine.config.options import Options
from simkm.engine.plan.layout import CellLayout, Places
from simkm.engine.results.assemble import Piece
from simkm.engine.running.precision import largest_mcse
from simkm.engine.running.scores import CellScore
from simkm.parts.measure import Variables
from simkm.parts.measuring.summaries import Totals
from simkm.parts.measuring.variables import setting, text_code

_KEY = "key in the attribute texts of"
_DECLARED = {
    x.name: x
    for x in (
        setting("design_code", f"{_KEY} the design's settings", ()),
        setting("notes_code", f"{_KEY} the notes on the design", ()),
        setting("other_curves", "1 if the run has curves that are not of survival", ()),
        setting("run_notes_code", f"{_KEY} the notes on how the run went", ("estimator",)),
        setting("method_code", f"{_KEY} the estimator's settings", ("estimator",)),
        setting("reference_code", f"{_KEY} the reference's label", ("estimator",)),
        setting("alternative_code", f"{_KEY} the test's alternative", ("estimator",)),
        setting("failure_code", f"{_KEY} the first failure", ("estimator",)),
        setting("warning_code", f"{_KEY} the first warning", ("estimator",)),
        setting("scale_code", f"{_KEY} the estimate's scale", ("estimator", "parameter")),
        setting("truth_from", f"{_KEY} the origin of the truth", ("estimator", "parameter")),
        setting("mcse_asked", "target of the Monte-Carlo standard error", ()),
        setting("mcse_reached", "largest Monte-Carlo standard error of the target variable", ()),
    )
}
_LONGEST_MESSAGE = 500


class Statements:
    """Gives each design's statements, and gathers their `texts` by code."""

    def __init__(self, options: Options) -> None:
        self._options = options
        self.texts: dict[str, str] = {}

    def pieces(
        self, cell: CellLayout, totals: Totals, scores: Sequence[CellScore], replicates: int
    ) -> Iterator[Piece]:
        precision = {}
        if self._options.target_mcse is not None:
            reached = largest_mcse(scores, self._options, replicates)
            precision = {"mcse_asked": self._options.target_mcse, "mcse_reached": reached}
        # A part of format 2 has no descriptions.
        descriptions = cell.descriptions or [{}] * len(cell.points)
        for (labels, places), description in zip(cell.points, descriptions, strict=True):
            texts = {x: description.get(x) for x in ("design", "notes")}
            numbers = {f"{k}_code": self._code(x and json.dumps(x)) for k, x in texts.items()}
            yield _piece(labels, {}, numbers | precision)
            for family in places:
                yield self._of_estimators(cell, totals, labels, places, family, description)

    def of_run(
        self, cell: CellLayout, notes: Mapping[str, Sequence[str]], are_curves_survival: bool
    ) -> Iterator[Piece]:
        """What is known only of the run as a whole. `notes` are by the estimator's label."""
        codes = {label: self._code(json.dumps(x) if x else None) for label, x in notes.items()}
        for labels, places in cell.points:
            own = [label for rows in places.values() for label in rows]
            yield _piece(labels, {"estimator": own}, {"run_notes_code": [codes[x] for x in own]})
            if not are_curves_survival:
                yield _piece(labels, {}, {"other_curves": 1})

    def _of_estimators(
        self,
        cell: CellLayout,
        totals: Totals,
        labels: dict[str, Any],
        places: Places,
        family: str,
        description: Mapping[str, Any],
    ) -> Piece:
        outline, rows = cell.scoring.outlines[family], places[family]
        # Labels of equal estimators share a row, and the first of them names it.
        label_of = {row: label for label, row in reversed(rows.items())}
        texts: dict[str, Any] = {
            name: [description.get(name, {}).get(label) for label in rows]
            for name in ("method", "alternative")
        }
        texts["reference"] = [label_of.get(outline.references[row]) for row in rows.values()]
        for name in ("failure", "warning"):
            counted = totals.get(f"{family}/bookkeeping/{name}s")
            firsts = (counted and counted.note[row] for row in rows.values())
            texts[name] = [first[1][:_LONGEST_MESSAGE] if first else None for first in firsts]
        # Each is there even if it is empty, so that no estimator's variables depend on another's.
        codes: dict[str, Any] = {f"{k}_code": [*map(self._code, own)] for k, own in texts.items()}
        coords = {"estimator": list(rows)}
        if not outline.has_curves and outline.truth.size:
            unknown = [None] * outline.truth.shape[1]
            scales = [description.get("scale", {}).get(label, unknown) for label in rows]
            if any(map(any, scales)):
                coords["parameter"] = outline.coords["parameter"]
                known = [[*map(self._code, own)] for own in scales]
                estimated = outline.estimated[list(rows.values())]
                codes["scale_code"] = np.where(estimated, known, np.nan).tolist()
            origins = [description.get("truth", {}).get(label, {}) for label in rows]
            if any(any(own.values()) for own in origins):
                coords["parameter"] = names = outline.coords["parameter"]
                codes["truth_from"] = [[self._code(own.get(x)) for x in names] for own in origins]
        return _piece(labels, coords, codes)

    def _code(self, text: str | None) -> float:
        if not text:
            return np.nan
        code = text_code(text)
        self.texts[str(code)] = text
        return code


def _piece(labels: dict[str, Any], coords: dict[str, Any], values: Mapping[str, Any]) -> Piece:
    declared = {name: _DECLARED[name] for name in values}
    variables = {k: (declared[k].dimensions, np.array(x, np.float64)) for k, x in values.items()}
    return Piece(labels, Variables(coords, variables, declared))
