"""A user's text: tidied for comparing, and made inert for showing."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from simkm.core.notes import printable

# Zero-width spaces, direction marks, byte-order marks and DOS's end of file.
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff\x1a"))
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_PLAIN_NUMBER = re.compile(r"[+-]?[0-9]+\.?[0-9]*([eE][+-]?[0-9]+)?")


def tidy(text: str) -> str:
    """Without stray spaces and invisible characters, and with accents in one form."""
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE))
    return " ".join(text.split())


def narrowed(text: str) -> str:
    """With ASCII in place of the full-width letters and digits of East Asian keyboards."""
    return text if text.isascii() else text.translate(_FULL_WIDTH)


def folded(text: str) -> str:
    """What two spellings of one header or label have in common."""
    return narrowed(tidy(text)).casefold()


def safe_cell(text: object) -> str:
    """Text that a spreadsheet will not run as a formula; a `csv.writer` still has to quote it.

    Examples
    --------
    >>> safe_cell("=1+1"), safe_cell("-1"), safe_cell("placebo")
    ("'=1+1", '-1', 'placebo')
    """
    cell = printable(text)
    is_formula = cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if is_formula and not _PLAIN_NUMBER.fullmatch(cell) else cell


def quoted(text: str, longest: int = 40) -> str:
    """A cell or a name, for a message."""
    return repr(text if len(text) <= longest else f"{text[:longest]}...")


def listed(texts: Sequence[str], most: int = 12) -> str:
    """Several cells or names, for a message."""
    more = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(map(quoted, texts[:most])) + more


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def row_list(rows: Sequence[int] | NDArray[np.int32], most: int = 10) -> str:
    """Some rows' numbers, for a message."""
    shown = ", ".join(map(str, rows[:most]))
    if len(rows) > most:
        shown += ", ..."
    return f"row {shown}" if len(rows) == 1 else f"rows {shown}"
