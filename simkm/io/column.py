"""One column of a table, as text."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from simkm.core.arrays import Bools
from simkm.core.errors import InputError
from simkm.io.text import counted, quoted

_MISSING = (
    {"", ".", "-", "--", "\u2013", "\u2014", "?"}
    | {"na", "n/a", "n.a.", "<na>", "nan", "nat", "null"}
    | {"#n/a", "#null!", "#value!", "#div/0!", "#num!", "#ref!", "#name?"}
)


class StoredNumber(str):
    """A number that a workbook holds as one, so that its point is surely a decimal point."""

    __slots__ = ()


def is_missing(text: str) -> bool:
    return text.lower() in _MISSING


@dataclass(frozen=True)
class Column:
    """The i-th cell is `texts[codes[i]]`, so a text that repeats is seldom parsed again."""

    name: str
    texts: list[str]
    codes: NDArray[np.int32]
    # Each cell's row in the file, numbered as a spreadsheet would.
    rows: NDArray[np.int32]
    delimiter: str | None

    def for_cells(self, for_texts: ArrayLike) -> NDArray:
        """One value for each text, spread to one for each cell."""
        return np.asarray(for_texts)[self.codes]

    def with_texts(self, texts: list[str]) -> Self:
        return replace(self, texts=texts)

    def missing(self) -> Bools:
        return self.for_cells(list(map(is_missing, self.texts)))

    def cite(self, cells: Bools) -> str:
        """The first of some cells, as the opening of a message."""
        first, others = int(cells.argmax()), int(cells.sum()) - 1
        text = self.texts[self.codes[first]]
        content = f"has {quoted(text)}" if text else "is empty"
        more = f" (and {counted(others, 'more row')})" if others else ""
        return f"column {quoted(self.name)} {content} in row {self.rows[first]}{more}"

    def refuse(self, cells: Bools, problem: str) -> None:
        if cells.any():
            raise InputError(f"{self.cite(cells)}, {problem}")
