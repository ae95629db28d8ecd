"""What all stored files share: their names, their format version, and being replaced whole."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from simkm.core.errors import InputError, RunError

FORMAT_VERSION = 2
RESULT, CHECKPOINT, SWEEP = "result.nc", "checkpoint.npz", "sweep.json"
FAILURE, COMMAND = "failed.txt", "command.txt"


def has_parts(folder: Path) -> bool:
    return any(folder.glob("part=*"))


def check_format(version: Any, path: Path) -> None:
    if version not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"{path} has format version {version}, and this simkm reads up to {FORMAT_VERSION}: "
            "upgrade simkm"
        )


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Write beside `path` and then rename, so that it is either the old file or the new one.

    Writers hold the folder's lock, so one draft name serves, and killed runs leave no pile.
    """
    draft = path.with_name(f".{path.name}.draft")
    try:
        with draft.open("w+b") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise RunError(f"cannot write {path}: {error.strerror or error}") from error
    finally:
        draft.unlink(missing_ok=True)
