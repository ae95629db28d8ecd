"""The loop of a run: compute what is missing, save it, and look whether it is enough."""

import math
import time
from collections.abc import Mapping
from contextlib import closing

from simkm.core.environment import are_mixed, with_libraries
from simkm.core.errors import Interrupted, RunError, TimeLimit
from simkm.core.notes import note, warn
from simkm.engine.config.design import place_in_words
from simkm.engine.plan.plan import Plan
from simkm.engine.progress import Progress, duration
from simkm.engine.running.answering import Keeping
from simkm.engine.running.dispatch import Dispatcher
from simkm.engine.running.precision import Target
from simkm.engine.running.scores import Scorer
from simkm.engine.running.signals import signals_raised
from simkm.engine.running.tasks import TaskResult
from simkm.engine.running.worker_choice import ChosenWorkers
from simkm.engine.storage import merge_tree
from simkm.engine.storage.cell_work import CellWork
from simkm.engine.storage.folder import Saver
from simkm.engine.storage.merge_tree import MergedBlocks, Span
from simkm.samples.checksums import add_check

_CONTINUE = "the same command continues from the checkpoint"
# After `max_time`, the tasks under way have this long to finish.
_GRACE_SECONDS = 5.0
_HINT_SECONDS = 2.0
_FORECAST_SECONDS = 0.5
# A run that will take longer is more likely a slip of the finger than a plan.
_SURPRISING_SECONDS = 2 * 86400.0


