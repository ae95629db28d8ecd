"""One cell's finished work: complete subtrees of blocks, and pieces of further blocks."""

from collections.abc import Mapping

from simkm.engine.storage import merge_tree
from simkm.engine.storage.merge_tree import MergedBlocks, Span
from simkm.measures.scoring import Scoring
from simkm.parts.measuring.readings import Readings
from simkm.parts.measuring.summaries import Totals


class CellWork:
    """`merged` is what counts toward the `whole` run. Work beyond that is kept for a longer one.

    Every change replaces a mapping whole, so a signal never finds the work half changed.
    """

    def __init__(
        self, scoring: Scoring, merged: MergedBlocks, pieces: Mapping[Span, Readings]
    ) -> None:
        self.scoring, self.rows = scoring, scoring.rows
        self.merged: MergedBlocks = {}
        self.pieces, self._others, self.whole = dict(pieces), merged, Span(0, 0)
        # A last, partial block is redone when the run is extended, unless its readings stay.
        self.keeps_last_readings = True

    def aim_at(self, replicates: int) -> None:
        known, self.whole = {**self._others, **self.merged}, Span(0, replicates)
        self.merged = merge_tree.union([known], self.whole, self.rows)
        self._others = {k: x for k, x in known.items() if not merge_tree.holds(self.merged, k)}
        for span in list(self.pieces):
            self._settle(span)

    def spans(self) -> list[Span]:
        return [*self.merged, *self.pieces]

    def subtrees(self) -> MergedBlocks:
        """All that is worth storing. A subtree within a larger one serves only until the end."""
        others = {k: x for k, x in self._others.items() if not merge_tree.holds(self.merged, k)}
        if merge_tree.covered(self.merged) < self.whole.size:
            return {**others, **self.merged}
        return others | {k: x for k, x in self.merged.items() if not merge_tree.holds(others, k)}

    def absorb(self, merged: MergedBlocks, pieces: Mapping[Span, Readings]) -> None:
        """Take in another checkpoint's work, which may overlap this."""
        self._others = {**self._others, **merged}
        self.aim_at(self.whole.stop)
        for span, readings in pieces.items():
            for gap in list(merge_tree.gaps(self.spans(), span)):
                self.add(gap, readings.cut(gap.start - span.start, gap.stop - span.start))

    def add(self, span: Span, found: Totals | Readings) -> None:
        if not isinstance(found, Readings):
            self.merged = merge_tree.with_subtree(self.merged, span, found, self.rows)
            return
        block = span.start // self.rows
        beside = {
            other: readings
            for other, readings in self.pieces.items()
            if other.start // self.rows == block and {*other} & {*span}
        }
        run = sorted({**beside, span: found}.items())
        whole = Span(run[0][0].start, run[-1][0].stop)
        places = [(range(x.start - whole.start, x.stop - whole.start), own) for x, own in run]
        others = {other: x for other, x in self.pieces.items() if other not in beside}
        self.pieces = others | {whole: Readings.joined(places)}
        self._settle(whole)

    def _settle(self, span: Span) -> None:
        """Tally a piece that has grown to its whole block, and drop one that is of no more use."""
        first = span.start // self.rows * self.rows
        block = Span(first, min(first + self.rows, self.whole.stop))
        if (
            block.size > 0
            and merge_tree.holds([span], block)
            and not merge_tree.holds(self.merged, block)
        ):
            totals = self.scoring.tally(self.pieces[span].cut(0, block.size), first)
            self.merged = merge_tree.with_subtree(self.merged, block, totals, self.rows)
        is_spare = block.size == self.rows or not self.keeps_last_readings
        if is_spare and merge_tree.holds(self.merged, span):
            self.pieces = {other: x for other, x in self.pieces.items() if other != span}
