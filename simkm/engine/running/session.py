"""The loop of a run: compute what is missing, save it, and look whether it is enough."""

import math
import time
from collections.abc import Mapping
from contextlib import closing
from functools import lru_cache

from simkm.core.environment import with_libraries
from simkm.core.errors import Interrupted, RunError, TimeLimit
from simkm.core.notes import note
from simkm.engine.config.design import place_in_words
from simkm.engine.plan.drawing import add_check
from simkm.engine.plan.plan import Plan
from simkm.engine.running.crew import Crew
from simkm.engine.running.precision import largest_mcse, look_key, next_goal
from simkm.engine.running.progress import Progress
from simkm.engine.running.schedule import Schedule
from simkm.engine.running.signals import signals_raised
from simkm.engine.running.tasks import Answer, Task, perform
from simkm.engine.storage import forest as trees
from simkm.engine.storage.cell_work import CellWork
from simkm.engine.storage.folder import Saver
from simkm.engine.storage.forest import Forest, Span

_CONTINUE = "the same command continues from the checkpoint"
_POLL_SECONDS = 0.25
# After `max_time`, the tasks under way have this long to finish.
_GRACE_SECONDS = 5.0
_HINT_SECONDS = 2.0


class Session:
    """Brings each cell's work to its goal, and keeps the checkpoint up to date."""

    def __init__(
        self,
        plan: Plan,
        saver: Saver,
        crew: Crew,
        deadline: float = math.inf,
        shares: Mapping[int, list[Span]] | None = None,
    ) -> None:
        """A part computes only its `shares` of each cell."""
        self.plan, self.options, self.saver, self.crew = plan, plan.options, saver, crew
        self.stored, self.deadline, self.shares = saver.work, deadline, shares
        self.work = [
            CellWork(cell.ledger, self.stored.forests.get(i, {}), self.stored.pieces.get(i, {}))
            for i, cell in enumerate(plan.cells)
        ]
        self.schedule, self.checked = Schedule(plan.cells), set[int]()
        self.parcel = lru_cache(4)(lambda i: crew.parcel(plan.cells[i]))
        self.progress = Progress(self.options.name, self.options.progress)
        self.hint_at = time.monotonic() + _HINT_SECONDS

    def finish(self) -> list[Forest]:
        try:
            with signals_raised(), closing(self.progress):
                self._climb()
        except KeyboardInterrupt as stop:
            saved = f"; {_CONTINUE}" if self.saver.path else ""
            raise Interrupted(f"interrupted{saved}", getattr(stop, "signal", 2)) from None
        except (RunError, MemoryError) as error:
            problem = error if isinstance(error, RunError) else RunError("out of memory")
            raise type(problem)(
                f"{problem}; {_CONTINUE}" if self.saver.path else problem
            ) from error
        self._mention_missed_targets()
        return [work.forest for work in self.work]

    def _climb(self) -> None:
        """Reach the goals, and with a target MCSE the further ones that each look sets."""
        stored = sum(trees.covered(forest) for forest in self.stored.forests.values())
        gaps = self._aim()
        self._mention_stored_work(stored, gaps)
        self.saver.save()
        try:
            while True:
                self._compute(gaps)
                goals = [work.whole for work in self.work]
                self._look()
                gaps = self._aim()
                if goals == [work.whole for work in self.work]:
                    return
        finally:
            # Before the workers are shut down, which a scheduler may not wait for.
            self.saver.save()

    def _aim(self) -> dict[int, list[Span]]:
        """Set each cell's goal, and return what is missing of it."""
        gaps = {}
        for i, work in enumerate(self.work):
            # A block of a user's own replicates may be far more than is needed.
            unit = 1 if i in self.stored.findings else work.rows
            work.aim_at(next_goal(unit, self.options, self.stored.precision.get(i, {})))
            self._record(i)
            goals = [work.whole] if self.shares is None else self.shares[i]
            if missing := [gap for goal in goals for gap in trees.gaps(work.spans(), goal)]:
                gaps[i] = missing
        return gaps

    def _compute(self, gaps: Mapping[int, list[Span]]) -> None:
        if not gaps:
            return
        self.progress.total += sum(map(trees.covered, gaps.values()))
        self.schedule.start(gaps, {i: self.work[i].whole.stop for i in gaps})
        workers, begun = self.crew.workers, self.progress.done
        while self.schedule or workers.busy:
            # However short the time, a run does something, so that repeating it comes to an end.
            late = time.monotonic() - self.deadline if self.progress.done else -math.inf
            if late > 0 and (late > _GRACE_SECONDS or not workers.busy):
                raise TimeLimit(
                    f"max_time is over, with {self._extent_in_words(gaps, begun)} saved"
                )
            while self.schedule and workers.has_room() and late <= 0:
                self._submit(self.schedule.next_task(workers.count, workers.task_seconds))
            if (answer := workers.answer(_POLL_SECONDS)) is not None:
                self._accept(answer)
            self.saver.save(only_if_due=True)
            self._hint()

    def _submit(self, task: Task) -> None:
        i = task.cell
        # The check of the data comes with replicate 0, or else by a task of its own.
        if i not in self.checked and task.span.start > 0:
            self.crew.workers.submit(perform, Task(i, Span(0, 0)), self.parcel(i))
        self.checked.add(i)
        self.crew.workers.submit(perform, task, self.parcel(i))

    def _accept(self, answer: Answer) -> None:
        i, span, _ = answer.task
        if answer.data_check is not None:
            add_check(self.stored.data_checks, self.plan.cells[i].source.name, answer.data_check)
        if answer.found is not None:
            self.stored.environments.add(with_libraries(answer.environment, self.plan.libraries))
            self.schedule.learn(answer)
            self.work[i].keeps_last_readings = self.schedule.is_slow(i)
            self.work[i].add(span, answer.found)
            self._record(i)
            self.progress.advance(span.size)
        self.saver.changed = True

    def _record(self, i: int) -> None:
        if forest := self.work[i].subtrees():
            self.stored.forests[i] = forest
        if pieces := self.work[i].pieces:
            self.stored.pieces[i] = pieces
        else:
            self.stored.pieces.pop(i, None)

    def _look(self) -> None:
        for i, work in enumerate(self.work if self.options.target_mcse is not None else ()):
            looks, goal = self.stored.precision.setdefault(i, {}), work.whole.stop
            if (key := look_key(self.options, goal)) not in looks:
                looks[key] = largest_mcse(work.ledger, self.options, trees.total(work.forest), goal)
                self.saver.changed = True

    def _hint(self) -> None:
        if time.monotonic() > self.hint_at and self.progress.done:
            self.hint_at = math.inf
            if self.options.progress and self.crew.is_held_by_the_gil:
                note("threads take turns in plain Python: backend=processes would use every core")

    def _wanted(self) -> int:
        if self.shares is None:
            return sum(work.whole.size for work in self.work)
        return sum(map(trees.covered, self.shares.values()))

    def _extent_in_words(self, gaps: Mapping[int, list[Span]], done_before: int = 0) -> str:
        missing = sum(map(trees.covered, gaps.values())) - (self.progress.done - done_before)
        return f"{self._wanted() - missing:,} of {self._wanted():,} replicates"

    def _mention_stored_work(self, stored: int, gaps: Mapping[int, list[Span]]) -> None:
        wanted = self._wanted()
        if stored > wanted and self.shares is None:
            note(f"the checkpoint keeps its {stored:,} replicates; this result has {wanted:,}")
        elif sum(map(trees.covered, gaps.values())) < wanted and self.options.progress:
            note(f"{self.options.name}: {self._extent_in_words(gaps)} are in the checkpoint")

    def _mention_missed_targets(self) -> None:
        target = self.options.target_mcse
        for i, work in enumerate(self.work if target is not None else ()):
            reached = self.stored.precision[i][look_key(self.options, work.whole.stop)]
            if reached > (target or 0):
                known = f"is {reached:.3g}" if math.isfinite(reached) else "is not known"
                note(
                    f"target_mcse={target:g} is not met at max_replicates={work.whole.stop:,}: the "
                    f"MCSE {known} at {place_in_words(self.plan.drafts[i].points[0].labels)}"
                )
