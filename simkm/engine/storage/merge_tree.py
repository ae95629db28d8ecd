"""The one binary tree along which blocks merge.

Floating-point merges are not associative. So blocks only ever merge with their sibling in a fixed
tree over their indices, and what has been computed is a set of complete subtrees. The total is
then the same, bit for bit, in whatever order and in whatever pieces the work was done.
"""

from collections.abc import Iterable, Iterator, Mapping
from functools import reduce
from typing import NamedTuple

from simkm.parts.measuring.summaries import Totals, merge_totals


class Span(NamedTuple):
    """The replicates from `start` up to `stop`: a complete subtree, or a last, partial block."""

    start: int
    stop: int

    @property
    def size(self) -> int:
        return self.stop - self.start


# The summaries of each complete subtree.
MergedBlocks = Mapping[Span, Totals]


def with_subtree(merged: MergedBlocks, span: Span, totals: Totals, rows: int) -> MergedBlocks:
    """A new set with one more subtree. The old one stays whole, whenever a signal comes."""
    grown = dict(merged)
    while span.size >= rows:
        size = span.size
        is_left = span.start // size % 2 == 0
        sibling = (
            Span(span.stop, span.stop + size) if is_left else Span(span.start - size, span.start)
        )
        if sibling not in grown:
            break
        other = grown.pop(sibling)
        totals = merge_totals(totals, other) if is_left else merge_totals(other, totals)
        span = Span(min(span.start, sibling.start), max(span.stop, sibling.stop))
    return {**grown, span: totals}


def usable(merged: MergedBlocks, goal: Span, rows: int) -> MergedBlocks:
    """The subtrees that belong to `goal`. A partial block belongs only at its very end."""
    return {
        span: totals
        for span, totals in merged.items()
        if goal.start <= span.start and span.stop <= goal.stop
        if span.size >= rows or span.stop == goal.stop
    }


def gaps(done: Iterable[Span], goal: Span) -> Iterator[Span]:
    """The stretches of `goal` that are still to compute."""
    at = goal.start
    for span in (*sorted(done), Span(goal.stop, goal.stop)):
        if at < min(span.start, goal.stop):
            yield Span(at, min(span.start, goal.stop))
        at = max(at, span.stop)


def holds(spans: Iterable[Span], inner: Span) -> bool:
    return any(span.start <= inner.start and inner.stop <= span.stop for span in spans)


def first_subtree(gap: Span, rows: int, most: float) -> Span:
    """The largest subtree that opens a gap, with at most `most` replicates if it can be split."""
    size = rows
    while gap.start % (2 * size) == 0 and 2 * size <= min(gap.size, most):
        size *= 2
    return Span(gap.start, min(gap.start + size, gap.stop))


def covered(merged: Iterable[Span]) -> int:
    return sum(span.size for span in merged)


def total(merged: MergedBlocks) -> Totals:
    return reduce(merge_totals, (merged[span] for span in sorted(merged)))


def union(sets: Iterable[MergedBlocks], goal: Span, rows: int) -> MergedBlocks:
    """All that several sets hold of `goal`. Subtrees are disjoint, or else nested."""
    found = {span: x for merged in sets for span, x in usable(merged, goal, rows).items()}
    joined: MergedBlocks = {}
    reached = goal.start
    for span in sorted(found, key=lambda span: (span.start, -span.stop)):
        if span.start >= reached:
            joined, reached = with_subtree(joined, span, found[span], rows), span.stop
    return joined
