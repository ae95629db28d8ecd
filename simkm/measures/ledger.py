"""How one cell's readings become summaries, and its summaries variables."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from simkm.core.settings import convert, to_config
from simkm.measures.base import Measure, Variables
from simkm.measures.bookkeeping import Bookkeeping, Diagnostics
from simkm.measures.panel import Outline
from simkm.measures.readings import Readings
from simkm.measures.summaries import Totals
from simkm.measures.variables import declaration_of

_ALWAYS = {"diagnostics": Diagnostics(), "bookkeeping": Bookkeeping()}


def measures_for(measures: Mapping[str, Measure], has_curves: bool) -> dict[str, Measure]:
    """Those that apply to curves, or else to scalars, with the two that every study has."""
    every = dict(sorted(measures.items()), **_ALWAYS)
    return {k: x for k, x in every.items() if (x._takes_curves if has_curves else x._takes_scalars)}


@dataclass(frozen=True)
class Ledger:
    """`outlines` are by family, "curves" or "scalars". A block has `rows` replicates."""

    rows: int
    outlines: dict[str, Outline]
    measures: dict[str, Measure]

    def measures_of(self, family: str) -> dict[str, Measure]:
        return measures_for(self.measures, self.outlines[family].has_curves)

    def tally(self, readings: Readings, first: int) -> Totals:
        """Reduce a block, which starts at replicate `first`, to summaries."""
        totals = {}
        for family, outline in self.outlines.items():
            own = readings.under(f"{family}/")
            for name, measure in self.measures_of(family).items():
                for part, summary in measure._tally(own, outline, first).items():
                    totals[f"{family}/{name}/{part}"] = summary
        return totals

    def reports(self, totals: Totals, replicates: int) -> Iterator[tuple[str, str, Variables]]:
        """The variables of each family and measure."""
        for family, outline in self.outlines.items():
            for name, measure in self.measures_of(family).items():
                prefix = f"{family}/{name}/"
                own = {k.removeprefix(prefix): v for k, v in totals.items() if k.startswith(prefix)}
                # 0 / 0 is how a mean of nothing, or an error of one replicate, becomes NaN.
                with np.errstate(all="ignore"):
                    report = measure._report(own, outline, replicates)
                used = {d for dimensions, _ in report.variables.values() for d in dimensions}
                report.coords = {d: labels for d, labels in report.coords.items() if d in used}
                if "probability" in used:
                    report.add("probability", time=np.array(outline.coords["time"]))
                declared = {x.name: x for x in measure._variables(outline)}
                report.declared = {
                    x: declaration_of(x, dimensions, declared)
                    for x, (dimensions, _) in report.variables.items()
                }
                yield family, name, report

    def to_json(self) -> dict[str, Any]:
        outlines = {family: outline.to_json() for family, outline in self.outlines.items()}
        return {"rows": self.rows, "outlines": outlines, "measures": to_config(self.measures)}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Ledger":
        outlines = {family: Outline.from_json(x) for family, x in stored["outlines"].items()}
        return cls(stored["rows"], outlines, convert(dict[str, Measure], stored["measures"], ""))
