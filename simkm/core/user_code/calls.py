"""Calling a user's function row by row: what is its failure, what is not, and what it warns of."""

import errno
import re
import threading
import warnings
from contextlib import ExitStack
from typing import Any, Self

from simkm.core.errors import RunError

_MACHINE_ERRNOS = {errno.ENOMEM, errno.ENOSPC, errno.EDQUOT, errno.EIO, errno.EMFILE, errno.ESTALE}
_LONGEST_MESSAGE = 500
_SHARED_OBJECT = re.compile(r"\.(so|dylib|dll)\b")


class Calls:
    """Inside `with`, warnings of this thread are noted under `row`, whatever the filters say."""

    def __init__(self) -> None:
        self.row: Any = 0
        self.failures: dict[int, str] = {}
        self.warnings: dict[int, str] = {}

    def __enter__(self) -> Self:
        self._outer = _Listeners.add(self)
        return self

    def __exit__(self, *_: object) -> None:
        _Listeners.remove(self._outer)

    def failed(self, row: int, error: Exception) -> None:
        """Note an exception as the function's failure, unless the machine is at fault."""
        raise_machine_fault(error)
        self.failures.setdefault(row, described(error))

    def warned(self, message: str) -> None:
        # A loop in compiled code can only tell its row through an array.
        row = self.row if isinstance(self.row, int) else int(self.row[0])
        self.warnings.setdefault(row, message[:_LONGEST_MESSAGE])


def described(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}"[:_LONGEST_MESSAGE]


def raise_machine_fault(error: Exception) -> None:
    """End the run for what would not happen again on the same data, so that it is never stored."""
    chain: list[BaseException] = [error]
    while (cause := chain[-1].__cause__ or chain[-1].__context__) and cause not in chain:
        chain.append(cause)
    for link in chain:
        # submitit stops a job by raising from its signal handler, in whatever code is running.
        if type(link).__module__.startswith("submitit"):
            raise link
        is_full = isinstance(link, OSError) and link.errno in _MACHINE_ERRNOS
        if is_full or isinstance(link, MemoryError) or _cannot_load(error):
            raise RunError(f"the machine let your function down ({described(link)})") from error


def _cannot_load(error: Exception) -> bool:
    """A missing module, or a shared object that an import or ctypes cannot open."""
    if type(error) is OSError and error.errno is None:
        return _SHARED_OBJECT.search(str(error)) is not None
    return isinstance(error, ImportError)


class _Listeners:
    """The warning filters are global, so threads share one change of them while any listens."""

    lock, current, changes, count = threading.Lock(), threading.local(), ExitStack(), 0

    @classmethod
    def add(cls, calls: Calls) -> Calls | None:
        with cls.lock:
            if not cls.count:
                cls._redirect()
            cls.count += 1
        outer: Calls | None = getattr(cls.current, "calls", None)
        cls.current.calls = calls
        return outer

    @classmethod
    def remove(cls, outer: Calls | None) -> None:
        cls.current.calls = outer
        with cls.lock:
            cls.count -= 1
            if not cls.count:
                cls.changes.close()

    @classmethod
    def _redirect(cls) -> None:
        show = warnings.showwarning

        def note(message: Any, category: type[Warning], *where: Any, **more: Any) -> None:
            if (calls := getattr(cls.current, "calls", None)) is None:
                show(message, category, *where, **more)
            elif not category.__module__.startswith("numba"):
                calls.warned(f"{category.__name__}: {message}")

        cls.changes.enter_context(warnings.catch_warnings())
        warnings.simplefilter("always")
        # These come once in a process or at a collection, and so from no particular replicate.
        for category in (ImportWarning, ResourceWarning):
            warnings.simplefilter("ignore", category)
        warnings.showwarning = note
