"""From a study's merged summaries to its dataset."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from simkm.core.notes import printable
from simkm.engine.config.design import place_in_words
from simkm.engine.config.options import options_of
from simkm.engine.plan.layout import CellLayout, ResultLayout
from simkm.engine.progress import counted
from simkm.engine.results.assemble import Piece, assemble
from simkm.engine.results.statements import Statements
from simkm.engine.running.scores import CellScore, Scorer
from simkm.engine.storage.answer_store import AnswerStore
from simkm.engine.storage.checkpoint import Checkpoint
from simkm.engine.storage.merge_tree import MergedBlocks, covered, total
from simkm.engine.storage.result_file import LINES, attributes
from simkm.parts.measure import Variables
from simkm.parts.measuring.summaries import EveryFailure, Totals
from simkm.parts.measuring.variables import text_code

if TYPE_CHECKING:
    import xarray

_MIXED_DATA = (
    "the same seed has given other data on some machine or version, since NumPy may change its "
    "samplers or your generator draws otherwise. Every replicate is still a valid draw, but no "
    "single run repeats this result"
)


def dataset_of(
    layout: ResultLayout,
    merged_cells: Sequence[MergedBlocks],
    work: Checkpoint,
    answers: AnswerStore | None,
    shows_progress: bool = True,
) -> "xarray.Dataset":
    pieces: list[Piece] = []
    lines: dict[str, list[str]] = {name: [] for name in LINES}
    messages, measured = dict[str, str](), set[str]()
    options = options_of(work.identity.config)
    statements, stated = Statements(options), list[Piece]()
    scorer = Scorer(answers, options.seed, layout.order["estimator"])
    notes_by_cell, measures_notes = list[list[str]](), dict[str, str]()
    cells = counted(layout.cells, "scoring", "designs", shows_progress)
    for cell, merged in zip(cells, merged_cells, strict=True):
        totals, replicates = total(merged), covered(merged)
        scores = scorer.scores(cell, totals, replicates)
        pieces += [piece for score in scores for piece in _pieces(cell, score)]
        measured.update(score.measure for score in scores if score.variables.variables)
        stated += statements.pieces(cell, totals, scores, replicates)
        lines["failures"] += _told(cell, totals, replicates, "failures", "failed")
        lines["warnings"] += _told(cell, totals, replicates, "warnings", "warned")
        lines["warnings"] += (warned := _generator_warnings(cell, totals, replicates))
        notes_by_cell.append([*scorer.notes, *warned])
        measures_notes |= {k: x for k, x in scorer.notes.items() if k not in measures_notes}
        scorer.notes.clear()
        every = (x.note for x in totals.values() if isinstance(x, EveryFailure))
        texts = {text for note in every for failures in note for _, text in failures}
        messages |= {str(text_code(text)): text for text in texts}
    idle = [name for name in layout.named_measures if name not in measured]
    lines["notes"] += [*layout.notes, *(f"measures.{x} applies to no estimator here" for x in idle)]
    names = (cell.data_name for cell in layout.cells)
    checks = {name: work.data_checks[name] for name in names if name in work.data_checks}
    # A layout of format 2 does not name its sources.
    checks = checks if layout.cells[0].source else work.data_checks
    checks = {name.rpartition("-")[0]: own for name, own in checks.items()}
    if any(len(own) > 1 for own in checks.values()):
        lines["notes"].append(_MIXED_DATA)
    of_designs = tuple({x for c in layout.cells for own in c.descriptions for x in own["notes"]})
    of_run = [note for note in lines["notes"] if not note.startswith(of_designs)]
    for cell, own in zip(layout.cells, notes_by_cell, strict=True):
        notes = _by_estimator([*map(printable, of_run + own)], layout.order["estimator"])
        stated += statements.of_run(cell, notes, layout.are_curves_survival)
    lines["notes"] += [f"{text} (first at {place})" for text, place in measures_notes.items()]
    mappings: dict[str, Any] = {
        "scales": layout.scales,
        "error_messages": messages,
        "data_checks": checks,
        "texts": statements.texts,
    }
    identity = work.identity
    attrs = attributes(identity.config, identity.fingerprint, work.environments, lines, mappings)
    if work.updates:
        attrs["updated"] = "\n".join(map(printable, work.updates))
    if not layout.are_curves_survival:
        for _, report in pieces:
            report.declared = {name: x.of_any_curve() for name, x in report.declared.items()}
    return assemble(pieces + stated, layout.order).assign_attrs(attrs)


def _by_estimator(notes: Sequence[str], labels: Sequence[str]) -> dict[str, list[str]]:
    """A note that opens with an estimator, or is on a measure of it, is that estimator's alone."""

    def is_on(note: str, label: str) -> bool:
        phrases = (f" of {label} {verb}" for verb in ("is undefined", "has no", "assumes"))
        return note.startswith(f"{label} ") or any(x in note for x in phrases)

    owners = {note: [x for x in labels if is_on(note, x)] or labels for note in notes}
    return {label: [note for note in owners if label in owners[note]] for label in labels}


def _pieces(cell: CellLayout, score: CellScore) -> Iterator[Piece]:
    """A cell's variables, cut up by design point."""
    family, _, report, point = score
    for labels, places in cell.points if point is None else [cell.points[point]]:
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
            count = totals.get(f"{family}/bookkeeping/{name}")
            for label, row in rows.items():
                if count and count.note[row] and (family, row) not in told:
                    told.add((family, row))
                    yield _line(f"{label} {verb}", count, row, replicates, labels)


def _generator_warnings(cell: CellLayout, totals: Totals, replicates: int) -> list[str]:
    count = totals.get(f"{next(iter(cell.scoring.outlines))}/bookkeeping/generator")
    labels = cell.points[0][0]
    return [_line("the generator warned", count, 0, replicates, labels)] if count else []


def _line(what: str, count: Any, row: int, replicates: int, labels: dict[str, Any]) -> str:
    index, message = count.note[row]
    return (
        f"{what} on {count.arrays[0][row]:,.0f} of {replicates:,} replicates at "
        f"{place_in_words(labels)}; first on replicate {index}: {message[:500]}"
    )
