"""What a folder's work is worth to a study, which may have changed since that work was done."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from simkm.core.errors import InputError
from simkm.core.notes import note
from simkm.engine.config.design import place_in_words
from simkm.engine.plan.layout import CellLayout, ResultLayout
from simkm.engine.plan.plan import Plan
from simkm.engine.running.probing import Prober, Verdict
from simkm.engine.running.scores import lacks_answers
from simkm.engine.running.worker_choice import ChosenWorkers
from simkm.engine.storage.answer_store import AnswerStore
from simkm.engine.storage.archives import TornFile
from simkm.engine.storage.checkpoint import Checkpoint
from simkm.engine.storage.files import FORMAT_VERSION, RESULT
from simkm.engine.storage.folder import Holdings, earlier_checkpoints, holdings_of, set_aside
from simkm.engine.storage.identity import in_words
from simkm.parts.measuring.summaries import Totals
from simkm.parts.probe import Finding
from simkm.released import summaries as released

_TRUTH_TOLERANCE = 1e-6


@dataclass
class Reuse:
    """`work` is all that serves the study. Nothing in the folder has been touched yet."""

    folder: Path
    work: Checkpoint
    # How the study differs from the stored one, in words, and whether that needs `update`.
    changes: list[str]
    needs_update: bool
    # What to tell the user if the run goes ahead.
    notes: list[str]

    @property
    def answers(self) -> AnswerStore:
        return AnswerStore(self.folder, self.work.findings)

    def drop_cells_without_answers(self, layout: ResultLayout, store: AnswerStore) -> None:
        """A measure that needs every answer cannot use summaries whose answers were not kept."""
        work, designs = self.work, 0
        for cell in layout.cells:
            if cell.scoring.needs_every_answer:
                spans = [*work.merged_cells.get(cell.key, ()), *work.pieces.get(cell.key, ())]
                if any(lacks_answers(cell, span, store) for span in spans):
                    work.drop_cell(cell.key)
                    designs += len(cell.points)
        if designs:
            self.notes.append(
                "a measure needs every replicate's answers, so those that were not kept are "
                f"computed again (in {designs:,} of the designs)"
            )

    def begin(self) -> None:
        """Keep what the earlier study left, before the first checkpoint of this one replaces it."""
        for text in self.notes:
            note(text)
        if self.changes:
            record_update(self.folder, self.work, self.changes)


def refusal(subject: str, changes: list[str], forecast: str) -> InputError:
    remedy = "give update=True (update=true in a shell), give another out, or remove the folder"
    if any(change.startswith("the code of") for change in changes):
        remedy += (
            ". If you made no edit, some value that the code reads has changed; a version beside "
            "the function would then stand for its code"
        )
    return InputError(f"{subject} ({in_words(changes)}). {forecast}: {remedy}")


def record_update(folder: Path, work: Checkpoint, changes: list[str]) -> None:
    earlier = set_aside(folder)
    where = "" if earlier is None else f" (the earlier result is {earlier})"
    work.updates = [*work.updates, f"{in_words(changes)}{where}"]


def reuse_of(plan: Plan, folder: Path, prober: Prober, workers: ChosenWorkers) -> Reuse:
    identity = plan.study.identity
    holdings = holdings_of(folder, identity)
    stored, verdict = holdings.work, prober.judge(holdings.work.findings)
    changes = [] if holdings.study is None else identity.changes_since(holdings.study)
    if changes and _only_mends_a_measure(changes, holdings, folder):
        changes = []
    work = Checkpoint(
        identity,
        findings=verdict.findings,
        data_checks=_sound_data_checks(stored, plan.layout, verdict),
        environments=stored.environments,
        paces=stored.paces,
        updates=stored.updates,
    )
    notes = [holdings.problem] if holdings.problem else []
    renamed: Mapping[str, str] = {}
    if stored.cells_of_format < FORMAT_VERSION and stored.cells:
        renamed = released.cells_in_use(stored, plan, workers, notes)
    if holdings.study is not None and (renamed or changes or verdict.void):
        work.replaces = {holdings.study.fingerprint: dict(renamed)}
    take_cells(work, stored, plan.layout, verdict.void, renamed)
    if changes:
        take_earlier_cells(work, folder, plan.layout, work.findings)
    drop_cells_of_other_truths(work, plan.layout, notes)

    needs_update = bool(changes) or any(verdict.changed.values())
    if not needs_update:
        notes += [f"{change}, so it is computed again" for change in verdict.changes]
    return Reuse(folder, work, changes + verdict.changes, needs_update, notes)


def take_cells(
    work: Checkpoint,
    stored: Checkpoint,
    layout: ResultLayout,
    void: Collection[str],
    renamed: Mapping[str, str],
) -> None:
    """The stored cells that the layout has, unless they rest on a `void` finding.

    `renamed` gives the stored names of those that an earlier format knew by their positions.
    """
    for cell in layout.cells:
        if not any(key in void for key in cell.findings):
            work.take_cell(cell.key, stored, renamed.get(cell.key, cell.key))


def _only_mends_a_measure(changes: list[str], holdings: Holdings, folder: Path) -> bool:
    """A measure that raised has left no result, so there is nothing for a refusal to protect."""
    is_of_measures = all(change.startswith("the code of measures.") for change in changes)
    return is_of_measures and bool(holdings.work.cells) and not (folder / RESULT).exists()


def _sound_data_checks(
    stored: Checkpoint, layout: ResultLayout, verdict: Verdict
) -> dict[str, list[list[float]]]:
    """Not those of a source that has changed."""
    changed = {
        cell.data_name
        for cell in layout.cells
        if any(key in verdict.void and cell.source_part in key for key in cell.findings)
    }
    return {name: checks for name, checks in stored.data_checks.items() if name not in changed}


def take_earlier_cells(
    work: Checkpoint, folder: Path, layout: ResultLayout, findings: Mapping[str, Finding]
) -> None:
    """Those that an update dropped, and that have come back with the same `findings`."""
    for path in earlier_checkpoints(folder):
        with suppress(TornFile):
            listed = Checkpoint.read(path, header_only=True)
            marks = {key: finding.behaviour for key, finding in listed.findings.items()}
            wanted = listed.cells - work.cells
            cells = [
                cell
                for cell in layout.cells
                if cell.key in wanted
                if all(marks.get(key) == findings[key].behaviour for key in cell.findings)
            ]
            if cells:
                earlier = Checkpoint.read(path)
                work.environments = work.environments | earlier.environments
                for cell in cells:
                    work.take_cell(cell.key, earlier, cell.key)


def drop_cells_of_other_truths(work: Checkpoint, layout: ResultLayout, notes: list[str]) -> None:
    """A derived truth may have been corrected, and a given curve may read a file."""
    for cell in layout.cells:
        if any(_has_other_truth(cell, x) for x in work.merged_cells.get(cell.key, {}).values()):
            place = place_in_words(cell.points[0][0])
            why = f"the checkpoint was tallied against other true values at {place}"
            notes.append(f"{why}, so that design is computed again")
            work.drop_cell(cell.key)


def _has_other_truth(cell: CellLayout, totals: Totals) -> bool:
    for family, outline in cell.scoring.outlines.items():
        measure = f"{family}/{'error' if outline.has_curves else 'estimates'}"
        if f"{measure}/value" not in totals:
            continue
        values, pairs = totals[f"{measure}/value"], totals[f"{measure}/squared_pairs"]
        if values.count.shape != outline.truth.shape:
            return True
        with np.errstate(all="ignore"):
            # The root MSE about today's truth, and about the truth that was tallied.
            now, then = np.sqrt(values.mean_square(outline.truth).value), np.sqrt(pairs.own_mean)
            scale = np.fmax(1 if outline.has_curves else now, np.abs(outline.truth))
            differs = np.abs(now - then) > _TRUTH_TOLERANCE * scale
        is_reference = (outline.references == np.arange(outline.size))[:, None]
        if (differs & ((pairs.count == values.count) | is_reference)).any():
            return True
    return False
