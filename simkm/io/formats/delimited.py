"""The cells of a CSV, TSV or similar text file."""

import csv
import io
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import chain, islice
from typing import BinaryIO

from simkm.core.errors import InputError
from simkm.io.errors import Note, OptionNeeded
from simkm.io.formats import limits
from simkm.io.formats.encoding import FALLBACK, blocks, choose_encoding
from simkm.io.formats.header import RawRows, Row, filled_width, find_header

_DELIMITERS = ",;\t| "


@contextmanager
def open_delimited(
    file: BinaryIO, name: str, expected: Collection[str], encoding: str | None, notes: list[Note]
) -> Iterator[RawRows]:
    _refuse_too_many_lines(file, name)
    chosen = choose_encoding(file, name, encoding)
    file.seek(0)
    try:
        with io.TextIOWrapper(file, chosen, newline="") as text:
            head = list(islice(io.StringIO(text.read(limits.BLOCK_BYTES), ""), limits.HEAD_ROWS))
            if any("\0" in line for line in head):
                raise InputError(
                    f"{name} has NUL bytes, so it is neither text nor in a known format"
                )
            if encoding is None and chosen == FALLBACK:
                notes.append(f"{name} is not UTF-8, and no encoding is named: read as Windows-1252")
            delimiter = max(_DELIMITERS, key=lambda mark: _merit(mark, head, expected))
            last = next((line for line in reversed(head) if line.strip()), "")
            text.seek(0)
            yield RawRows(_rows(text, delimiter, name), delimiter, last.startswith('"'))
    except UnicodeError:
        raise OptionNeeded(f"{name} is not {chosen} text: name its encoding", "encoding") from None


def _refuse_too_many_lines(file: BinaryIO, name: str) -> None:
    # UTF-16 and UTF-32 have these bytes in other characters too, but next to never in a table.
    lines = 0
    for block in blocks(file):
        lines += block.count(b"\n") or block.count(b"\r")
        if lines > limits.MOST_ROWS + 1:
            raise limits.too_large(name, f"{limits.MOST_ROWS:,} rows")


def _merit(delimiter: str, lines: list[str], expected: Collection[str]) -> tuple[int, ...]:
    """How well a delimiter splits the first lines into the expected header and rows like it."""
    head: list[Row] = []
    with suppress(csv.Error):
        head.extend(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
    header = find_header(head, expected)
    widths = [width for row in head[header.position + 1 :] if (width := filled_width(row))]
    split = sum(width > 1 for width in widths)
    if delimiter == " ":
        # The spaces of "age, qx per 1000" are not what parts its cells.
        if not header.matches or split < len(widths):
            return ()
        if any(title.endswith((",", ";", "|")) for title in head[header.position]):
            return ()
    # A lone column of decimal commas must not be split.
    fitting = sum(width <= header.width + (header.width > 1) for width in widths)
    return header.matches, split if header.width > 1 else 0, header.width, fitting


def _rows(lines: Iterable[str], delimiter: str, name: str) -> Iterator[Row]:
    # The added line comes back as an empty row, unless an open quotation mark swallows it.
    reader = csv.reader(chain(lines, "\n"), delimiter=delimiter, skipinitialspace=True)
    count, row = 0, []
    try:
        for row in reader:
            yield row
            count += 1
    except csv.Error:
        raise InputError(
            f"row {count + 1} of {name} has a quotation mark that is never closed, or a cell of "
            f"more than {csv.field_size_limit():,} characters"
        ) from None
    if row:
        raise InputError(f"row {count} of {name} has a quotation mark that is never closed")
