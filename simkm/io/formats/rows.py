"""A table that comes row by row, as text files and workbooks do."""

import re
from collections.abc import Collection, Iterator, Sequence
from itertools import chain

import numpy as np

from simkm.core.errors import InputError
from simkm.io.errors import Note
from simkm.io.formats.header import RawRows, Row, filled_width, find_header, head_of
from simkm.io.table import Table
from simkm.io.text import folded, quoted, tidy
from simkm.io.values.column import Column, StoredNumber

_CELLS_AT_ONCE = 1 << 16
_SUMMARY_STEMS = ("tota", "sum", "somme", "gesamt", "overall", "mean", "average", "median")
_SUMMARY = re.compile(
    r"(.* |sub-?)?(total[es]?|totaal|sum(me|ma|a)?|somme|(ins)?gesamt(ergebnis)?|overall"
    r"|mean|average|median)([ :(].*)?"
)


class RowTable(Table):
    """Rows that are wholly blank are passed over."""

    def __init__(
        self, name: str, grid: RawRows, expected: Collection[str], notes: list[Note]
    ) -> None:
        head = head_of(grid.rows)
        header = find_header(head, expected)
        if not header.width:
            raise InputError(f"{name} is empty")
        titles, below = head[header.position], head[header.position + 1 :]
        unnamed = [""] if _has_row_names(titles, below, grid) else []
        super().__init__(name, unnamed + list(map(tidy, titles)), notes)
        self._delimiter, self._hollow_cells = grid.delimiter, grid.hollow_cells
        self._body, self._first_row = chain(below, grid.rows), header.position + 2

    def _columns(self, positions: Sequence[int]) -> list[Column]:
        none = np.empty(0, np.int32)
        texts: list[list[str]] = [[] for _ in positions]
        codes, row_numbers = [[none] for _ in positions], [none]
        words: dict[int, str] = {}
        for numbers, rows in self._batches():
            row_numbers.append(np.array(numbers, np.int32))
            words.update(_summary_words(numbers, rows))
            for position, known, coded in zip(positions, texts, codes, strict=True):
                seen: dict[str, int] = {}
                new = [seen.setdefault(row[position], len(seen)) for row in rows]
                coded.append(np.array(new, np.int32) + len(known))
                known.extend(text if type(text) is StoredNumber else tidy(text) for text in seen)
        numbered = np.concatenate(row_numbers)
        columns = [
            Column(
                self._titles[position],
                known,
                np.concatenate(coded),
                numbered,
                self._delimiter,
                summary_words=words,
            )
            for position, known, coded in zip(positions, texts, codes, strict=True)
        ]
        self._refuse_hollow(dict(zip(positions, columns, strict=True)))
        return columns

    def _refuse_hollow(self, columns: dict[int, Column]) -> None:
        """Such cells would pass for missing, and a whole row of formulas for a blank one."""
        for position, rows, cause in self._hollow_cells:
            if (column := columns.get(position)) and rows.start >= self._first_row:
                covered = slice(*np.searchsorted(column.rows, [rows.start + 1, rows.stop]))
                if len(rows) == 1 or not all(column.texts[code] for code in column.codes[covered]):
                    raise InputError(f"column {quoted(column.name)} of {self.name} has {cause}")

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


def _summary_words(numbers: list[int], rows: list[Row]) -> Iterator[tuple[int, str]]:
    # One look at the whole batch spares most files the look at each cell.
    everything = "".join(map("".join, rows)).lower()
    if any(stem in everything for stem in _SUMMARY_STEMS):
        short = (cell for cell in set(chain(*rows)) if len(cell) < 60)
        words = {cell for cell in short if _SUMMARY.fullmatch(folded(cell))}
        for number, row in zip(numbers, rows, strict=True):
            if not words.isdisjoint(row):
                yield number, tidy(next(cell for cell in row if cell in words))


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
