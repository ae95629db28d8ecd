"""The cells of a CSV, TSV or similar text file."""

import csv
import io
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from typing import BinaryIO

from simkm.core.errors import InputError
from simkm.io.errors import Note, OptionNeeded
from simkm.io.formats import limits
from simkm.io.formats.comments import Comments, find_comments
from simkm.io.formats.encoding import FALLBACK, blocks, choose_encoding
from simkm.io.formats.header import RawRows, Row, filled_width, find_header
from simkm.io.text import counted, row_list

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
            head = _first_lines(text.read(limits.BLOCK_BYTES))
            if any("\0" in line for line in head):
                raise InputError(
                    f"{name} has NUL bytes, so it is neither text nor in a known format"
                )
            if encoding is None and chosen == FALLBACK:
                notes.append(f"{name} is not UTF-8, and no encoding is named: read as Windows-1252")
            readings = (find_comments(head, delimiter, expected) for delimiter in _DELIMITERS)
            comments = max(readings, key=lambda reading: _merit(reading, head, expected))
            last = next((x for x in reversed(head) if x.strip() and not x.startswith("#")), "")
            text.seek(0)
            rows = _rows(text, comments, name, notes)
            yield RawRows(rows, comments.delimiter, last.startswith('"'))
    except UnicodeError:
        raise OptionNeeded(f"{name} is not {chosen} text: name its encoding", "encoding") from None


def _refuse_too_many_lines(file: BinaryIO, name: str) -> None:
    # UTF-16 and UTF-32 have these bytes in other characters too, but next to never in a table.
    lines = 0
    for block in blocks(file):
        lines += block.count(b"\n") or block.count(b"\r")
        if lines > limits.MOST_ROWS + 1:
            raise limits.too_large(name, f"{limits.MOST_ROWS:,} rows")


def _first_lines(text: str) -> list[str]:
    """Those in which the header is sought, after any long preamble of comments."""
    lines = list(islice(io.StringIO(text, ""), limits.MOST_COMMENTS_ABOVE + limits.HEAD_ROWS))
    preamble = next((i for i, line in enumerate(lines) if not line.startswith("#")), 0)
    return lines[: preamble + limits.HEAD_ROWS]


def _merit(comments: Comments, lines: list[str], expected: Collection[str]) -> tuple[int, ...]:
    """How well a delimiter splits the first lines into the expected header and rows like it."""
    head: list[Row] = []
    with suppress(InputError):
        head.extend(_rows(lines, comments, "", []))
    header = find_header(head, expected)
    widths = [width for row in head[header.position + 1 :] if (width := filled_width(row))]
    split = sum(width > 1 for width in widths)
    if comments.delimiter == " ":
        # The spaces of "age, qx per 1000" are not what parts its cells.
        if not header.matches or split < len(widths):
            return ()
        if any(title.endswith((",", ";", "|")) for title in head[header.position]):
            return ()
    # A lone column of decimal commas must not be split.
    fitting = sum(width <= header.width + (header.width > 1) for width in widths)
    return header.matches, split if header.width > 1 else 0, header.width, fitting


def _rows(lines: Iterable[str], comments: Comments, name: str, notes: list[Note]) -> Iterator[Row]:
    """A comment is an empty row, so that rows keep their numbers."""
    count, row, passed_over, kept = 0, list[str](), list[int](), list[int]()

    def uncommented() -> Iterator[str]:
        rows_begun = 0
        for position, line in enumerate(lines):
            # Within a quoted cell of several lines, no new row has begun.
            if rows_begun == count and line.startswith("#"):
                read = comments.kept(position, line)
                if position > comments.header:
                    (passed_over if read is None else kept).append(count + 1)
                line = read or "\n"
            rows_begun = count + 1
            yield line
        # This comes back as an empty row, unless an open quotation mark swallows it.
        yield "\n"

    try:
        for row in csv.reader(uncommented(), delimiter=comments.delimiter, skipinitialspace=True):
            yield row
            count += 1
    except csv.Error:
        raise InputError(
            f"row {count + 1} of {name} has a quotation mark that is never closed, or a cell of "
            f"more than {csv.field_size_limit():,} characters"
        ) from None
    if row:
        raise InputError(f"row {count} of {name} has a quotation mark that is never closed")
    if passed_over:
        notes.append(
            f"passed over {counted(len(passed_over), 'comment')} below the header "
            f"({row_list(passed_over)}): if a row of data begins with #, quote its first cell"
        )
    if kept and comments.are_rows:
        notes.append(f"so many lines begin with # that they are read as data ({row_list(kept)})")
