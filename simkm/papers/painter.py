"""Saving figures in a process of its own while the studies run, since matplotlib holds the GIL."""

import signal
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path

from joblib import cpu_count
from joblib.externals.loky import ProcessPoolExecutor
from matplotlib.figure import Figure

from simkm.papers.drawing import save

# A process whose parent was killed ends after this long.
_IDLE_SECONDS = 30


class Painter(ExitStack):
    """Where no process is wanted or can be had, it saves a figure when its PNG is asked for."""

    def __init__(self, jobs: int | None) -> None:
        super().__init__()
        self._executor = None
        if jobs != 1 and cpu_count() > 1:
            with suppress(OSError, NotImplementedError):
                # Ctrl-C is left to the parent.
                start = {"initializer": signal.signal, "initargs": (signal.SIGINT, signal.SIG_IGN)}
                self._executor = ProcessPoolExecutor(1, timeout=_IDLE_SECONDS, **start)
                self.callback(self._executor.shutdown, kill_workers=True)

    def start(self, figure: Figure, stem: Path) -> Callable[[], bytes]:
        """Begin to save a figure. The function returned waits for it, and gives its PNG."""
        saving = None
        with suppress(Exception):
            saving = self._executor and self._executor.submit(save, figure, stem)

        def png() -> bytes:
            # If the fault is the folder's, it is met again here, and told.
            paths = save(figure, stem) if not saving or saving.exception() else saving.result()
            return paths[0].read_bytes()

        return png
