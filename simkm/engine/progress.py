"""Progress, on standard error."""

import sys
import threading
import time
from collections.abc import Collection, Iterable, Iterator
from contextlib import closing
from typing import Any, TypeVar

from simkm.core.notes import note, printable

_QUIET_SECONDS, _FIRST_LOG_SECONDS, _LOG_SECONDS = 1.0, 2.0, 30.0
# Fewer than this are over before a thread to watch them has started.
_FEWEST_COUNTED = 2
_UNITS = (("years", 365 * 86400), ("days", 86400), ("h", 3600), ("min", 60))

_Item = TypeVar("_Item")


class Progress:
    """Nothing for a short run. Then a bar on a terminal, or else a line now and then."""

    def __init__(self, name: str, shown: bool, unit: str = "replicates") -> None:
        self.name, self.shown, self._unit = printable(name), shown, unit
        self.total = self.done = 0
        # Whoever knows what the rest will cost says so here.
        self.seconds_left: float | None = None
        self._begun = time.monotonic()
        self._log_at = self._begun + _FIRST_LOG_SECONDS
        self._bar: Any = None
        self._ended = threading.Event()
        # A slow first step must not keep it from appearing.
        self._watcher = threading.Thread(target=self._watch, daemon=True)
        if shown:
            self._watcher.start()

    def advance(self, count: int) -> None:
        self.done += count

    def close(self) -> None:
        self._ended.set()
        if self.shown:
            self._watcher.join()
        if self._bar is not None:
            self._bar.stop()

    def _watch(self) -> None:
        pause = _QUIET_SECONDS
        while not self._ended.wait(pause):
            self._show()
            pause = 0.25

    def _show(self) -> None:
        now = time.monotonic()
        count = f"{self.done:,} of {self.total:,} {self._unit}"
        if self.seconds_left is not None:
            count += f", about {duration(self.seconds_left)} left"
        if sys.stderr.isatty():
            self._bar = self._bar or self._start_bar()
            (task,) = self._bar.task_ids
            self._bar.update(task, completed=self.done, total=self.total, count=count)
        elif now > self._log_at:
            # Each pause is longer than the last, up to a limit.
            self._log_at = now + min(_LOG_SECONDS, now - self._begun + _FIRST_LOG_SECONDS)
            note(f"{self.name}: {count}")

    def _start_bar(self) -> Any:
        from rich import console, progress

        bar = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TextColumn("{task.fields[count]}"),
            console=console.Console(stderr=True),
            transient=True,
            redirect_stdout=False,
        )
        bar.add_task(self.name, total=self.total, completed=self.done, count="")
        bar.start()
        return bar


def counted(
    items: Iterable[_Item], name: str, unit: str, shown: bool, total: int | None = None
) -> Iterator[_Item]:
    """The items, with the progress of the loop over them."""
    total = len(items) if isinstance(items, Collection) else total or 0
    with closing(Progress(name, shown and total >= _FEWEST_COUNTED, unit)) as progress:
        progress.total = total
        for item in items:
            yield item
            progress.advance(1)


def duration(seconds: float) -> str:
    """Such as "40 s", "2.5 h" or "3 days"."""
    for unit, size in _UNITS:
        if seconds >= 1.5 * size:
            count = seconds / size
            return f"{count:.2g} {unit}" if count < 10 else f"{count:,.0f} {unit}"
    return f"{max(seconds, 1):.0f} s"
