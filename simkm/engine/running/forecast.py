"""What a run would keep and compute, about how long that would take, and what it would store."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from simkm.core.notes import note, warn
from simkm.engine.plan.cell import Cell
from simkm.engine.plan.layout import CellLayout
from simkm.engine.plan.plan import Plan
from simkm.engine.progress import duration
from simkm.engine.running.answering import Keeping
from simkm.engine.running.scores import known_answers
from simkm.engine.storage import merge_tree
from simkm.engine.storage.answer_store import AnswerStore
from simkm.engine.storage.checkpoint import Checkpoint
from simkm.engine.storage.merge_tree import Span
from simkm.parts.probe import Finding, finding_key

# For each subject of a replicate, of a built-in method that has not yet been timed.
_USUAL_SECONDS = 1e-7
_NOTABLE_BYTES = 1e9
_MANY_PARAMETERS, _SECONDS_FOR_A_NUMBER = 1000, 1e-6


def forecast_of(plan: Plan, work: Checkpoint, store: AnswerStore, jobs: int) -> str:
    """What an update would keep and compute, in words."""
    forecast = _Forecast()
    forecast.add(plan, work, store)
    return forecast.in_words(jobs)


@dataclass
class _Forecast:
    designs: int = 0
    designs_kept: int = 0
    # By label, the replicates whose answers are stored, and those that are to be computed.
    kept: Counter[str] = field(default_factory=Counter)
    computed: Counter[str] = field(default_factory=Counter)
    seconds: float = 0.0

    def add(self, plan: Plan, work: Checkpoint, store: AnswerStore) -> None:
        whole = Span(0, plan.study.options.replicates)
        for cell, layout in zip(plan.cells, plan.layout.cells, strict=True):
            done = merge_tree.usable(work.merged_cells.get(layout.key, {}), whole, cell.source.rows)
            gaps = list(merge_tree.gaps([*done, *work.pieces.get(layout.key, ())], whole))
            self.designs += len(layout.points)
            if gaps:
                self._add_cell(cell, layout, gaps, work, store)
            else:
                self.designs_kept += len(layout.points)

    def in_words(self, jobs: int) -> str:
        kept = [f"{self.designs_kept:,} of {self.designs:,} designs"] if self.designs_kept else []
        if +self.kept:
            kept.append(f"the answers of {_listed(self.kept)}")
        words = f"update=True would keep {' and '.join(kept) or 'nothing'}, and "
        if not +self.computed:
            return f"{words}fit nothing"
        taken = duration(self.seconds / jobs)
        return f"{words}compute {_listed(self.computed)}, in about {taken}"

    def _add_cell(
        self, cell: Cell, layout: CellLayout, gaps: list[Span], work: Checkpoint, store: AnswerStore
    ) -> None:
        wanted, labels = merge_tree.covered(gaps), _labels_by_key(layout)
        lacking = Counter(dict.fromkeys(labels, wanted))
        if store.holds_any_of(layout.source):
            lacking = Counter(dict.fromkeys(labels, 0))
            for known in (x for gap in gaps for x in known_answers(layout, gap, store)):
                for family, outline in cell.scoring.outlines.items():
                    silent = {
                        i for _, places in known.lacking(cell.scoring, family) for i in places
                    }
                    lacking.update({outline.methods[i]: known.rows for i in silent})
        for key, label in labels.items():
            self.kept[label] += wanted - lacking[key]
            self.computed[label] += lacking[key]
            self.seconds += lacking[key] * _seconds_each(cell, key, work)
        self.seconds += max(lacking.values()) * _seconds_each(cell, layout.source_part, work)


def _labels_by_key(layout: CellLayout) -> dict[str, str]:
    return {
        layout.scoring.outlines[family].methods[place]: label
        for _, places in reversed(layout.points)
        for family, own in places.items()
        for label, place in own.items()
    }


def _seconds_each(cell: Cell, part: str, work: Checkpoint) -> float:
    """Of a method that has run, or else of its probe's call."""
    finding = work.findings.get(finding_key(cell.source.name, part))
    if finding is not None and (part not in work.paces or finding.seconds > 0.01):
        return finding.seconds
    return work.paces.get(part, _USUAL_SECONDS) * cell.source.subjects


def _listed(replicates: Counter[str]) -> str:
    return ", ".join(f"{label} ({count:,} replicates)" for label, count in (+replicates).items())


def keeping_for(plan: Plan, replicates: int) -> Keeping:
    """What a run with a folder stores. It says so before its curves pass a gigabyte."""
    sizes = list(_bytes_of_curves(plan, replicates))
    wanted = plan.study.options.keep_curves
    needed = sum(size for size, _, is_needed in sizes if is_needed)
    slow = sum(size for size, is_slow, is_needed in sizes if is_slow and not is_needed)
    stored = needed + slow if wanted else needed
    if stored > _NOTABLE_BYTES:
        remedy = "keep_curves=false declines that" if wanted and slow else "a measure needs them"
        note(f"keeping each replicate's curves will take up to {stored / 1e9:,.1f} GB: {remedy}")
    is_small = sum(size for size, _, _ in sizes) <= _NOTABLE_BYTES
    return Keeping(scalars=True, curves=wanted, measured_curves=wanted and is_small)


def _bytes_of_curves(plan: Plan, replicates: int) -> Iterator[tuple[float, bool, bool]]:
    """Of each stored answer; whether it is slow, and whether a measure needs it."""
    met = set[tuple[str, str, str]]()
    for cell in plan.cells:
        for question, places in cell.scoring.questions.get("curves", {}).values():
            outline = cell.scoring.outlines["curves"]
            for i in places:
                if (name := (cell.source.identity, outline.methods[i], question.key)) in met:
                    continue
                met.add(name)
                numbers = question.numbers * (3 if outline.forms[i].has_limits else 1) + 1
                is_slow = cell.is_slow("curves", i, question)
                yield 8.0 * numbers * replicates, is_slow, cell.scoring.needs_every_answer


def mention_many_parameters(plan: Plan, findings: Mapping[str, Finding], jobs: int) -> None:
    """So many are seldom meant, and each is a column of every summary."""
    cells = [(x, x.scoring.outlines.get("scalars")) for x in plan.layout.cells]
    wide = [(cell, own) for cell, own in cells if own and own.columns >= _MANY_PARAMETERS]
    if wide:
        calls = sum(findings[key].seconds for cell, _ in wide for key in cell.findings)
        scoring = sum(own.size * own.columns for _, own in wide) * _SECONDS_FOR_A_NUMBER
        taken = duration((calls + scoring) * plan.study.options.replicates / jobs)
        count = max(own.columns for _, own in wide)
        warn(
            f"this study has {count:,} parameters, and will take about {taken}: if they are the "
            'points of a curve, return {"curve": values} instead'
        )
