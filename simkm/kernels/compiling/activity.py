"""Telling whether a time that was measured includes Numba's compiling."""

from typing import Any

from numba.core import event


class _Counter(event.Listener):
    count = 0

    def on_start(self, started: Any) -> None:
        self.count += 1

    def on_end(self, ended: Any) -> None:
        self.count += 1


_COUNTER = _Counter()
# Numba holds this lock both to compile and to load what it has cached.
event.register("numba:compiler_lock", _COUNTER)


def compilations() -> int:
    """A number that grows whenever any thread begins or ends such work."""
    return _COUNTER.count
