"""From a study's finished forests to its dataset."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from simkm.engine.config.design import place_in_words
from simkm.engine.plan.layout import CellLayout, ResultLayout
from simkm.engine.plan.plan import options_of
from simkm.engine.results.assemble import Piece, assemble
from simkm.engine.results.statements import Statements
from simkm.engine.storage.checkpoint import Checkpoint
from simkm.engine.storage.forest import Forest, covered, total
from simkm.engine.storage.result_file import LINES, attributes
from simkm.measures.base import Variables
from simkm.measures.summaries import EveryFailure, Totals
from simkm.measures.variables import text_code

if TYPE_CHECKING:
    import xarray

_MIXED_DATA = (
    "the same seed has given other data on some machine or version, since NumPy may change its "
    "samplers or your generator draws otherwise. Every replicate is still a valid draw, but no "
    "single run repeats this result"
)


def dataset_of(
    layout: ResultLayout, forests: Sequence[Forest], work: Checkpoint
) -> "xarray.Dataset":
    pieces: list[Piece] = []
    lines: dict[str, list[str]] = {name: [] for name in LINES}
    messages, measured = dict[str, str](), set[str]()
    statements, stated = Statements(options_of(work.claim.config)), list[Piece]()
    for cell, forest in zip(layout.cells, forests, strict=True):
        totals, replicates = total(forest), covered(forest)
        for family, measure, report in cell.ledger.reports(totals, replicates):
            pieces += _pieces(cell, family, report)
            measured.update([measure] if report.variables else [])
        stated += statements.pieces(cell, totals, replicates)
        lines["failures"] += _told(cell, totals, replicates, "failures", "failed")
        lines["warnings"] += _told(cell, totals, replicates, "warnings", "warned")
        lines["warnings"] += _generator_warnings(cell, totals, replicates)
        every = (x.note for x in totals.values() if isinstance(x, EveryFailure))
        texts = {text for note in every for failures in note for _, text in failures}
        messages |= {str(text_code(text)): text for text in texts}
    idle = [name for name in layout.named_measures if name not in measured]
    lines["notes"] += [*layout.notes, *(f"measures.{x} applies to no estimator here" for x in idle)]
    if any(len(checks) > 1 for checks in work.data_checks.values()):
        lines["notes"].append(_MIXED_DATA)
    mappings: dict[str, Any] = {
        "scales": layout.scales,
        "error_messages": messages,
        "data_checks": work.data_checks,
        "texts": statements.texts,
    }
    attrs = attributes(
        work.claim.config, work.claim.fingerprint, work.environments, lines, mappings
    )
    return assemble(pieces + stated, layout.order).assign_attrs(attrs)


def _pieces(cell: CellLayout, family: str, report: Variables) -> Iterator[Piece]:
    """A cell's variables, cut up by design point."""
    for labels, places in cell.points:
        if family in places:
            rows = list(places[family].values())
            variables = {
                name: (dimensions, values[rows] if "estimator" in dimensions else values)
                for name, (dimensions, values) in report.variables.items()
            }
            coords = report.coords | {"estimator": list(places[family])}
            yield Piece(labels, Variables(coords, variables, report.declared))


def _told(cell: CellLayout, totals: Totals, replicates: int, name: str, verb: str) -> Iterator[str]:
    """A line for each estimator that has failures, or else warnings."""
    told = set()
    for labels, places in cell.points:
        for family, rows in places.items():
            counted = totals.get(f"{family}/bookkeeping/{name}")
            for label, row in rows.items():
                if counted and counted.note[row] and (family, row) not in told:
                    told.add((family, row))
                    yield _line(f"{label} {verb}", counted, row, replicates, labels)


def _generator_warnings(cell: CellLayout, totals: Totals, replicates: int) -> list[str]:
    counted = totals.get(f"{next(iter(cell.ledger.outlines))}/bookkeeping/generator")
    labels = cell.points[0][0]
    return [_line("the generator warned", counted, 0, replicates, labels)] if counted else []


def _line(what: str, counted: Any, row: int, replicates: int, labels: dict[str, Any]) -> str:
    index, message = counted.note[row]
    return (
        f"{what} on {counted.arrays[0][row]:,.0f} of {replicates:,} replicates at "
        f"{place_in_words(labels)}; first on replicate {index}: {message[:500]}"
    )
