"""The one binary tree along which blocks merge.

Floating-point merges are not associative. So blocks only ever merge with their sibling in a fixed
tree over their indices, and what has been computed is a forest of complete subtrees. The total is
then the same, bit for bit, in whatever order and in whatever pieces the work was done.
"""

from collections.abc import Iterable, Iterator, Mapping
from functools import reduce
from typing import NamedTuple

from simkm.measures.summaries import Totals, merge_totals


class Span(NamedTuple):
    """The replicates from `start` up to `stop`: a complete subtree, or a last, partial block."""

    start: int
    stop: int

    @property
    def size(self) -> int:
        return self.stop - self.start


Forest = Mapping[Span, Totals]


def planted(forest: Forest, span: Span, totals: Totals, rows: int) -> Forest:
    """A new forest with one more subtree. The old stays whole, whenever a signal comes."""
    grown = dict(forest)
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


def usable(forest: Forest, goal: Span, rows: int) -> Forest:
    """The subtrees that belong to `goal`. A partial block belongs only at its very end."""
    return {
        span: totals
        for span, totals in forest.items()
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


def covered(forest: Iterable[Span]) -> int:
    return sum(span.size for span in forest)


def total(forest: Forest) -> Totals:
    return reduce(merge_totals, (forest[span] for span in sorted(forest)))


def union(forests: Iterable[Forest], goal: Span, rows: int) -> Forest:
    """All that several forests hold of `goal`. Subtrees are disjoint, or else nested."""
    found = {span: x for forest in forests for span, x in usable(forest, goal, rows).items()}
    joined: Forest = {}
    reached = goal.start
    for span in sorted(found, key=lambda span: (span.start, -span.stop)):
        if span.start >= reached:
            joined, reached = planted(joined, span, found[span], rows), span.stop
    return joined
