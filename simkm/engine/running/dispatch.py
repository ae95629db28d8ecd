"""Sending tasks to the workers with the stored answers that they can use, at the right length."""

import time
from functools import lru_cache

from simkm.engine.plan.plan import Plan
from simkm.engine.running.answering import Keeping
from simkm.engine.running.schedule import Cells, Schedule, TaskLength
from simkm.engine.running.scores import known_answers
from simkm.engine.running.tasks import Task, TaskResult, perform
from simkm.engine.running.worker_choice import ChosenWorkers
from simkm.engine.storage.answer_store import AnswerStore
from simkm.engine.storage.known_answers import AnswerEntry
from simkm.engine.storage.merge_tree import Span

_POLL_SECONDS = 0.25
# This process may be busy for this share of the time. With more workers tasks get longer, so that
# more of the tree is merged where its blocks are computed.
_BUSY_SHARE = 0.25
_LONGEST_TASK_SECONDS = 120.0


class Dispatcher:
    def __init__(
        self, plan: Plan, workers: ChosenWorkers, store: AnswerStore | None, keeping: Keeping
    ) -> None:
        self._plan, self._workers, self._store, self._keeping = plan, workers, store, keeping
        self.schedule = Schedule(plan.cells, self._stored_until)
        self._parcel = lru_cache(4)(lambda cells: workers.parcel([plan.cells[i] for i in cells]))
        # The sources whose data a task has been asked to check.
        self._checked: set[str] = set()
        self._cost = ReceivingCost()

    @property
    def is_busy(self) -> bool:
        return bool(self._workers.pool.busy)

    @property
    def workers(self) -> int:
        return self._workers.pool.count

    def send(self) -> None:
        """As many tasks as the workers have room for."""
        pool = self._workers.pool
        while self.schedule and pool.has_room():
            length = task_length(pool.task_seconds, pool.count, self._cost.seconds)
            task = self.schedule.next_task(pool.count, length)
            source = self._plan.cells[task.cells[0]].source.identity
            task = task._replace(checks_data=source not in self._checked)
            self._checked.add(source)
            pool.submit(perform, task, self._parcel(task.cells), self._stored(task), self._keeping)

    def receive(self) -> TaskResult | None:
        """The next task's result, whose new answers are stored; None if none comes soon."""
        result: TaskResult | None = self._workers.pool.answer(_POLL_SECONDS)
        if result is None:
            return None
        source = self._plan.cells[result.task.cells[0]].source
        if result.task.checks_data and result.data_check is None:
            self._checked.discard(source.identity)
        if self._store is not None and result.entries:
            self._store.add(source.name, result.entries)
        self.schedule.learn(result)
        if self._workers.pool.is_elsewhere:
            self._cost.count()
        return result

    def _stored(self, task: Task) -> list[AnswerEntry]:
        source = self._plan.cells[task.cells[0]].source
        if self._store is None or not self._store.holds_any_of(source.name):
            return []
        parts = {part for i in task.cells for part in self._plan.layout.cells[i].parts}
        return [x for x in self._store.read(source.name, task.span) if x.part in parts]

    def _stored_until(self, cells: Cells, span: Span) -> int | None:
        plan, store = self._plan, self._store
        if store is None or not store.holds_any_of(plan.cells[cells[0]].source.name):
            return None
        return min(self._cell_stored_until(i, span, store) for i in cells)

    def _cell_stored_until(self, i: int, span: Span, store: AnswerStore) -> int:
        cell, reached = self._plan.cells[i], span.start
        for known in known_answers(self._plan.layout.cells[i], span, store):
            for family in cell.methods:
                for question, places in known.lacking(cell.scoring, family):
                    if any(cell.is_slow(family, place, question) for place in places):
                        return reached
            reached += known.rows
        return reached


class ReceivingCost:
    """The processor time that this process spends on each task: sending, unpickling and merging."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self._last: float | None = None

    def count(self) -> None:
        now = time.process_time()
        if self._last is not None:
            # A running mean, of about the last twenty.
            self.seconds += (now - self._last - self.seconds) / 20
        self._last = now


def task_length(usual: float, workers: int, receiving_seconds: float) -> TaskLength:
    """`usual` hides the cost of sending a task. Many workers must also not queue to be heard."""
    all_heard = min(workers * receiving_seconds, _LONGEST_TASK_SECONDS * _BUSY_SHARE)
    return TaskLength(max(usual, all_heard / _BUSY_SHARE), max(usual / 10, all_heard))
