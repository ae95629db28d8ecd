"""Progress, on standard error."""

import sys
import threading
import time
from typing import Any

from simkm.core.notes import note, printable

_QUIET_SECONDS, _LOG_SECONDS = 1.0, 30.0


class Progress:
    """Nothing for a short run. Then a bar on a terminal, or else a line now and then."""

    def __init__(self, name: str, shown: bool) -> None:
        self.name, self.shown = printable(name), shown
        self.total = self.done = 0
        self._begun = self._logged = time.monotonic()
        self._bar: Any = None
        # A slow first block must not keep the bar from appearing.
        self._lock, self._timer = (
            threading.Lock(),
            threading.Timer(_QUIET_SECONDS * 1.1, self.advance, [0]),
        )
        self._timer.daemon = True
        self._timer.start()

    def advance(self, replicates: int) -> None:
        with self._lock:
            self.done += replicates
            self._show()

    def _show(self) -> None:
        now = time.monotonic()
        if not self.shown or now - self._begun < _QUIET_SECONDS:
            return
        if sys.stderr.isatty():
            self._bar = self._bar or self._start_bar()
            self._bar.update(self._bar.task_ids[0], completed=self.done, total=self.total)
        elif now - self._logged > min(_LOG_SECONDS, self._logged - self._begun + 5):
            self._logged = now
            note(f"{self.name}: {self.done:,} of {self.total:,} replicates")

    def _start_bar(self) -> Any:
        from rich import console, progress

        bar = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TextColumn("{task.completed:,} of {task.total:,} replicates"),
            progress.TimeRemainingColumn(),
            console=console.Console(stderr=True),
            transient=True,
            redirect_stdout=False,
        )
        bar.add_task(self.name, total=self.total, completed=self.done)
        bar.start()
        return bar

    def close(self) -> None:
        self._timer.cancel()
        self._timer.join()
        if self._bar is not None:
            self._bar.stop()
