"""Signals that ask a run to stop."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NoReturn

from simkm.core.errors import Interrupted


@contextmanager
def signals_raised() -> Iterator[None]:
    """Let SIGTERM, SIGHUP and Ctrl-Break unwind the run as Ctrl-C does, unless they are handled."""

    def stop(number: int, frame: Any) -> NoReturn:
        raise Interrupted(signal=number)

    is_main = threading.current_thread() is threading.main_thread()
    names = ("SIGTERM", "SIGHUP", "SIGBREAK") if is_main else ()
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    numbers = [number for number in numbers if signal.getsignal(number) is signal.SIG_DFL]
    for number in numbers:
        signal.signal(number, stop)
    try:
        yield
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)
