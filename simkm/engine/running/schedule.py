"""Cutting the missing replicates into tasks, whose size follows their cost.

No choice here changes a result: see `storage.merge_tree` and `measuring.readings`.
"""

from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from simkm.engine.plan.cell import Cell
from simkm.engine.running.tasks import Task, TaskResult
from simkm.engine.storage.merge_tree import Span, first_subtree

# A block that takes longer is cut into pieces.
_SLOW_BLOCK_SECONDS = 1.0
# The first replicates may have been quick by chance, so pieces grow by no more than this factor.
_GROWTH = 8
# Where answers are stored, a task takes no more replicates than this, which bounds its memory.
_MOST_STORED_ROWS = 8192

# The positions of cells that share their source and lack the same replicates.
Cells = tuple[int, ...]


class TaskLength(NamedTuple):
    """In seconds: how long a task should last, and how short it may get toward the end."""

    usual: float
    least: float


@dataclass
class _Cost:
    each: float
    largest: int
    # A cost that includes compiling only keeps the next task short. It forecasts nothing.
    is_typical: bool


class Schedule:
    """`stored_until` tells how far from a span's start the slow answers of some cells are stored,
    or None if nothing at all is stored of their source."""

    def __init__(
        self, cells: Sequence[Cell], stored_until: Callable[[Cells, Span], int | None]
    ) -> None:
        self._cells, self._stored_until = cells, stored_until
        self._costs: dict[str, _Cost] = {}
        # Each group of cells gets one task before any gets a second, so that its cost is known.
        self._untried: deque[tuple[Cells, list[Span]]] = deque()
        self._waiting: deque[tuple[Cells, Span]] = deque()
        self._ends: Mapping[int, int] = {}
        self._left: dict[Cells, int] = {}

    def start(self, gaps: Mapping[int, list[Span]], ends: Mapping[int, int]) -> None:
        """`ends` are the replicates of each cell's whole run, where its last block may be cut."""
        together: dict[tuple[object, ...], list[int]] = {}
        for i, own in gaps.items():
            together.setdefault((self._cells[i].source.identity, ends[i], *own), []).append(i)
        self._untried = deque((tuple(cells), gaps[cells[0]]) for cells in together.values())
        self._left = {cells: sum(gap.size for gap in own) for cells, own in self._untried}
        self._ends = ends

    def __bool__(self) -> bool:
        return bool(self._untried or self._waiting)

    def next_task(self, workers: int, length: TaskLength) -> Task:
        if self._untried:
            cells, (gap, *later) = self._untried.popleft()
            task = self._first_of(cells, gap, workers, length)
            rest = [Span(task.span.stop, gap.stop), *later]
            self._waiting.extend((cells, span) for span in rest if span.size)
            return task
        cells, gap = self._waiting.popleft()
        task = self._first_of(cells, gap, workers, length)
        if task.span.stop < gap.stop:
            self._waiting.appendleft((cells, Span(task.span.stop, gap.stop)))
        return task

    def learn(self, result: TaskResult) -> None:
        task = result.task
        self._left[task.cells] -= task.span.size
        source, seconds = self._cells[task.cells[0]].source, result.seconds
        # Stored answers say nothing of what new ones cost.
        if not result.drawing_seconds:
            return
        if task.is_piece and not source.is_slow:
            # Its block was drawn whole, and serves the next pieces too.
            seconds -= result.drawing_seconds
        known = self._costs.get(source.identity)
        largest = max(task.span.size, known.largest if known else 0)
        each = max(seconds, 1e-6) / task.span.size
        self._costs[source.identity] = _Cost(each, largest, not result.has_compiled)

    def is_slow(self, i: int) -> bool:
        source = self._cells[i].source
        cost = self._costs.get(source.identity)
        return cost is not None and cost.each * source.rows > _SLOW_BLOCK_SECONDS

    def seconds_left(self) -> float | None:
        """For one worker. A source that is not yet timed costs for each subject what others do."""
        sources = [(self._cells[cells[0]].source, left) for cells, left in self._left.items()]
        costs = {source: cost.each for source, cost in self._costs.items() if cost.is_typical}
        paces = [costs[x.identity] / x.subjects for x, _ in sources if x.identity in costs]
        if not paces:
            return None
        usual = sorted(paces)[len(paces) // 2]
        return sum(left * costs.get(x.identity, usual * x.subjects) for x, left in sources)

    def _first_of(self, cells: Cells, gap: Span, workers: int, length: TaskLength) -> Task:
        source = self._cells[cells[0]].source
        rows, may_be_slow = source.rows, any(self._cells[i].may_be_slow for i in cells)
        first = gap.start // rows * rows
        block = Span(first, min(first + rows, self._ends[cells[0]]))
        rest = Span(gap.start, min(gap.stop, block.stop))
        stored_until = self._stored_until(cells, rest)
        if may_be_slow and stored_until is not None and stored_until > rest.start:
            return Task(cells, Span(rest.start, stored_until), (rest.start, stored_until) != block)

        cost, most = self._costs.get(source.identity), 1.0 if may_be_slow else float(rows)
        if cost is not None:
            most = length.usual / cost.each
            if may_be_slow:
                most = min(most, _GROWTH * cost.largest)
            # Toward the end tasks shrink, so that the workers finish together.
            if not self:
                most = min(most, max(gap.size / (2 * workers), length.least / cost.each))
        if stored_until is not None:
            most = min(most, _MOST_STORED_ROWS)
        is_cut = may_be_slow and most < block.size
        is_cut &= cost is None or self.is_slow(cells[0]) or _GROWTH * cost.largest < block.size
        if not is_cut and rest == block:
            return Task(cells, first_subtree(gap, rows, most))
        size = max(1, int(most)) if may_be_slow else rows
        return Task(cells, Span(rest.start, min(rest.start + size, rest.stop)), is_piece=True)
