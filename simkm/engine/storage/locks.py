"""Being the only writer of a folder."""

import errno
import os
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from simkm.core.errors import InputError
from simkm.core.notes import note

_BEAT_SECONDS, _STALE_SECONDS = 2.0, 30.0


class FolderBusy(InputError):
    def __init__(self, folder: object) -> None:
        super().__init__(f"another run is writing to {folder}: wait, or give another out")


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The lock ends with its process, however that ends and on whichever host."""
    with ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            file = stack.enter_context((folder / ".lock").open("ab"))
        except (FileExistsError, NotADirectoryError, PermissionError) as error:
            raise InputError(f"cannot use {folder} as the out folder: {error.strerror}") from None
        try:
            _lock(file.fileno(), stack)
        except OSError as error:
            if error.errno in (errno.EAGAIN, errno.EACCES):
                raise FolderBusy(folder) from None
            stack.enter_context(_leased(folder))
        yield


def _lock(descriptor: int, stack: ExitStack) -> None:
    if os.name != "posix":
        raise OSError(errno.ENOSYS, "no flock")
    import fcntl

    fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    # Closing would not do, if a function has forked a child that holds the file too.
    stack.callback(fcntl.flock, descriptor, fcntl.LOCK_UN)


@contextmanager
def _leased(folder: Path) -> Iterator[None]:
    """Where there is no `flock`: a file that its holder keeps rewriting, and is void once still."""
    path, ended = folder / ".lease", threading.Event()
    holder = f"{socket.gethostname()} {os.getpid()}"

    def beat() -> None:
        while not ended.wait(_BEAT_SECONDS):
            with suppress(OSError):
                path.write_text(f"{holder} {time.time()}")

    _wait_until_void(path)
    try:
        with path.open("x") as file:
            file.write(holder)
    except FileExistsError:
        raise FolderBusy(folder) from None
    (heart := threading.Thread(target=beat, daemon=True)).start()
    try:
        yield
    finally:
        ended.set()
        heart.join()
        path.unlink(missing_ok=True)


def _wait_until_void(path: Path) -> None:
    """By watching the file and not its date, since the hosts' clocks may differ."""
    with suppress(FileNotFoundError):
        first, deadline = path.read_bytes(), time.monotonic() + _STALE_SECONDS
        note(f"{path.parent} is locked; waiting up to {_STALE_SECONDS:g} s for a sign of its run")
        while time.monotonic() < deadline:
            time.sleep(_BEAT_SECONDS / 4)
            if path.read_bytes() != first:
                raise FolderBusy(path.parent)
        path.unlink()
