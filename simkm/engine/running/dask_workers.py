"""Workers of a Dask scheduler, through Dask's own client."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from simkm.core.errors import InputError, RunError, import_extra
from simkm.engine.config.backends import Dask
from simkm.engine.running.workers import Pool

_RECOUNT_SECONDS = 0.5


class DaskWorkers(Pool):
    task_seconds, is_elsewhere = 1.0, True

    def __init__(self, settings: Dask, jobs: int) -> None:
        super().__init__()
        self._distributed = import_extra("distributed", "dask", "backend=dask")
        self._timeout, self._owned = settings.timeout, ExitStack()
        with ExitStack() as stack:
            self._client = self._connect(settings.address, jobs, stack)
            self._owned = stack.pop_all()
        self._counted, self._last_seen = 0.0, time.monotonic()

    def has_room(self) -> bool:
        self._recount()
        return super().has_room()

    def answer(self, seconds: float) -> Any:
        self._recount()
        try:
            return super().answer(seconds)
        except self._distributed.KilledWorker as error:
            raise RunError("a task killed its Dask workers, by a crash or by its memory") from error
        except self._distributed.CancelledError as error:
            raise RunError(f"Dask lost a task ({type(error).__name__})") from error

    def close(self) -> None:
        with self._owned, suppress(OSError):
            self._client.cancel(list(self._pending))

    def _start(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        # Bound, since Dask would otherwise search the arguments for tasks of its own.
        return self._client.submit(_Bound(function, arguments), pure=False)

    def _recount(self) -> None:
        """Workers join and leave at any time."""
        if (now := time.monotonic()) < self._counted + _RECOUNT_SECONDS:
            return
        try:
            threads = sum(self._client.nthreads().values())
        except (OSError, RuntimeError, AttributeError) as error:
            raise RunError("the Dask scheduler no longer answers") from error
        self._counted, self.count = now, max(threads, 1)
        if threads:
            self._last_seen = now
        elif now > self._last_seen + self._timeout:
            raise RunError(f"no Dask worker joined in {self._timeout:g} s (backend.timeout)")

    def _connect(self, address: str | None, jobs: int, stack: ExitStack) -> Any:
        place, distributed = address, self._distributed
        if place is None:
            with suppress(ValueError):
                return distributed.get_client()
            local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
            stack.enter_context(_script_hidden())
            cluster = distributed.LocalCluster(n_workers=jobs, threads_per_worker=1, **local)
            place = stack.enter_context(cluster)
        try:
            return stack.enter_context(distributed.Client(place, timeout=self._timeout))
        except (OSError, ValueError) as error:
            raise InputError(f"no Dask scheduler answers at {address}: {error}") from None


@contextmanager
def _script_hidden() -> Iterator[None]:
    """Or else each new worker would run the user's script again. Its functions go by value."""
    names = vars(sys.modules["__main__"])
    hidden: dict[str, Any] = {key: names[key] for key in ("__file__", "__spec__") if key in names}
    names |= dict.fromkeys(hidden)
    try:
        yield
    finally:
        names |= hidden


class _Bound:
    __name__ = "simkm"

    def __init__(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        self.function, self.arguments = function, arguments

    def __call__(self) -> Any:
        return self.function(*self.arguments)
