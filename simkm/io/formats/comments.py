"""Lines of a text file that begin with #: comments, unless they are its header or its rows."""

import csv
import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from simkm.io.formats.header import Row, filled_width, find_header
from simkm.io.values.column import is_missing

_SURELY_A_COMMENT = re.compile(r"##|# +[^\d ]")


class Comments(NamedTuple):
    """What the marked lines of one file are."""

    delimiter: str
    # The header's position among the lines; and its text, if it is a marked line itself.
    header: int
    header_line: str | None
    # Whether the rows begin with # too, as they do with ids such as #17.
    are_rows: bool

    def kept(self, position: int, line: str) -> str | None:
        """What is read in place of a line that begins with #. None passes over it."""
        if position == self.header and self.header_line is not None:
            return self.header_line
        cells = _cells(line, self.delimiter)
        is_row = self.are_rows and len(cells) > 1 and not _SURELY_A_COMMENT.match(line)
        # A spreadsheet's errors, such as #N/A, stand for missing values.
        is_gap = bool(cells) and is_missing(cells[0].strip())
        return line if position > self.header and (is_row or is_gap) else None


def find_comments(lines: Sequence[str], delimiter: str, expected: Collection[str]) -> Comments:
    """From a file's first lines. A marked line is the header only if no other has its names."""
    marked = [line.startswith("#") for line in lines]
    if not any(marked):
        return Comments(delimiter, -1, None, False)
    pairs = list(zip(lines, marked, strict=True))
    views = [
        ["" if is_marked else line for line, is_marked in pairs],
        # NumPy writes its header as "# time,event".
        [line[1:].lstrip(" ") if is_marked else "" for line, is_marked in pairs],
        [line if is_marked else "" for line, is_marked in pairs],
    ]
    view = max(views, key=lambda view: _merit([_cells(line, delimiter) for line in view], expected))
    header = find_header([_cells(line, delimiter) for line in view], expected)
    width, plain_rows, marked_rows = len(_cells(view[header.position], delimiter)), 0, 0
    for line, is_marked in pairs[header.position + 1 :]:
        cells = _cells(line, delimiter)
        plain_rows += not is_marked and filled_width(cells) > 0
        marked_rows += is_marked and len(cells) == width > 1 and not _SURELY_A_COMMENT.match(line)
    header_line = view[header.position] if marked[header.position] else None
    return Comments(delimiter, header.position, header_line, marked_rows >= max(plain_rows, 1))


def _merit(rows: Sequence[Row], expected: Collection[str]) -> tuple[int, bool, bool]:
    """Of the best header among them. Where no name is found, one with numbers is less likely."""
    header = find_header(rows, expected)
    return header.matches, header.width > 0, not any(map(str.isdigit, rows[header.position]))


def _cells(line: str, delimiter: str) -> Row:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return []
