"""Which summaries of formats 1 and 2 serve a study. They knew a cell only by its position."""

import warnings
from collections.abc import Iterator

from simkm.core import user_code
from simkm.core.errors import InputError
from simkm.core.notes import warn
from simkm.core.settings import holds_user_code, stream_fingerprint
from simkm.engine.config.composition import extended
from simkm.engine.config.design import place_in_words
from simkm.engine.config.mappings import as_plain_text, interpolated
from simkm.engine.plan.cell import Cell
from simkm.engine.plan.checked import CheckedStudy
from simkm.engine.plan.layout import CellLayout
from simkm.engine.plan.plan import Plan
from simkm.engine.running.probing import Prober
from simkm.engine.running.worker_choice import ChosenWorkers
from simkm.engine.storage.checkpoint import Checkpoint
from simkm.parts.measuring.summaries import Totals


def cells_in_use(
    stored: Checkpoint, plan: Plan, workers: ChosenWorkers, notes: list[str]
) -> dict[str, str]:
    """By the key of each of the plan's cells that the checkpoint holds soundly, its position."""
    version, earlier = stored.cells_of_format, plan
    if not plan.study.identity.accepts(stored.identity.fingerprint):
        if (found := _plan_of_stored(stored, workers)) is None:
            notes.append(
                f"format {version} kept no answers, and the code of its study is no longer at "
                "hand to tell which designs are unchanged, so all are computed again"
            )
            return {}
        earlier = found
    if version == 1 and not _suits_format_1(stored, earlier, notes):
        return {}
    positions = dict(_sound_positions(stored, earlier, notes))
    used = {cell.key: positions[cell.key] for cell in plan.layout.cells if cell.key in positions}
    if earlier is not plan and (others := len(plan.cells) - len(used)):
        notes.append(
            f"format {version} kept summaries and no answers, so each new or changed design "
            f"({others:,} in all) is computed with all its estimators, this once"
        )
    return used


def _plan_of_stored(stored: Checkpoint, workers: ChosenWorkers) -> Plan | None:
    """It tells the keys of the stored cells, if its config still means what it did."""
    config = {key: value for key, value in stored.identity.config.items() if key != "parts"}
    try:
        with warnings.catch_warnings(action="ignore"), user_code.own_changes_ignored():
            study = CheckedStudy.of(interpolated(extended(as_plain_text(config))))
            if not study.identity.accepts(stored.identity.fingerprint):
                return None
            return Plan.of(study, Prober(study, workers).judge({}).findings)
    except InputError:
        return None


def _suits_format_1(stored: Checkpoint, plan: Plan, notes: list[str]) -> bool:
    # It took an MCSE of 0 at its word.
    for cell, looks in stored.precision.items():
        stored.precision[cell] = {key: mcse for key, mcse in looks.items() if mcse > 1e-13}
    # It saw only a part of a user's lifetimes, and so may have had fewer cells.
    designs = [group.first for group in plan.study.groups]
    if len({stream_fingerprint([x.data, x.times, x.measures]) for x in designs}) < len(designs):
        notes.append(
            "the checkpoint took two of these lifetimes for one, so its work is computed again"
        )
        return False
    if any(holds_user_code(design.data) for design in designs):
        warn(
            "this checkpoint is of format 1, which did not record the code of your own lifetime. "
            "It is continued where its true values still hold: if you changed the law, remove it"
        )
    return True


def _sound_positions(stored: Checkpoint, plan: Plan, notes: list[str]) -> Iterator[tuple[str, str]]:
    for i, cell in enumerate(plan.layout.cells):
        position, version = str(i), stored.cells_of_format
        subtrees = stored.merged_cells.get(position, {}).items()
        flaws = [_flaw(cell, totals, span.size, version) for span, totals in subtrees]
        for piece in stored.pieces.get(position, {}).values():
            flaws.append(_other_comparison(cell, {k: len(x) for k, x in piece.messages.items()}))
        if position in stored.cells:
            flaws.append(_corrected_fit(plan.cells[i]))
        has_logrank = any(x.kind == "logrank" for x in plan.cells[i].methods.get("scalars", ()))
        if has_logrank and any(_refused_groups(totals) for _, totals in subtrees):
            flaws.append("left out log-rank tests that may have more than two groups")
        if flaw := next(filter(None, flaws), None):
            place = place_in_words(cell.points[0][0])
            notes.append(f"the checkpoint {flaw} at {place}, so that design is computed again")
        elif position in stored.cells:
            yield cell.key, position


def _flaw(cell: CellLayout, totals: Totals, replicates: int, version: int) -> str | None:
    counts = {k.replace("/bookkeeping", ""): x for k, x in totals.items() if "/bookkeeping/" in k}
    if flaw := _other_comparison(cell, {name: len(x.arrays[0]) for name, x in counts.items()}):
        return flaw
    for family in cell.scoring.outlines:
        failed = counts[f"{family}/failures"].arrays[0].sum()
        if "keep" in cell.scoring.measures and not _keeps_all(totals, family, replicates, failed):
            return "lacks standard errors, p-values or failures that keep now stores"
        if version == 1 and failed and f"{family}/tests/rejects" in totals:
            return "left out tests that are defined though their fit failed"
    return None


def _other_comparison(cell: CellLayout, sizes: dict[str, int]) -> str | None:
    """A function that borrows a truth for each value of its argument now stands once for each."""
    outlines = cell.scoring.outlines.items()
    if any(sizes.get(f"{family}/failures") != outline.size for family, outline in outlines):
        return "was tallied against other true values"
    return None


def _corrected_fit(cell: Cell) -> str | None:
    shape, methods = cell.source.shape, cell.methods.get("scalars", ())
    if any(covariate.is_recoded for covariate in shape.covariates.values()):
        return "took the categories of a covariate for numbers"
    for method in methods:
        strata = getattr(method, "strata", None)
        if strata and all(name in shape.covariates or name == "group" for name in strata):
            return "ignored the columns that strata names"
    return None


def _refused_groups(totals: Totals) -> bool:
    """Whether some test failed for want of exactly two groups, as the log-rank test once did."""
    notes = getattr(totals.get("scalars/bookkeeping/failures"), "note", ())
    return any(first and "must take exactly two values" in first[1] for first in notes)


def _keeps_all(totals: Totals, family: str, replicates: int, failed: float) -> bool:
    failures, errors = totals.get(f"{family}/keep/failures"), totals.get(f"{family}/keep/se")
    if failed != (0 if failures is None else sum(map(len, failures.note))):
        return False
    return family == "curves" or (errors is not None and errors.arrays[0].shape[1] == replicates)
