"""What all stored files share: their names, their format version, and being replaced whole."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from simkm.core.errors import InputError, RunError
from simkm.core.notes import note

FORMAT_VERSION = 3
RESULT, CHECKPOINT, SWEEP = "result.nc", "checkpoint.npz", "sweep.json"
FAILURE, COMMAND, ANSWERS = "failed.txt", "command.txt", "answers"

# A virus scanner, or another command of simkm, has a file open only for a moment.
_PAUSES_FOR_A_READER = (0.02, 0.08, 0.2, 0.7)


def has_parts(folder: Path) -> bool:
    return any(folder.glob("part=*"))


def check_format(version: Any, path: Path) -> None:
    if version not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"{path} has format version {version}, and this simkm reads up to {FORMAT_VERSION}: "
            "upgrade simkm"
        )


@contextmanager
def replacing(path: Path, synced: bool = True) -> Iterator[BinaryIO]:
    """Write beside `path` and then rename, so that it is either the old file or the new one.

    Writers hold the folder's lock, so one draft name serves, and killed runs leave no pile.
    """
    draft = path.with_name(f".{path.name}.draft")
    try:
        with draft.open("w+b") as file:
            yield file
            file.flush()
            if synced:
                os.fsync(file.fileno())
        _put_in_place(draft, path)
    except OSError as error:
        problem = f"cannot write {path}: {error.strerror or error}"
        if isinstance(error, PermissionError) and error.filename2:
            problem += f"; close any program that has {error.filename2} open"
        raise RunError(problem) from error
    finally:
        draft.unlink(missing_ok=True)


def newest(path: Path) -> Path:
    """The file to read for `path`: itself, unless a newer one is waiting to replace it."""
    pending = _pending(path)
    return pending if pending.exists() else path


def _pending(path: Path) -> Path:
    return path.with_name(f"{path.stem}.pending{path.suffix}")


def _put_in_place(draft: Path, path: Path) -> None:
    """Windows replaces no file that a program has open. The new one then waits beside it."""
    pending = _pending(path)
    was_held = pending.exists()
    if was_held:
        # By way of the pending file, which thus is never older than the file itself.
        _rename_patiently(draft, pending)
    try:
        if was_held:
            pending.replace(path)
        else:
            _rename_patiently(draft, path)
    except PermissionError:
        if not path.is_file():
            raise
        if not was_held:
            draft.replace(pending)
        if not was_held or path.name != CHECKPOINT:
            note(
                f"{path} cannot be replaced while another program has it open, so the new one is "
                f"{pending.name}; simkm reads that, and renames it at a later save"
            )


def _rename_patiently(source: Path, target: Path) -> None:
    for seconds in _PAUSES_FOR_A_READER:
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(seconds)
    source.replace(target)
