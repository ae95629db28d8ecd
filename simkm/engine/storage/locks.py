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

_NO_FLOCK = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)
_BEAT_SECONDS, _STALE_SECONDS = 2.0, 30.0


class FolderBusy(InputError):
    def __init__(self, folder: object) -> None:
        super().__init__(f"another run is writing to {folder}: wait, or give another out")


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The lock ends with its process, however that ends and on whichever host."""
    from filelock import FileLock, Timeout

    with ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            # filelock's own fallback is a mere file, which a job killed elsewhere leaves for good.
            stack.enter_context(FileLock(folder / ".lock", timeout=0, fallback_to_soft=False))
        except Timeout:
            raise FolderBusy(folder) from None
        except (FileExistsError, NotADirectoryError, PermissionError) as error:
            raise InputError(f"cannot use {folder} as the out folder: {error.strerror}") from None
        except (OSError, NotImplementedError) as error:
            if isinstance(error, OSError) and error.errno not in _NO_FLOCK:
                raise
            stack.enter_context(_leased(folder))
        yield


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
