"""Opening a table: a file's first bytes, and not its suffix, say what it is."""

import io
import os
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import BinaryIO

from simkm.core.errors import InputError
from simkm.core.notes import printable
from simkm.io.errors import Note, damage_reported
from simkm.io.formats import limits
from simkm.io.formats.delimited import open_delimited
from simkm.io.formats.rows import RowTable
from simkm.io.formats.typed import ArrowTable, PackageTable
from simkm.io.formats.workbook import open_workbook
from simkm.io.table import Table
from simkm.io.text import quoted

File = str | os.PathLike[str]

_SIGNATURES = {
    "xlsx": rb"PK\x03\x04",
    "sav": rb"\$FL[23]@",
    "dta": rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01",
    "xport": rb"HEADER RECORD\*{7}LIB",
    "sas7bdat": rb"\0{12}\xc2\xea\x81\x60",
    "parquet": rb"PAR1\x15",
    "feather": rb"ARROW1\0\0",
    "gzip": rb"\x1f\x8b",
    "bz2": rb"BZh[1-9]1AY&SY",
    "lzma": rb"\xfd7zXZ\0",
    "xls": rb"\xd0\xcf\x11\xe0",
    "r": rb"(RDX[23]\n)?X\n\0\0\0",
    "cport": rb"\*\*COMPRESSED\*\*",
}
_UNREAD = {
    "xls": "an xls or password-protected workbook: save it as plain xlsx or CSV",
    "r": "in R's own format: write it with write.csv",
    "cport": "from SAS's PROC CPORT: write it with the XPORT engine, or as sas7bdat",
}


@contextmanager
def open_table(
    path: File, expected: Collection[str], *, sheet: str | None = None, encoding: str | None = None
) -> Iterator[Table]:
    """Open a table in any of the formats. `expected` names help find the header."""
    name, notes, place = printable(path), list[Note](), Path(path).expanduser()
    try:
        with place.open("rb") as opened:
            # A file is read more than once, which a pipe does not allow.
            file = opened if place.is_file() else _in_memory(opened)
            if (kind := _kind(file, name)) in ("gzip", "bz2", "lzma"):
                with damage_reported(name, "compressed file"), import_module(kind).open(file) as z:
                    file = _in_memory(z)
                kind = _kind(file, name)
            if kind in _UNREAD:
                raise InputError(f"{name} is {_UNREAD[kind]}")
            if kind == "xlsx":
                with open_workbook(file, name, expected, sheet) as grid:
                    yield RowTable(name, grid, expected, notes)
            elif sheet is not None:
                raise InputError(f"{name} is not a workbook, so it has no sheet {quoted(sheet)}")
            elif kind in ("parquet", "feather"):
                yield ArrowTable(name, file, kind)
            elif kind in ("sav", "dta", "xport", "sas7bdat"):
                yield PackageTable(name, file, kind, place, encoding)
            else:
                with open_delimited(file, name, expected, encoding, notes) as grid:
                    yield RowTable(name, grid, expected, notes)
    except OSError as error:
        raise InputError(f"cannot read {name}: {error.strerror or error}") from None


def _in_memory(stream: BinaryIO) -> BinaryIO:
    """A stream's content, or enough of it to show that it is too large."""
    file = io.BytesIO()
    while file.tell() <= limits.MOST_BYTES and (block := stream.read(limits.BLOCK_BYTES)):
        file.write(block)
    return file


def _kind(file: BinaryIO, name: str) -> str:
    if file.seek(0, os.SEEK_END) > limits.MOST_BYTES:
        raise limits.too_large(name, f"{limits.MOST_BYTES >> 30} GiB")
    file.seek(0)
    opening = file.read(32)
    file.seek(0)
    return next((kind for kind, mark in _SIGNATURES.items() if re.match(mark, opening)), "text")
