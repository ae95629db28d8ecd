"""A sweep's jobs on this machine, one after another."""

import math
import os
import signal
import threading
import time
from collections.abc import Sequence
from concurrent.futures import BrokenExecutor, wait
from contextlib import suppress
from typing import Any

from joblib.externals.loky import ProcessPoolExecutor
from joblib.externals.loky.backend import get_context

from simkm.cli.run.job import CheckedJob, Job
from simkm.core.errors import TimeLimit
from simkm.core.notes import note
from simkm.engine.running.signals import signals_raised
from simkm.engine.running.workers import ProcessWorkers, follow_parent

_SAVING_SECONDS = 30
_POLL_SECONDS = 0.25


def run_locally(jobs: Sequence[CheckedJob]) -> None:
    """Here `max_time` is that of the whole sweep."""
    deadline, child = time.monotonic() + float(jobs[0].study.options.max_time or math.inf), _Child()
    try:
        for number, checked in enumerate(jobs, 1):
            job, study, _ = checked
            left = max(deadline - time.monotonic(), 1e-3)
            changes = {"max_time": left} if left < math.inf else {}
            if study.options.progress:
                note(f"job {number} of {len(jobs)}: {job.name}")
            # Only a user's code can crash a process, and it must not take the other jobs along.
            if child.run(job, changes) if study.has_user_code else job(checked, **changes):
                raise TimeLimit(
                    f"max_time is over in job {number} of {len(jobs)}; the same command continues"
                )
    finally:
        child.close()


class _Child:
    """One process for job after job, and a new one when it dies."""

    def __init__(self) -> None:
        self._executor: Any = None
        self._stop_request: Any = None

    def run(self, job: Job, changes: dict[str, Any]) -> bool:
        try:
            with signals_raised():
                return self._wait_for(job, changes)
        except BrokenExecutor:
            self.close()
            job.record_failure("its process died, of a crash or for lack of memory")
            return False

    def close(self) -> None:
        if self._executor is not None:
            # Its own idle workers first, whose semaphores would be reported as leaked.
            with suppress(BrokenExecutor, TimeoutError):
                self._executor.submit(ProcessWorkers.end_idle).result(_SAVING_SECONDS)
            self._executor.shutdown(kill_workers=True)
            self._executor = None

    def _wait_for(self, job: Job, changes: dict[str, Any]) -> bool:
        if self._executor is None:
            self._stop_request = get_context().Semaphore(0)
            self._executor = ProcessPoolExecutor(
                1, initializer=_listen_to_parent, initargs=(os.getpid(), self._stop_request)
            )
        future = self._executor.submit(job, **changes)
        try:
            # On Windows, Ctrl-C does not end a wait that has no time limit.
            while not future.done():
                wait([future], _POLL_SECONDS)
            return bool(future.result())
        except KeyboardInterrupt:
            self._stop_request.release()
            wait([future], _SAVING_SECONDS)
            raise


def _listen_to_parent(parent: int, stop_request: Any) -> None:
    """The child signals itself, since on Windows another's signal would kill it unsaved."""

    def stop_on_request() -> None:
        stop_request.acquire()
        if hasattr(signal, "pthread_kill"):
            # This also wakes a main thread that sleeps in a user's function.
            signal.pthread_kill(main_thread, signal.SIGTERM)
        else:
            signal.raise_signal(signal.SIGTERM)

    main_thread = threading.get_ident()
    follow_parent(parent)
    threading.Thread(target=stop_on_request, daemon=True).start()
