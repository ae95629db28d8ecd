"""The workers of each backend, behind one small interface."""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Future
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any, ClassVar

from simkm.core.errors import RunError

_ONE_THREAD = {f"{x}_NUM_THREADS": "1" for x in ("OMP", "OPENBLAS", "MKL", "NUMBA", "NUMEXPR")}
_IDLE_SECONDS = 300


def given_cpus() -> int:
    """The CPUs that this process may use, and no more than its Slurm job asked for."""
    from joblib import cpu_count

    for name in ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE"):
        with suppress(KeyError, ValueError):
            return max(1, min(int(os.environ[name]), cpu_count()))
    return int(cpu_count())


class Workers:
    """Tasks go in by `submit`, and their answers come out of `answer` in any order.

    This base has one worker, the calling thread itself, in which a debugger works.
    """

    # How long a task should last: enough to hide the cost of sending it.
    task_seconds: ClassVar[float] = 0.1
    # Whether tasks are pickled.
    is_elsewhere: ClassVar[bool] = False

    def __init__(self, count: int = 1) -> None:
        self.count = count
        self._pending: set[Any] = set()
        self._finished: SimpleQueue[Any] = SimpleQueue()

    @property
    def busy(self) -> int:
        return len(self._pending)

    def has_room(self) -> bool:
        return not self._pending

    def submit(self, function: Callable[..., Any], *arguments: Any) -> None:
        self._pending.add(future := self._start(function, arguments))
        future.add_done_callback(self._finished.put)

    def answer(self, seconds: float) -> Any:
        """The next task's answer, or None if none comes in time. A task's error is raised here."""
        try:
            future = self._finished.get(timeout=seconds)
        except Empty:
            return None
        self._pending.discard(future)
        return future.result()

    def close(self) -> None:
        for future in self._pending:
            future.cancel()

    def _start(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        future: Future[Any] = Future()
        future.set_result(function(*arguments))
        return future


class Pool(Workers):
    # The merges within a task are its worker's, and the others compete with the workers.
    task_seconds = 0.25

    def has_room(self) -> bool:
        """A task waits for each worker, so that none idles while its answer is merged."""
        return self.busy < 2 * self.count


class ThreadWorkers(Pool):
    """Daemons, unlike the standard library's, so that a long fit cannot hold up Ctrl-C."""

    def __init__(self, count: int) -> None:
        super().__init__(count)
        self._tasks: SimpleQueue[Any] = SimpleQueue()
        self._threads = 0

    def close(self) -> None:
        super().close()
        for _ in range(self._threads):
            self._tasks.put(None)

    def _start(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        if self._threads < self.count:
            threading.Thread(target=self._serve, daemon=True).start()
            self._threads += 1
        future: Future[Any] = Future()
        self._tasks.put((future, function, arguments))
        return future

    def _serve(self) -> None:
        for future, function, arguments in iter(self._tasks.get, None):
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(function(*arguments))
                except BaseException as error:
                    future.set_exception(error)


class ProcessWorkers(Pool):
    """joblib's processes, which take a notebook's functions. Idle ones serve the next run too."""

    is_elsewhere = True
    _idle: ClassVar[dict[str, Any]] = {}

    def __init__(self, count: int) -> None:
        from joblib.externals.loky import ProcessPoolExecutor

        super().__init__(count)
        # A worker keeps the folder, the path and the variables that it started with.
        variables = dict(os.environ)
        self._setting = repr([count, Path.cwd(), sys.path, variables])
        self._executor = self._idle.pop(self._setting, None)
        self.end_idle()
        if self._executor is None or self._executor._flags.broken:
            start = {"initializer": _get_ready, "initargs": (os.getpid(),)}
            self._executor = ProcessPoolExecutor(
                count, timeout=_IDLE_SECONDS, env=_ONE_THREAD, **start
            )
        self._is_sound = True

    @classmethod
    def end_idle(cls) -> None:
        while cls._idle:
            cls._idle.popitem()[1].shutdown(kill_workers=True)

    def answer(self, seconds: float) -> Any:
        with self._deaths_told():
            return super().answer(seconds)

    def close(self) -> None:
        if self._pending or not self._is_sound:
            self._executor.shutdown(kill_workers=True)
        else:
            self._idle[self._setting] = self._executor

    def _start(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        with self._deaths_told():
            return self._executor.submit(function, *arguments)

    @contextmanager
    def _deaths_told(self) -> Iterator[None]:
        try:
            yield
        except BrokenExecutor as error:
            self._is_sound = False
            raise RunError("a worker process died, of a crash or for lack of memory") from error


def _get_ready(parent: int) -> None:
    """Import the engine without waiting for a task, since at first only one worker has any."""
    follow_parent(parent)
    import_module("simkm.engine.running.tasks")


def follow_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""

    def watch() -> None:
        if os.name == "posix":
            while os.getppid() == parent:
                time.sleep(0.5)
        else:
            # Windows gives an orphan no new parent.
            import psutil

            with suppress(psutil.NoSuchProcess):
                psutil.Process(parent).wait()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
