"""Stored work that must not be continued, because it was tallied wrongly or not in full."""

from collections.abc import Sequence

import numpy as np

from simkm.core.notes import note, warn
from simkm.engine.config.design import place_in_words
from simkm.engine.plan.layout import CellLayout
from simkm.engine.plan.plan import Plan
from simkm.engine.storage.checkpoint import Checkpoint
from simkm.measures.ledger import Ledger
from simkm.measures.summaries import Totals

_TRUTH_TOLERANCE = 1e-6


def drop_unsound_work(work: Checkpoint, plan: Plan, cells: Sequence[CellLayout]) -> None:
    if work.version == 1 and work.holds_work:
        _check_format_1(work, plan)
    for i, forest in list(work.forests.items()):
        reasons = (_flaw(cells[i].ledger, x, span.size, work.version) for span, x in forest.items())
        if reason := next(filter(None, reasons), None):
            place = place_in_words(cells[i].points[0][0])
            note(f"the checkpoint {reason} at {place}, so that design is computed again")
            for by_cell in (work.forests, work.pieces, work.precision):
                by_cell.pop(i, None)


def _check_format_1(work: Checkpoint, plan: Plan) -> None:
    # It took an MCSE of 0 at its word.
    for i, looks in work.precision.items():
        work.precision[i] = {key: mcse for key, mcse in looks.items() if mcse > 1e-13}
    if plan.merged_in_format_1:
        note("the checkpoint took two of these lifetimes for one, so its work is computed again")
        work.forests, work.precision = {}, {}
    elif any(draft.has_own_law for draft in plan.drafts):
        warn(
            "this checkpoint is of format 1, which did not record the code of your own lifetime. "
            "It is continued where its true values still hold: if you changed the law, remove it"
        )


def _flaw(ledger: Ledger, totals: Totals, replicates: int, version: int) -> str | None:
    for family, outline in ledger.outlines.items():
        failed = totals[f"{family}/bookkeeping/failures"].arrays[0].sum()
        if "keep" in ledger.measures and not _keeps_all(totals, family, replicates, failed):
            return "lacks standard errors, p-values or failures that keep now stores"
        if version == 1 and failed and f"{family}/tests/rejects" in totals:
            return "left out tests that are defined though their fit failed"
        measure = f"{family}/{'error' if outline.has_curves else 'estimates'}"
        if f"{measure}/value" in totals:
            values, pairs = totals[f"{measure}/value"], totals[f"{measure}/squared_pairs"]
            with np.errstate(all="ignore"):
                # The root MSE about today's truth, and about the truth that was tallied.
                now, then = (
                    np.sqrt(values.mean_square(outline.truth).value),
                    np.sqrt(pairs.own_mean),
                )
                scale = 1 if outline.has_curves else np.maximum(np.abs(outline.truth), now)
                differs = np.abs(now - then) > _TRUTH_TOLERANCE * scale
            is_reference = outline.references == np.arange(outline.own.size)
            if (differs & ((pairs.count == values.count) | is_reference[:, None])).any():
                return "was tallied against other true values"
    return None


def _keeps_all(totals: Totals, family: str, replicates: int, failed: float) -> bool:
    failures, errors = totals.get(f"{family}/keep/failures"), totals.get(f"{family}/keep/se")
    if failed != (0 if failures is None else sum(map(len, failures.note))):
        return False
    return family == "curves" or (errors is not None and errors.arrays[0].shape[1] == replicates)
