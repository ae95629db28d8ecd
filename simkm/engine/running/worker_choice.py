"""The workers of one run: which backend, how many, and started only when there is work."""

from contextlib import ExitStack
from multiprocessing import current_process
from typing import Any

from threadpoolctl import threadpool_limits

from simkm.core import user_code
from simkm.core.caching import cached_property
from simkm.core.errors import InputError
from simkm.core.notes import compilation_announced, note
from simkm.engine.config.backends import Backend, Dask, Processes
from simkm.engine.plan.checked import CheckedStudy
from simkm.engine.plan.memory import workers_that_fit
from simkm.engine.plan.plan import Plan
from simkm.engine.running.dask_workers import DaskWorkers
from simkm.engine.running.workers import ProcessWorkers, ThreadWorkers, Workers, given_cpus
from simkm.parts.method import Estimator

# The quickest studies hold the GIL for a third of a block, so more threads than this gain little.
_USEFUL_THREADS = 3
# What such a study takes for each subject, and what processes take to start.
_SECONDS_FOR_A_SUBJECT, _STARTING_SECONDS = 4e-8, 2.0


class ChosenWorkers(ExitStack):
    def __init__(self, study: CheckedStudy) -> None:
        super().__init__()
        self._study, self._is_chosen = study, study.options.jobs not in (None, -1)
        self.jobs = study.options.jobs or 1 if self._is_chosen else given_cpus()

    @cached_property
    def pool(self) -> Workers:
        backend = self._backend()
        pool = Workers()
        if isinstance(backend, Dask):
            pool = DaskWorkers(backend, self.jobs)
        # A daemon, such as a worker of the user's own pool, may start no processes.
        elif isinstance(backend, Processes) and not current_process().daemon:
            pool = ProcessWorkers(self.jobs)
        elif self.jobs > 1:
            pool = ThreadWorkers(self.jobs)
        self.callback(pool.close)
        if not pool.is_elsewhere:
            self.enter_context(threadpool_limits(1))
            self.enter_context(compilation_announced())
            self.enter_context(user_code.own_changes_ignored(self._study.user_objects))
        return pool

    def parcel(self, value: Any) -> Any:
        """Cells or probes, as a task takes them."""
        is_packed = self.pool.is_elsewhere and self._study.has_user_code
        return user_code.pack(value) if is_packed else value

    def fit_to_memory(self, plan: Plan, replicates: int) -> None:
        """Use fewer workers if memory is short. That of remote workers is not known."""
        if getattr(self._study.options.backend, "address", None) is not None:
            workers_that_fit(plan.cells, replicates, 1, insist=False)
            return
        most = workers_that_fit(plan.cells, replicates, self.jobs, self._is_chosen)
        if most < self.jobs:
            self.close()
            vars(self).pop("pool", None)
            self.jobs = most

    @property
    def is_held_by_the_gil(self) -> bool:
        """Whether threads were nobody's choice, and take turns in plain Python."""
        is_default = isinstance(self.pool, ThreadWorkers) and not self._study.names_backend
        methods = self._methods()
        return is_default and not self._needs_processes() and any(x._holds_gil for x in methods)

    def can_ship(self) -> bool:
        try:
            user_code.pack([self._methods(), self._study.groups[0].source])
        except InputError:
            return False
        return True

    def _backend(self) -> Backend:
        study = self._study
        if study.names_backend or self.jobs == 1:
            return study.options.backend
        if self._needs_processes():
            if self.can_ship():
                return Processes()
            note("your function cannot be pickled, so it runs on threads, which may share one core")
        elif not study.has_user_code and self._seconds_lost_on_threads() > _STARTING_SECONDS:
            return Processes()
        return study.options.backend

    def _seconds_lost_on_threads(self) -> float:
        subjects = sum(group.source.subjects for group in self._study.groups)
        seconds = subjects * self._study.options.replicates * _SECONDS_FOR_A_SUBJECT
        return seconds / min(self.jobs, _USEFUL_THREADS) - seconds / self.jobs

    def _needs_processes(self) -> bool:
        in_sources = any(group.source.holds_gil for group in self._study.groups)
        return in_sources or any(x._holds_gil and not x._expects_threads for x in self._methods())

    def _methods(self) -> list[Estimator]:
        groups = self._study.groups
        methods = {key: x for group in groups for key, (_, x) in group.estimators.items()}
        return [x if x.truth is None else x._replace(truth=None) for x in methods.values()]
