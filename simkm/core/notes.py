"""What simkm tells its user beside a result: notes on its work, and warnings about numbers."""

import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from types import FrameType
from typing import Any

_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")
_PACKAGE = str(Path(__file__).parents[1])
_IS_HUSHED = ContextVar("is_hushed", default=False)


class SimkmWarning(UserWarning):
    """Something that bears on a number. The command line shows it as one line."""


def printable(text: object) -> str:
    """Text on one line, with control characters spelled out so that no terminal obeys them."""
    return _CONTROLS.sub(lambda match: ascii(match[0])[1:-1], str(text))


def note(message: str) -> None:
    """Say how the work goes, on standard error."""
    if not _IS_HUSHED.get():
        _say(message)


def _say(message: str) -> None:
    print(f"simkm: {printable(message)}", file=sys.stderr, flush=True)


def warn(message: str) -> None:
    """Say what bears on a number, as a warning that points at the user's own line."""
    if _IS_HUSHED.get():
        return
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(printable(message), SimkmWarning, stacklevel=level)


@contextmanager
def hushed() -> Iterator[None]:
    """No notes or warnings, for a caller that makes many runs and sums up what they say."""
    token = _IS_HUSHED.set(True)
    try:
        yield
    finally:
        _IS_HUSHED.reset(token)


def show_warning(message: object, *_: object, **__: object) -> None:
    """In place of `warnings.showwarning`, for the command line."""
    note(f"warning: {' '.join(str(message).splitlines())}")


@contextmanager
def compilation_announced() -> Iterator[None]:
    """Say so, once, when Numba finds no cached kernel."""
    from numba.core import event

    class Announcer(event.Listener):
        def on_start(self, started: Any) -> None:
            module = started.data["dispatcher"].py_func.__module__
            if not _announced and str(module).startswith("simkm.kernels."):
                _announced.append(True)
                _say("compiling kernels for this machine; they are cached for later runs")

        def on_end(self, ended: Any) -> None:
            pass

    with event.install_listener("numba:compile", Announcer()):
        yield


_announced: list[bool] = []
