"""Finding the header among the first rows of a table."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

from simkm.io.formats import limits
from simkm.io.text import folded, tidy

Row = Sequence[str]


class HollowCells(NamedTuple):
    """Cells of a workbook that show a value, but hold none."""

    position: int
    # Of merged cells, the first row holds the value. An uncalculated formula is one row.
    rows: range
    cause: str


class RawRows(NamedTuple):
    """The cells of a text file or of a sheet, from its very first row."""

    rows: Iterator[Row]
    # None in a workbook.
    delimiter: str | None = None
    rows_open_with_quote: bool = False
    hollow_cells: Iterable[HollowCells] = ()


class Header(NamedTuple):
    position: int
    # How many of the expected names it has.
    matches: int
    width: int


def filled_width(row: Row) -> int:
    """The number of cells up to the last that holds something."""
    return next((i for i in range(len(row), 0, -1) if tidy(row[i - 1])), 0)


def head_of(rows: Iterator[Row]) -> list[Row]:
    """The rows in which the header is sought. Comments come as empty rows, and do not count."""
    head: list[Row] = []
    filled = 0
    while filled < limits.HEAD_ROWS and (row := next(rows, None)) is not None:
        head.append(row)
        filled += bool(row)
    return head


def find_header(head: Sequence[Row], expected: Collection[str]) -> Header:
    """The row with most of the expected names; without any, the first that is as wide as most."""
    wanted = set(map(folded, expected))
    candidates = [
        Header(position, len(wanted.intersection(map(folded, row))), width)
        for position, row in enumerate(head)
        if (width := filled_width(row))
    ]
    if not candidates:
        return Header(0, 0, 0)
    # One less than the median allows for R's header, which has no cell above the row names.
    median = sorted(row.width for row in candidates)[len(candidates) // 2]
    usual = max(median - 1, min(median, 2))

    def merit(row: Header) -> tuple[int, bool, bool]:
        is_comment = head[row.position][0].startswith("#")
        return row.matches, row.width >= usual, row.matches > 0 and not is_comment

    return max(candidates, key=merit)
