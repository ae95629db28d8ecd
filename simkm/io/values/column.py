"""One column of a table, as text."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from simkm.core.arrays import Bools
from simkm.core.errors import InputError
from simkm.io.text import counted, quoted

_MISSING = (
    {"\\n", "na", "n/a", "n.a.", "<na>", "nan", "nat", "null"}
    # A spreadsheet's errors, in English, German and French.
    | {"#n/a", "#null!", "#value!", "#div/0!", "#num!", "#ref!", "#name?", "#spill!", "#calc!"}
    | {"#nv", "#wert!", "#zahl!", "#bezug!", "#valeur!", "#nombre!"}
    # Stata's and SAS's further missing values.
    | {f".{letter}" for letter in "_abcdefghijklmnopqrstuvwxyz"}
)
# A cell of nothing but these is as good as empty.
_FILLERS = ".-\u2013\u2014_? "
_UNKNOWN = re.compile(
    r"[\[(<]?(not[ _](available|applicable|collected|evaluated|known|recorded|reported)"
    r"|missing|unknown|unk|n/?k|none|no data|pending|discrepancy)[\])>]?",
    re.IGNORECASE,
)


class StoredNumber(str):
    """A number that a file holds as one, so that its point is surely a decimal point."""

    __slots__ = ()


def as_text(value: object) -> str:
    """A value that a file holds with its type, as a cell."""
    if isinstance(value, float | np.floating):
        # In its own precision, so that a four-byte 20.1 is not 20.100000381.
        return StoredNumber(str(value).removesuffix(".0"))
    return "" if value is None else str(value)


def is_missing(text: str) -> bool:
    # An apostrophe in front keeps a spreadsheet from taking -- for a formula.
    text = text.removeprefix("'").lower()
    return text in _MISSING or not text.strip(_FILLERS)


def says_unknown(text: str) -> bool:
    """Words that stand for a missing number or date, but that could also be a label."""
    return _UNKNOWN.fullmatch(text) is not None


@dataclass(frozen=True)
class Column:
    """The i-th cell is `texts[codes[i]]`, so a text that repeats is seldom parsed again."""

    name: str
    texts: list[str]
    codes: NDArray[np.int32]
    # Each cell's row in the file, numbered as the program that made it would.
    rows: NDArray[np.int32]
    delimiter: str | None = None
    # What a statistical package says that the column, and some of its texts, stand for.
    description: str = ""
    value_labels: Mapping[str, str] = field(default_factory=dict)
    # The table's rows that have a cell such as "Total", with that cell.
    summary_words: Mapping[int, str] = field(default_factory=dict)

    def for_cells(self, for_texts: ArrayLike) -> NDArray:
        """One value for each text, spread to one for each cell."""
        return np.asarray(for_texts)[self.codes]

    def with_texts(self, texts: list[str]) -> Self:
        return replace(self, texts=texts)

    def take(self, cells: Bools) -> Self:
        """Some of the cells. The others' texts go, so that nothing stumbles over them."""
        if cells.all():
            return self
        used, codes = np.unique(self.codes[cells], return_inverse=True)
        texts = [self.texts[i] for i in used.tolist()]
        return replace(self, texts=texts, codes=codes.astype(np.int32), rows=self.rows[cells])

    def cite(self, cells: Bools) -> str:
        """The first of some cells, as the opening of a message."""
        first, others = int(cells.argmax()), int(cells.sum()) - 1
        text = self.texts[self.codes[first]]
        content = f"has {quoted(text)}" if text else "is empty"
        if text in self.value_labels:
            content += f", labelled {quoted(self.value_labels[text])},"
        more = f" (and {counted(others, 'more row')})" if others else ""
        place = f"row {self.rows[first]}"
        if (word := self.summary_words.get(int(self.rows[first]), text)) != text:
            place += f", marked {quoted(word)}"
        return f"column {quoted(self.name)} {content} in {place}{more}"

    def refuse(self, cells: Bools, problem: str) -> None:
        if cells.any():
            raise InputError(f"{self.cite(cells)}, {problem}")

    def remark(self, cells: Bools, doubt: str) -> list[str]:
        """A note on some cells, if there are any."""
        return [f"{self.cite(cells)}, {doubt}"] if cells.any() else []
