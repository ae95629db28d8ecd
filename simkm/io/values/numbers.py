"""Numbers with a decimal point or a decimal comma, and perhaps with thousands set apart."""

import re
from contextlib import suppress
from typing import Literal

import numpy as np

from simkm.core.arrays import Floats
from simkm.io.errors import OptionNeeded
from simkm.io.text import narrowed
from simkm.io.values.column import Column, StoredNumber, is_missing, says_unknown

Decimal = Literal["point", "comma"]

_SIMPLE_CHARACTERS = re.compile(r"[0-9eE+.,\-]*")
# A decimal number such as 1.234 reads as thousands too.
_EITHER = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")


def _grammar(mark: str, thousands: str) -> re.Pattern[str]:
    whole = rf"[0-9]+|[1-9][0-9]{{0,2}}(?:[{thousands} '\u2019][0-9]{{3}})+"
    return re.compile(
        rf"[+-]?(?:(?:{whole})(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][+-]?[0-9]+)?"
    )


_GRAMMARS = {"point": _grammar(".", ","), "comma": _grammar(",", ".")}
_TO_PYTHON = {
    "point": str.maketrans("", "", ", '\u2019"),
    "comma": str.maketrans(",", ".", ". '\u2019"),
}


def read_numbers(column: Column, decimal: Decimal | None = None) -> Floats:
    """Each cell as a finite number, or NaN where it is missing."""
    decimal = decimal or _decimal_mark(column)
    numbers = _all_at_once(column.texts, decimal)
    if numbers is None:
        numbers = np.array([_number(text, decimal) for text in column.texts])
    cells = column.for_cells(numbers)
    unread = np.isinf(cells)
    if unread.any():
        first = column.texts[column.codes[unread.argmax()]]
        mixed = any(grammar.fullmatch(first) for grammar in _GRAMMARS.values())
        kind = f"finite number with a decimal {decimal}" if mixed else "finite number"
        column.refuse(unread, f"which is not a {kind}")
    return cells


def _all_at_once(texts: list[str], decimal: Decimal) -> Floats | None:
    """The usual case, ten times as fast: nothing but plain numbers with a decimal point."""
    if decimal == "point" and _SIMPLE_CHARACTERS.fullmatch("".join(texts)):
        with suppress(ValueError):
            return np.array(texts, dtype=np.float64)
    return None


def _number(text: str, decimal: Decimal) -> float:
    """Infinity stands for text that is no number."""
    if type(text) is StoredNumber:
        return float(text)
    text = narrowed(text).replace("\u2212", "-")
    if _GRAMMARS[decimal].fullmatch(text):
        return float(text.translate(_TO_PYTHON[decimal]))
    return np.nan if is_missing(text) or says_unknown(text) else np.inf


def _decimal_mark(column: Column) -> Decimal:
    """The mark that the first telling value shows. Without one, 1,234 is seldom safe to read."""
    doubtful = None
    for text in column.texts:
        if type(text) is not StoredNumber and ("." in text or "," in text):
            if _EITHER.fullmatch(text):
                doubtful = doubtful or text
            elif _GRAMMARS["point"].fullmatch(text):
                return "point"
            elif _GRAMMARS["comma"].fullmatch(text):
                return "comma"
    if doubtful is None:
        return "point"
    mark: Decimal = "point" if "." in doubtful else "comma"
    customary = "comma" if column.delimiter == ";" else "point"
    # Thousands among smaller whole numbers look like this: 400, 1.012, 4.500.
    like_thousands = column.delimiter != "," and any(map(str.isdigit, column.texts))
    other_mark = "," if mark == "point" else "."
    if mark == customary and not like_thousands and other_mark not in "".join(column.texts):
        return mark
    cells = column.for_cells([text == doubtful for text in column.texts])
    raise OptionNeeded(
        f"{column.cite(cells)}, which may be {doubtful.replace(',', '.')} or "
        f"{re.sub('[.,]', '', doubtful)}: name the decimal mark",
        "decimal",
        "point",
        "comma",
    )
