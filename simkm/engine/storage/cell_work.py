"""One cell's finished work: complete subtrees of blocks, and pieces of further blocks."""

from collections.abc import Mapping

from simkm.engine.storage import forest as trees
from simkm.engine.storage.forest import Forest, Span
from simkm.measures.ledger import Ledger
from simkm.measures.readings import Readings
from simkm.measures.summaries import Totals


class CellWork:
    """`forest` is what counts toward the `whole` run. Work beyond that is kept for a longer one.

    Every change replaces a mapping whole, so a signal never finds the work half changed.
    """

    def __init__(self, ledger: Ledger, forest: Forest, pieces: Mapping[Span, Readings]) -> None:
        self.ledger, self.rows = ledger, ledger.rows
        self.forest: Forest = {}
        self.pieces, self._others, self.whole = dict(pieces), forest, Span(0, 0)
        # A last, partial block is redone when the run is extended, unless its readings stay.
        self.keeps_last_readings = True

    def aim_at(self, replicates: int) -> None:
        known, self.whole = {**self._others, **self.forest}, Span(0, replicates)
        self.forest = trees.union([known], self.whole, self.rows)
        self._others = {k: x for k, x in known.items() if not trees.holds(self.forest, k)}
        for span in list(self.pieces):
            self._settle(span)

    def spans(self) -> list[Span]:
        return [*self.forest, *self.pieces]

    def subtrees(self) -> Forest:
        """All that is worth storing. A subtree within a larger one serves only until the end."""
        others = {k: x for k, x in self._others.items() if not trees.holds(self.forest, k)}
        if trees.covered(self.forest) < self.whole.size:
            return {**others, **self.forest}
        return others | {k: x for k, x in self.forest.items() if not trees.holds(others, k)}

    def absorb(self, forest: Forest, pieces: Mapping[Span, Readings]) -> None:
        """Take in another checkpoint's work, which may overlap this."""
        self._others = {**self._others, **forest}
        self.aim_at(self.whole.stop)
        for span, readings in pieces.items():
            for gap in list(trees.gaps(self.spans(), span)):
                self.add(gap, readings.cut(gap.start - span.start, gap.stop - span.start))

    def add(self, span: Span, found: Totals | Readings) -> None:
        if not isinstance(found, Readings):
            self.forest = trees.planted(self.forest, span, found, self.rows)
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
        if block.size > 0 and trees.holds([span], block) and not trees.holds(self.forest, block):
            totals = self.ledger.tally(self.pieces[span].cut(0, block.size), first)
            self.forest = trees.planted(self.forest, block, totals, self.rows)
        is_spare = block.size == self.rows or not self.keeps_last_readings
        if is_spare and trees.holds(self.forest, span):
            self.pieces = {other: x for other, x in self.pieces.items() if other != span}
