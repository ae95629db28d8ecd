"""Where the blocks are computed. Each backend is a way to set up joblib."""

import os
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, ClassVar

from simkm.core.errors import InputError, RunError, import_extra
from simkm.core.settings import Settings
from simkm.core.values import Positive


def given_cpus() -> int:
    """The CPUs that this process may use, and no more than its Slurm job asked for."""
    from joblib import cpu_count

    for name in ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE"):
        with suppress(KeyError, ValueError):
            return max(1, min(int(os.environ[name]), cpu_count()))
    return int(cpu_count())


class Backend(Settings):
    # How long a task should last: enough to hide the cost of sending it.
    _task_seconds: ClassVar[float] = 0.25

    @contextmanager
    def _joblib(self, jobs: int) -> Iterator[dict[str, Any]]:
        """Keywords for `joblib.parallel_config`, for as long as the workers live."""
        raise NotImplementedError
        yield

    @property
    def _is_remote(self) -> bool:
        return False


class Threads(Backend, kind="threads"):
    """Threads of this process. They start at once, and the kernels release the GIL."""

    _task_seconds = 0.1

    @contextmanager
    def _joblib(self, jobs: int) -> Iterator[dict[str, Any]]:
        yield {"backend": "threading", "n_jobs": jobs}


class Processes(Backend, kind="processes"):
    """Worker processes on this machine: for estimators in plain Python, which hold the GIL."""

    @contextmanager
    def _joblib(self, jobs: int) -> Iterator[dict[str, Any]]:
        from concurrent.futures import BrokenExecutor

        start = {"initializer": _serve, "initargs": (os.getpid(),)}
        try:
            yield {"backend": "loky", "n_jobs": jobs, "inner_max_num_threads": 1, **start}
        except BrokenExecutor as error:
            raise RunError("a worker process died, perhaps for lack of memory") from error


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


class Dask(Backend, kind="dask"):
    """The Dask scheduler at `address`; without one, the session's client or a local cluster."""

    address: str | None = None
    timeout: Positive = 30.0

    _task_seconds = 1.0

    @property
    def _is_remote(self) -> bool:
        return self.address is not None

    @contextmanager
    def _joblib(self, jobs: int) -> Iterator[dict[str, Any]]:
        distributed = import_extra("distributed", "dask", "backend=dask")
        with ExitStack() as stack:
            client = self._client(distributed, jobs, stack)
            try:
                client.wait_for_workers(1, timeout=self.timeout)
            except TimeoutError:
                raise RunError(f"no Dask worker joined in {self.timeout:g} s") from None
            # joblib would run a single job in this process, and not on the cluster.
            threads = max(2, sum(client.nthreads().values()))
            try:
                yield {"backend": "dask", "n_jobs": threads, "client": client}
            except (distributed.KilledWorker, distributed.CancelledError) as error:
                raise RunError(f"Dask lost a task ({type(error).__name__})") from error

    def _client(self, distributed: Any, jobs: int, stack: ExitStack) -> Any:
        place = self.address
        if place is None:
            with suppress(ValueError):
                return distributed.get_client()
            local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
            cluster = distributed.LocalCluster(n_workers=jobs, threads_per_worker=1, **local)
            place = stack.enter_context(cluster)
        try:
            return stack.enter_context(distributed.Client(place, timeout=self.timeout))
        except (OSError, ValueError) as error:
            raise InputError(f"no Dask scheduler answers at {self.address}: {error}") from None
