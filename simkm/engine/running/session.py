"""The loop of a run: compute what is missing, save it, and look whether it is enough."""

import signal
import threading
import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from typing import Any, NoReturn

from joblib import parallel_config
from threadpoolctl import threadpool_limits

from simkm.core.errors import Interrupted, RunError
from simkm.core.notes import compilation_announced, note
from simkm.core.user_code import own_changes_ignored
from simkm.engine.running.precision import largest_mcse, look_key, next_goal
from simkm.engine.running.progress import Progress
from simkm.engine.running.schedule import compute
from simkm.engine.storage import forest as trees
from simkm.engine.storage.checkpoint import Checkpoint
from simkm.engine.storage.folder import Saver
from simkm.engine.storage.forest import Forest, Span
from simkm.engine.study.design import place_in_words
from simkm.engine.study.plan import Plan

_CONTINUE = "the same command continues from the checkpoint"


class Session:
    """Grows each cell's forest to its goal, and keeps the checkpoint up to date."""

    def __init__(
        self,
        plan: Plan,
        work: Checkpoint,
        saver: Saver,
        jobs: int,
        joined: Mapping[int, Forest] | None = None,
    ) -> None:
        """For a part, `joined` is what `collect` has already taken from earlier parts."""
        self.joined = joined
        self.plan, self.options, self.work, self.saver = plan, plan.options, work, saver
        self.cells = [placed.cell for placed in plan.cells]
        self.forests = [work.forests.get(i, {}) for i in range(len(self.cells))]
        self.progress = Progress(plan.options.name, self.options.progress)
        self.jobs, self.workers, self.stack = jobs, 0, ExitStack()

    def finish(self) -> list[Forest]:
        goals = self._goals()
        self._mention_stored_work(goals)
        try:
            with _signals_raised(), closing(self.progress), self.stack:
                goals = self._climb(goals)
        except KeyboardInterrupt as stop:
            saved = f"; {_CONTINUE}" if self.saver.path else ""
            raise Interrupted(f"interrupted{saved}", getattr(stop, "signal", 2)) from None
        except RunError as error:
            raise RunError(f"{error}; {_CONTINUE}" if self.saver.path else error) from error
        self._mention_missed_targets(goals)
        return self.forests

    def _climb(self, goals: list[Span]) -> list[Span]:
        """Reach the goals, and with a target MCSE the further ones that each look sets."""
        self.saver.save()
        try:
            while True:
                self._grow(goals)
                self._look(goals)
                if goals == (goals := self._goals()):
                    return goals
        finally:
            # Before the workers are shut down, which a scheduler may not wait for.
            self.saver.save()

    def _goals(self) -> list[Span]:
        options, looks = self.options, self.work.precision
        cells, place = enumerate(self.cells), (options.part or 0, options.parts or 1)
        if (joined := self.joined) is None:
            return [Span(0, next_goal(cell, options, looks.get(i, {}))) for i, cell in cells]
        return [
            trees.share(joined.get(i, {}), options.replicates, c.rows, *place) for i, c in cells
        ]

    def _grow(self, goals: list[Span]) -> None:
        gaps = {}
        for i, (cell, goal) in enumerate(zip(self.cells, goals, strict=True)):
            known = (self.forests[i], self.work.forests.get(i, {}))
            self.forests[i] = max(
                (trees.usable(f, goal, cell.rows) for f in known), key=trees.covered
            )
            if missing := list(trees.gaps(self.forests[i], goal)):
                gaps[i] = missing
                self.progress.total += sum(gap.size for gap in missing)
        if not gaps:
            return
        self.workers = self.workers or self._start_workers()
        seconds = self.options.backend._task_seconds
        with closing(compute(self.cells, gaps, self.workers, seconds)) as answers:
            for i, span, totals, _, environment in answers:
                self.work.environments.add(environment)
                self.forests[i] = trees.planted(self.forests[i], span, totals, self.cells[i].rows)
                # A run with fewer replicates never takes the place of more work.
                stored = self.work.forests.get(i, {})
                if self.joined is not None or trees.covered(self.forests[i]) >= trees.covered(
                    stored
                ):
                    self.work.forests[i], self.saver.changed = self.forests[i], True
                self.saver.save(only_if_due=True)
                self.progress.advance(span.size)

    def _start_workers(self) -> int:
        enter = self.stack.enter_context
        joblib_settings = enter(self.options.backend._joblib(self.jobs))
        enter(parallel_config(**joblib_settings))
        enter(threadpool_limits(1))
        enter(compilation_announced())
        enter(own_changes_ignored())
        enter(warnings.catch_warnings())
        warnings.filterwarnings("ignore", ".*adjusting the input task iterator", UserWarning)
        return int(joblib_settings["n_jobs"])

    def _look(self, goals: list[Span]) -> None:
        if self.options.target_mcse is None:
            return
        for i, (cell, goal) in enumerate(zip(self.cells, goals, strict=True)):
            looks, key = self.work.precision.setdefault(i, {}), look_key(self.options, goal.stop)
            if key not in looks:
                totals = trees.total(self.forests[i])
                looks[key] = largest_mcse(cell, self.options, totals, goal.stop)
                self.saver.changed = True

    def _mention_stored_work(self, goals: list[Span]) -> None:
        stored, wanted = sum(map(trees.covered, self.forests)), sum(goal.size for goal in goals)
        if stored > wanted and self.joined is None:
            note(f"the checkpoint keeps its {stored:,} replicates; this result has {wanted:,}")
        elif 0 < stored <= wanted and self.options.progress:
            note(f"{self.options.name}: {stored:,} of {wanted:,} replicates are in the checkpoint")

    def _mention_missed_targets(self, goals: list[Span]) -> None:
        target = self.options.target_mcse
        if target is None:
            return
        for i, goal in enumerate(goals):
            reached = self.work.precision[i][look_key(self.options, goal.stop)]
            if reached > target:
                labels = self.plan.cells[i].points[0][0]
                note(
                    f"target_mcse={target:g} is not met at max_replicates={goal.stop:,}: the MCSE "
                    f"is {reached:.3g} at {place_in_words(labels)}"
                )


@contextmanager
def _signals_raised() -> Iterator[None]:
    """Let SIGTERM and SIGHUP unwind the run as Ctrl-C does, unless someone else handles them."""

    def stop(number: int, frame: Any) -> NoReturn:
        raise Interrupted(signal=number)

    names = ("SIGTERM", "SIGHUP") if threading.current_thread() is threading.main_thread() else ()
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    numbers = [number for number in numbers if signal.getsignal(number) is signal.SIG_DFL]
    for number in numbers:
        signal.signal(number, stop)
    try:
        yield
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)
