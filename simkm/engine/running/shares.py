"""What one part of a split run computes, and what it keeps."""

from simkm.core.notes import note
from simkm.engine.plan.layout import CellLayout
from simkm.engine.plan.plan import Plan
from simkm.engine.storage import merge_tree
from simkm.engine.storage.checkpoint import Checkpoint
from simkm.engine.storage.merge_tree import Span


def share_of(joined: Checkpoint, cell: CellLayout, replicates: int, part: int, parts: int) -> Span:
    """The replicates that fall to a part, of those that follow what is already `joined`.

    Parts take whole blocks, unless these are too few or are filled one replicate at a time.
    """
    whole = Span(0, replicates)
    done = merge_tree.usable(joined.merged_cells.get(cell.key, {}), whole, cell.scoring.rows)
    first = next(merge_tree.gaps(done, whole), Span(replicates, replicates)).start
    unit = cell.unit if -(-(replicates - first) // cell.unit) >= parts else 1
    units = -(-(replicates - first) // unit)
    return Span(*(min(first + units * i // parts * unit, replicates) for i in (part, part + 1)))


def shares_for(plan: Plan, joined: Checkpoint, own: Checkpoint) -> dict[int, list[Span]]:
    """By cell. The part's `own` work loses only what has been joined, and so is safe elsewhere."""
    options, shares, others = plan.study.options, {}, 0
    part, parts = options.part or 0, options.parts or 1
    for i, cell in enumerate(plan.layout.cells):
        key = cell.key
        safe = [*joined.merged_cells.get(key, {}), *joined.pieces.get(key, {})]
        for by_cell in (own.merged_cells, own.pieces):
            if kept := {
                k: x for k, x in by_cell.pop(key, {}).items() if not merge_tree.holds(safe, k)
            }:
                by_cell[key] = kept  # type: ignore[assignment]
        share = share_of(joined, cell, options.replicates, part, parts)
        shares[i] = list(merge_tree.gaps(joined.pieces.get(key, {}), share))
        held = [*own.merged_cells.get(key, {}), *own.pieces.get(key, {})]
        others += sum(merge_tree.covered(merge_tree.gaps([share], span)) for span in held)
    if others:
        note(f"part={part} keeps the {others:,} replicates that it holds of another split")
    if not any(shares.values()):
        why = "all are joined already" if joined.cells else f"{options.replicates:,} are too few"
        note(f"part={part} of {parts} has no replicates to compute: {why}")
    return shares
