"""The workers of one run: which backend, how many, and started only when there is work."""

from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from multiprocessing import current_process
from typing import Any

from numba.extending import is_jitted
from threadpoolctl import threadpool_limits

from simkm.core import user_code
from simkm.core.caching import cached_property
from simkm.core.errors import InputError
from simkm.core.notes import compilation_announced, note
from simkm.engine.config.backends import Backend, Dask, Processes
from simkm.engine.plan.memory import workers_that_fit
from simkm.engine.plan.plan import Plan
from simkm.engine.plan.trial import Findings, Trial
from simkm.engine.running.dask_workers import DaskWorkers
from simkm.engine.running.tasks import try_out
from simkm.engine.running.workers import ProcessWorkers, ThreadWorkers, Workers, given_cpus
from simkm.estimators.function import Function

_POLL_SECONDS = 0.25


class Crew(ExitStack):
    def __init__(self, plan: Plan) -> None:
        super().__init__()
        self._plan, self._is_chosen = plan, plan.options.jobs not in (None, -1)
        self.jobs = plan.options.jobs or 1 if self._is_chosen else given_cpus()

    @cached_property
    def workers(self) -> Workers:
        backend = self._backend()
        workers = Workers()
        if isinstance(backend, Dask):
            workers = DaskWorkers(backend, self.jobs)
        # A daemon, such as a worker of the user's own pool, may start no processes.
        elif isinstance(backend, Processes) and not current_process().daemon:
            workers = ProcessWorkers(self.jobs)
        elif self.jobs > 1:
            workers = ThreadWorkers(self.jobs)
        self.callback(workers.close)
        if not workers.is_elsewhere:
            self.enter_context(threadpool_limits(1))
            self.enter_context(compilation_announced())
            self.enter_context(user_code.own_changes_ignored(self._plan.user_objects))
        return workers

    def parcel(self, value: Any) -> Any:
        """A cell or a trial, as a task takes it."""
        is_packed = self.workers.is_elsewhere and self._plan.has_user_code
        return user_code.pack(value) if is_packed else value

    def findings(self, trials: Mapping[int, Trial]) -> dict[int, Findings]:
        waiting, found = list(trials.items())[::-1], dict[int, Findings]()
        while len(found) < len(trials):
            while waiting and self.workers.has_room():
                position, trial = waiting.pop()
                self.workers.submit(try_out, position, self.parcel(trial))
            found.update(self.workers.answer(_POLL_SECONDS) or {})
        return found

    def fit_to_memory(self, plan: Plan, replicates: int) -> None:
        """Use fewer workers if memory is short. That of remote workers is not known."""
        if getattr(plan.options.backend, "address", None) is not None:
            workers_that_fit(plan.cells, replicates, 1, insist=False)
        elif (
            most := workers_that_fit(plan.cells, replicates, self.jobs, self._is_chosen)
        ) < self.jobs:
            self.close()
            vars(self).pop("workers", None)
            self.jobs = most

    @property
    def is_held_by_the_gil(self) -> bool:
        """Whether threads were nobody's choice, and take turns in a function of plain Python."""
        estimators = (x for draft in self._plan.drafts for _, x in draft.roster.labelled)
        is_default = isinstance(self.workers, ThreadWorkers) and not self._plan.names_backend
        return is_default and not self._plan.trials and _has_plain_function(estimators)

    def can_ship(self) -> bool:
        plan = self._plan
        try:
            user_code.pack([[draft.roster for draft in plan.drafts], plan.trials])
        except InputError:
            return False
        return True

    def _backend(self) -> Backend:
        """Generators and functions of one replicate get processes, unless a backend is named."""
        plan = self._plan
        if not plan.names_backend and self.jobs > 1 and plan.trials:
            if self.can_ship():
                return Processes()
            note("your function cannot be pickled, so it runs on threads, which may share one core")
        return plan.options.backend


def _has_plain_function(estimators: Iterable[Any]) -> bool:
    return any(isinstance(x, Function) and not is_jitted(x.function) for x in estimators)