class Session:
    """Brings each cell's work to its goal, and keeps the checkpoint up to date."""

    def __init__(
        self,
        plan: Plan,
        saver: Saver,
        workers: ChosenWorkers,
        keeping: Keeping,
        deadline: float = math.inf,
        shares: Mapping[int, list[Span]] | None = None,
    ) -> None:
        """A part computes only its `shares` of each cell."""
        self.plan, self.options, self.saver = plan, plan.study.options, saver
        self.workers, self.stored = workers, saver.work
        self.deadline, self.shares = deadline, shares
        self.work = [
            CellWork(
                cell.scoring,
                self.stored.merged_cells.get(cell.key, {}),
                self.stored.pieces.get(cell.key, {}),
            )
            for cell in plan.layout.cells
        ]
        self.dispatcher = Dispatcher(plan, workers, saver.answers, keeping)
        self.target = Target(self.options, plan.layout)
        self.progress = Progress(self.options.name, self.options.progress)
        self._hint_at = time.monotonic() + _HINT_SECONDS
        self._forecast_at, self._tasks_done, self._has_warned = 0.0, 0, False

    def finish(self) -> list[MergedBlocks]:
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
        return [work.merged for work in self.work]

    def _climb(self) -> None:
        """Reach the goals, and with a target MCSE the further ones that each look sets."""
        stored = sum(merge_tree.covered(merged) for merged in self.stored.merged_cells.values())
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
        for i, (work, cell) in enumerate(zip(self.work, self.plan.layout.cells, strict=True)):
            work.aim_at(self.target.next_goal(cell.unit, self.stored.precision.get(cell.key, {})))
            self._record(i)
            goals = [work.whole] if self.shares is None else self.shares[i]
            if missing := [gap for goal in goals for gap in merge_tree.gaps(work.spans(), goal)]:
                gaps[i] = missing
        return gaps

    def _compute(self, gaps: Mapping[int, list[Span]]) -> None:
        if not gaps:
            return
        self.progress.total += sum(map(merge_tree.covered, gaps.values()))
        dispatcher, begun = self.dispatcher, self.progress.done
        dispatcher.schedule.start(gaps, {i: self.work[i].whole.stop for i in gaps})
        while dispatcher.schedule or dispatcher.is_busy:
            # However short the time, a run does something, so that repeating it comes to an end.
            late = time.monotonic() - self.deadline if self.progress.done else -math.inf
            if late > 0 and (late > _GRACE_SECONDS or not dispatcher.is_busy):
                raise TimeLimit(
                    f"max_time is over, with {self._extent_in_words(gaps, begun)} saved"
                )
            if late <= 0:
                dispatcher.send()
            if (result := dispatcher.receive()) is not None:
                self._accept(result)
            self.saver.save(only_if_due=True)
            self._forecast()
            self._hint()

    def _accept(self, result: TaskResult) -> None:
        cells, span = result.task.cells, result.task.span
        if result.data_check is not None:
            name = self.plan.layout.cells[cells[0]].data_name
            add_check(self.stored.data_checks, name, result.data_check)
        self._record_environment(result.environment)
        self.stored.paces |= result.paces
        for i, found in zip(cells, result.found, strict=True):
            self.work[i].keeps_last_readings = self.dispatcher.schedule.is_slow(i)
            self.work[i].add(span, found)
            self._record(i)
        self.progress.advance(span.size * len(cells))
        self._tasks_done += 1
        self.saver.changed = True

    def _record_environment(self, environment: str) -> None:
        """A line that differs only in the libraries that it lists replaces the earlier one."""
        line, known = (
            with_libraries(environment, self.plan.study.libraries),
            self.stored.environments,
        )
        if line not in known:
            self.stored.environments = {line} | {x for x in known if are_mixed([x, line])}

    def _record(self, i: int) -> None:
        key = self.plan.layout.cells[i].key
        if merged := self.work[i].subtrees():
            self.stored.merged_cells[key] = merged
        if pieces := self.work[i].pieces:
            self.stored.pieces[key] = pieces
        else:
            self.stored.pieces.pop(key, None)

    def _look(self) -> None:
        if self.options.target_mcse is None:
            return
        scorer = Scorer(self.saver.answers, self.options.seed, self.plan.study.labels)
        for work, cell in zip(self.work, self.plan.layout.cells, strict=True):
            looks, goal = self.stored.precision.setdefault(cell.key, {}), work.whole.stop
            if (key := self.target.look_key(goal)) not in looks:
                looks[key] = self.target.look(cell, merge_tree.total(work.merged), goal, scorer)
                self.saver.changed = True

    def _forecast(self) -> None:
        if (now := time.monotonic()) < self._forecast_at:
            return
        self._forecast_at = now + _FORECAST_SECONDS
        if (seconds := self.dispatcher.schedule.seconds_left()) is None:
            return
        self.progress.seconds_left = left = seconds / self.dispatcher.workers
        # The first tasks may have spent their time compiling.
        is_sure = self._tasks_done > 2 * self.dispatcher.workers
        if left > _SURPRISING_SECONDS and is_sure and not self._has_warned:
            self._has_warned = True
            warn(
                f"at this pace the {self.progress.total:,} replicates take about {duration(left)}: "
                "if that is not meant, interrupt the run and lower replicates"
            )

    def _hint(self) -> None:
        if time.monotonic() > self._hint_at and self.progress.done:
            self._hint_at = math.inf
            if self.options.progress and self.workers.is_held_by_the_gil:
                note("threads take turns in plain Python: backend=processes would use every core")

    def _wanted(self) -> int:
        if self.shares is None:
            return sum(work.whole.size for work in self.work)
        return sum(map(merge_tree.covered, self.shares.values()))

    def _extent_in_words(self, gaps: Mapping[int, list[Span]], done_before: int = 0) -> str:
        missing = sum(map(merge_tree.covered, gaps.values())) - (self.progress.done - done_before)
        return f"{self._wanted() - missing:,} of {self._wanted():,} replicates"

    def _mention_stored_work(self, stored: int, gaps: Mapping[int, list[Span]]) -> None:
        wanted = self._wanted()
        if stored > wanted and self.shares is None and self.options.target_mcse is None:
            note(f"the checkpoint keeps its {stored:,} replicates; this result has {wanted:,}")
        elif sum(map(merge_tree.covered, gaps.values())) < wanted and self.options.progress:
            note(f"{self.options.name}: {self._extent_in_words(gaps)} are in the checkpoint")

    def _mention_missed_targets(self) -> None:
        if (target := self.options.target_mcse) is None:
            return
        for work, cell in zip(self.work, self.plan.layout.cells, strict=True):
            reached = self.stored.precision[cell.key][self.target.look_key(work.whole.stop)]
            if reached > target:
                known = f"is {reached:.3g}" if math.isfinite(reached) else "is not known"
                note(
                    f"target_mcse={target:g} is not met at max_replicates={work.whole.stop:,}: the "
                    f"MCSE {known} at {place_in_words(cell.points[0][0])}"
                )
