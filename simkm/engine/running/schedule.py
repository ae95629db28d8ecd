"""Cutting the missing replicates into tasks, whose size follows their cost.

No choice here changes a result: see `storage.forest` and `measures.readings`.
"""

from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from simkm.engine.plan.cell import Cell
from simkm.engine.running.tasks import Answer, Task
from simkm.engine.storage.forest import Span, first_subtree
from simkm.lifetimes.designs.generator import GeneratedScenario

# A block that takes longer is cut into pieces.
_SLOW_BLOCK_SECONDS = 1.0
# The first replicates may have been quick by chance, so pieces grow by no more than this factor.
_GROWTH = 8
# A piece of built-in data draws its whole block, so it should be fitted for this much longer.
_FITS_PER_DRAW = 4


@dataclass
class _Cost:
    each: float
    fixed: float
    largest: int


class Schedule:
    def __init__(self, cells: Sequence[Cell]) -> None:
        self._cells = cells
        self._costs: dict[int, _Cost] = {}
        self._waiting: deque[tuple[int, Span]] = deque()
        self._ends: Mapping[int, int] = {}

    def start(self, gaps: Mapping[int, list[Span]], ends: Mapping[int, int]) -> None:
        """`ends` are the replicates of each cell's whole run, where its last block may be cut."""
        self._waiting, self._ends = deque((i, x) for i in gaps for x in gaps[i]), ends

    def __bool__(self) -> bool:
        return bool(self._waiting)

    def next_task(self, workers: int, task_seconds: float) -> Task:
        i, gap = self._waiting.popleft()
        cell, cost, rows = self._cells[i], self._costs.get(i), self._cells[i].ledger.rows
        most = 1.0 if cell.may_be_slow else rows
        if cost is not None:
            most = min(
                max(task_seconds, _FITS_PER_DRAW * cost.fixed) / cost.each, _GROWTH * cost.largest
            )
            # Toward the end tasks shrink, so that the workers finish together.
            if not self._waiting:
                most = min(most, max(gap.size / (2 * workers), task_seconds / 10 / cost.each))
        block = Span(gap.start // rows * rows, min((gap.start // rows + 1) * rows, self._ends[i]))
        is_cut = cell.may_be_slow and most < block.size
        is_cut &= cost is None or self.is_slow(i) or _GROWTH * cost.largest < block.size
        if is_cut or gap.start > block.start or gap.stop < block.stop:
            size = max(1, int(most)) if cell.may_be_slow else rows
            task = Task(i, Span(gap.start, min(gap.start + size, gap.stop, block.stop)), True)
        else:
            task = Task(i, first_subtree(gap, rows, most))
        if task.span.stop < gap.stop:
            self._waiting.appendleft((i, Span(task.span.stop, gap.stop)))
        return task

    def learn(self, answer: Answer) -> None:
        i, span, is_piece = answer.task
        is_generated = isinstance(self._cells[i].source.scenario, GeneratedScenario)
        fixed = answer.drawing_seconds if is_piece and not is_generated else 0.0
        largest = max(span.size, self._costs[i].largest if i in self._costs else 0)
        self._costs[i] = _Cost(max(answer.seconds - fixed, 1e-6) / span.size, fixed, largest)

    def is_slow(self, i: int) -> bool:
        cost, cell = self._costs.get(i), self._cells[i]
        return cost is not None and cost.each * cell.ledger.rows > _SLOW_BLOCK_SECONDS
