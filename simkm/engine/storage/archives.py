"""The form of checkpoints and of stored answers: one zip of two NumPy arrays.

`header` is JSON in UTF-8, and lists the arrays whose numbers lie end to end in `values`. The zip's
checksums reveal a torn or damaged file.
"""

import json
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from zipfile import ZipFile

import numpy as np

from simkm.core.arrays import Floats
from simkm.engine.storage.files import FORMAT_VERSION, check_format, newest, replacing

_CHUNK_BYTES = 1 << 24


class TornFile(Exception):
    pass


def write_archive(
    path: Path, header: dict[str, Any], arrays: Sequence[Floats], synced: bool = True
) -> None:
    text = json.dumps({"format_version": FORMAT_VERSION, **header}).encode()
    with replacing(path, synced) as file, ZipFile(file, "w") as archive:
        with archive.open("header.npy", "w", force_zip64=True) as member:
            np.save(member, np.frombuffer(text, np.uint8))
        # One array after another, since joining them first would double the memory.
        with archive.open("values.npy", "w", force_zip64=True) as member:
            shape = (sum(array.size for array in arrays),)
            layout = {"descr": np.dtype(np.float64).str, "fortran_order": False, "shape": shape}
            np.lib.format.write_array_header_1_0(member, layout)
            for array in arrays:
                member.write(np.asarray(array, np.float64).tobytes())


def read_header(path: Path) -> dict[str, Any]:
    with _opened(path) as archive:
        header = _header(archive)
    check_format(header["format_version"], path)
    return header


def read_archive(path: Path) -> tuple[dict[str, Any], Callable[[Sequence[int]], Floats]]:
    """The header, and a function that takes the next array by its shape."""
    with _opened(path) as archive:
        header, values = _header(archive), _member(archive, "values.npy")
    check_format(header["format_version"], path)
    at = 0

    def take(shape: Sequence[int]) -> Floats:
        nonlocal at
        start, at = at, at + math.prod(shape)
        return values[start:at].reshape(shape).copy()  # type: ignore[no-any-return]

    return header, take


def is_whole(path: Path) -> bool:
    """Without holding it in memory."""
    try:
        with _opened(path) as archive, archive.open("values.npy") as member:
            while member.read(_CHUNK_BYTES):
                pass
    except TornFile:
        return False
    return True


@contextmanager
def _opened(path: Path) -> Iterator[ZipFile]:
    with newest(path).open("rb") as file:
        try:
            with ZipFile(file) as archive:
                yield archive
        except MemoryError:
            raise
        except Exception as error:
            raise TornFile(f"{path} is damaged") from error


def _header(archive: ZipFile) -> dict[str, Any]:
    return json.loads(_member(archive, "header.npy").tobytes())  # type: ignore[no-any-return]


def _member(archive: ZipFile, name: str) -> Any:
    with archive.open(name) as member:
        return np.lib.format.read_array(member, allow_pickle=False)
