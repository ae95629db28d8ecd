"""The one reader of tables: a file in, named columns of text out."""

import io
import os
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from difflib import get_close_matches
from itertools import chain, islice
from pathlib import Path
from typing import BinaryIO

import numpy as np

from simkm.core.errors import InputError
from simkm.core.notes import printable
from simkm.io import limits
from simkm.io.column import Column, StoredNumber
from simkm.io.delimited import open_delimited
from simkm.io.header import RawRows, Row, filled_width, find_header
from simkm.io.text import folded, listed, quoted, tidy
from simkm.io.workbook import open_workbook

File = str | os.PathLike[str]

_CELLS_AT_ONCE = 1 << 16
_ZIP = b"PK\x03\x04"
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an xls or password-protected workbook: save it as plain xlsx or CSV",
    b"\x1f\x8b": "compressed: unpack it, or from R write it with write.csv",
}


class Table:
    """A table whose header is known, and whose rows can be read once."""

    def __init__(
        self, name: str, grid: RawRows, expected: Collection[str], notes: list[str]
    ) -> None:
        self.name, self.notes, self._delimiter = name, notes, grid.delimiter
        head = list(islice(grid.rows, limits.HEAD_ROWS))
        header = find_header(head, expected)
        if not header.width:
            raise InputError(f"{name} is empty")
        titles, below = head[header.position], head[header.position + 1 :]
        self._titles = [""] * _has_row_names(titles, below, grid) + list(map(tidy, titles))
        self._body, self._first_row = chain(below, grid.rows), header.position + 2

    @property
    def names(self) -> list[str]:
        return [title for title in self._titles if title]

    def has(self, name: str) -> bool:
        return folded(name) in map(folded, self.names)

    def read(self, names: Sequence[str]) -> list[Column]:
        """The named columns, without the rows that are wholly blank."""
        positions = [self._position(name) for name in names]
        texts: list[list[str]] = [[] for _ in names]
        codes: list[list[np.ndarray]] = [[] for _ in names]
        row_numbers = []
        for numbers, rows in self._batches():
            row_numbers.append(np.array(numbers, np.int32))
            for position, known, coded in zip(positions, texts, codes, strict=True):
                seen: dict[str, int] = {}
                new = [seen.setdefault(row[position], len(seen)) for row in rows]
                coded.append(np.array(new, np.int32) + len(known))
                known.extend(text if type(text) is StoredNumber else tidy(text) for text in seen)
        if not row_numbers:
            raise InputError(f"{self.name} has no rows below its header")
        numbered = np.concatenate(row_numbers)
        return [
            Column(self._titles[position], known, np.concatenate(coded), numbered, self._delimiter)
            for position, known, coded in zip(positions, texts, codes, strict=True)
        ]

    def _position(self, name: str) -> int:
        exact = [i for i, title in enumerate(self._titles) if title and title == tidy(name)]
        alike = [
            i for i, title in enumerate(self._titles) if title and folded(title) == folded(name)
        ]
        found = exact or alike
        if len(found) > 1:
            raise InputError(f"{self.name} has {len(found)} columns {quoted(name)}: rename one")
        if not found:
            spellings = {folded(title): title for title in self.names}
            nearest = get_close_matches(folded(name), spellings, n=1, cutoff=0.7)
            hint = f"; did you mean {quoted(spellings[nearest[0]])}?" if nearest else ""
            raise InputError(
                f"{self.name} has no column {quoted(name)}, only {listed(self.names)}{hint}"
            )
        return found[0]

    def _batches(self) -> Iterator[tuple[list[int], list[Row]]]:
        """Rows as wide as the header, with their numbers."""
        width = len(self._titles)
        numbers, rows = [], []
        for number, row in enumerate(self._body, self._first_row):
            # Most rows show by their first cell that they are not blank.
            if not (row and (row[0][:1].isalnum() or tidy("".join(row)))):
                continue
            numbers.append(number)
            rows.append(row if len(row) == width else self._fitted(row, number))
            if len(rows) * width >= _CELLS_AT_ONCE:
                yield numbers, rows
                numbers, rows = [], []
        if rows:
            yield numbers, rows

    def _fitted(self, row: Row, number: int) -> Row:
        width = len(self._titles)
        # In a text file, a delimiter too many moves every later value into the wrong column.
        if self._delimiter and filled_width(row) > width:
            raise InputError(
                f"row {number} of {self.name} has {filled_width(row)} cells, but the header has "
                f"{width}: name every column, that of R's row names too, and quote each value "
                f"that holds {self._delimiter!r}"
            )
        if self._delimiter == " " and 1 < len(row) < len(self.names):
            raise InputError(
                f"row {number} of {self.name} lacks a cell: write NA for a missing one"
            )
        return [*row, *[""] * (width - len(row))]


@contextmanager
def open_table(
    path: File, expected: Collection[str], *, sheet: str | None = None, encoding: str | None = None
) -> Iterator[Table]:
    """Open a text file or a workbook, whatever its suffix. `expected` helps find the header."""
    name, notes = printable(path), list[str]()
    try:
        with Path(path).expanduser().open("rb") as opened:
            file = _within_limit(opened, name)
            opening = file.read(4)
            for signature, description in _OTHER_FORMATS.items():
                if opening.startswith(signature):
                    raise InputError(f"{name} is {description}")
            if opening == _ZIP:
                source = open_workbook(file, name, expected, sheet)
            elif sheet is None:
                source = open_delimited(file, name, expected, encoding, notes)
            else:
                raise InputError(f"{name} is not a workbook, so it has no sheet {quoted(sheet)}")
            with source as grid:
                yield Table(name, grid, expected, notes)
    except OSError as error:
        raise InputError(f"cannot read {name}: {error.strerror or error}") from None


def _within_limit(file: BinaryIO, name: str) -> BinaryIO:
    """The file itself or, since it is read more than once, a pipe's content."""
    if not Path(file.name).is_file():
        pipe, file = file, io.BytesIO()
        while file.tell() <= limits.MOST_BYTES and (block := pipe.read(limits.BLOCK_BYTES)):
            file.write(block)
    if file.seek(0, os.SEEK_END) > limits.MOST_BYTES:
        raise limits.too_large(name, f"{limits.MOST_BYTES >> 30} GiB")
    file.seek(0)
    return file


def _has_row_names(header: Row, below: Sequence[Row], grid: RawRows) -> bool:
    """Whether each row opens with a name that has no header, as R's write.table has it."""
    rows = [row for row in below if filled_width(row)]
    if not (grid.delimiter and rows and all(len(row) == len(header) + 1 for row in rows)):
        return False
    names = [row[0] for row in rows]
    if len(set(names)) < len(names) or not any(tidy(row[-1]) for row in rows):
        return False
    # Unquoted numbers other than 1, 2, 3, ... may as well be times, with a last column unnamed.
    counting = names == [str(i + 1) for i in range(len(names))]
    return grid.rows_open_with_quote or counting or all(name[:1].isalpha() for name in names)
