"""How one cell's answers become readings, its readings summaries, and its summaries variables."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from simkm.core import user_code
from simkm.core.caching import cached_property
from simkm.core.errors import InputError
from simkm.core.settings import convert, to_config
from simkm.measures.bookkeeping import Bookkeeping, Diagnostics
from simkm.parts.measure import Measure, Variables
from simkm.parts.measuring.answered import Answered
from simkm.parts.measuring.comparison import Outline
from simkm.parts.measuring.questions import FitQuestion
from simkm.parts.measuring.readings import Readings
from simkm.parts.measuring.summaries import Totals
from simkm.parts.measuring.variables import declaration_of

_ALWAYS = {"diagnostics": Diagnostics(), "bookkeeping": Bookkeeping()}

# By its key: each question, and the places in the comparison of the estimators that it is put to.
Questions = dict[str, tuple[FitQuestion, list[int]]]


def measures_for(measures: Mapping[str, Measure], has_curves: bool) -> dict[str, Measure]:
    """Those that apply to curves, or else to scalars, with the two that every study has."""
    every = dict(sorted(measures.items()), **_ALWAYS)
    return {k: x for k, x in every.items() if (x._takes_curves if has_curves else x._takes_scalars)}


@dataclass(frozen=True)
class Scoring:
    """`outlines` are by family, "curves" or "scalars". A block has `rows` replicates."""

    rows: int
    outlines: dict[str, Outline]
    measures: dict[str, Measure]

    @cached_property
    def summarising(self) -> dict[str, dict[str, Measure]]:
        """By family, the measures that reduce each block to summaries."""
        measures = {k: x for k, x in self.measures.items() if not x._needs_every_answer}
        return {k: measures_for(measures, x.has_curves) for k, x in self.outlines.items()}

    @cached_property
    def needs_every_answer(self) -> bool:
        return any(measure._needs_every_answer for measure in self.measures.values())

    @cached_property
    def questions(self) -> dict[str, Questions]:
        """By family. What several measures ask is asked once."""
        asked: dict[str, Questions] = {family: {} for family in self.outlines}
        for family, outline in self.outlines.items():
            for measure in measures_for(self.measures, outline.has_curves).values():
                for question, who in measure._questions(outline):
                    _, places = asked[family].setdefault(question.key, (question, []))
                    places[:] = sorted({*places, *(range(outline.size) if who is None else who)})
        return asked

    def read(self, answered: Mapping[str, Answered]) -> Readings:
        """What the measures take from each family's answers to some replicates."""
        readings = Readings(next(iter(answered.values())).rows, {}, {})
        for family, answers in answered.items():
            for measure in self.summarising[family].values():
                for name, values in measure._read(answers).items():
                    readings.arrays[f"{family}/{name}"] = values
            readings.messages[f"{family}/failures"] = answers.failures()
            readings.messages[f"{family}/warnings"] = answers.warnings()
            readings.messages[f"{family}/generator"] = [dict(answers.of_data.warnings)]
        return readings

    def tally(self, readings: Readings, first: int) -> Totals:
        """Reduce a block, which starts at replicate `first`, to summaries."""
        totals = {}
        for family, outline in self.outlines.items():
            own = readings.under(f"{family}/")
            for name, measure in self.summarising[family].items():
                for part, summary in measure._tally(own, outline, first).items():
                    totals[f"{family}/{name}/{part}"] = summary
        return totals

    def reports(self, totals: Totals, replicates: int) -> Iterator[tuple[str, str, Variables]]:
        """The variables of each family and summarising measure."""
        for family, outline in self.outlines.items():
            for name, measure in self.summarising[family].items():
                prefix = f"{family}/{name}/"
                own = {k.removeprefix(prefix): v for k, v in totals.items() if k.startswith(prefix)}
                # 0 / 0 is how a mean of nothing, or an error of one replicate, becomes NaN.
                with np.errstate(all="ignore"):
                    report = measure._report(own, outline, replicates)
                yield family, name, declared(report, measure, outline)

    def to_json(self) -> dict[str, Any]:
        outlines = {family: outline.to_json() for family, outline in self.outlines.items()}
        measures = {
            name: {k: user_code.reference(x) if callable(x) else x for k, x in config.items()}
            for name, config in to_config(self.measures).items()
        }
        return {"rows": self.rows, "outlines": outlines, "measures": measures}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Scoring":
        outlines = {family: Outline.from_json(x) for family, x in stored["outlines"].items()}
        try:
            measures = convert(dict[str, Measure], stored["measures"], "measures")
        except InputError as error:
            raise InputError(
                f"{error}. Joining parts calls the measure, so give it as file.py:name, and run "
                "the parts again with update=true, which fits nothing"
            ) from None
        return cls(stored["rows"], outlines, measures)


def declared(report: Variables, measure: Measure, outline: Outline) -> Variables:
    """A measure's variables with their declarations, and with only the coordinates in use."""
    used = {d for dimensions, _ in report.variables.values() for d in dimensions}
    report.coords = {d: labels for d, labels in report.coords.items() if d in used}
    if "probability" in used:
        report.add("probability", time=outline.times)
    known = {x.name: x for x in measure._variables(outline)}
    report.declared = {
        name: declaration_of(name, dimensions, known)
        for name, (dimensions, _) in report.variables.items()
    }
    return report
