"""Columns of labels, such as groups or statuses."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from simkm.core.arrays import Ints
from simkm.io.column import Column, is_missing

_DIGITS = re.compile(r"([0-9]{1,30}(?:\.[0-9]{1,30})?)")


class Labels(NamedTuple):
    """The i-th cell is `names[codes[i]]`, or is missing if its code is -1."""

    names: list[str]
    codes: Ints
    # The spellings of each label that has several.
    merged: list[list[str]]


def read_labels(column: Column, match_case: bool = False) -> Labels:
    """The distinct labels in natural order, each in its most frequent spelling."""
    counts: Counter[str] = Counter()
    for text, count in zip(column.texts, np.bincount(column.codes).tolist(), strict=True):
        counts[text] += count
    # Beside "+", a dash means negative, as in a receptor's status.
    signs = ("-", "\u2013") if "+" in counts else ()
    spellings: dict[str, list[str]] = {}
    for text, _ in counts.most_common():
        if text in signs or not is_missing(text):
            spellings.setdefault(text if match_case else text.casefold(), []).append(text)
    labels = sorted(spellings.values(), key=lambda texts: _natural_order(texts[0]))
    code = {text: i for i, texts in enumerate(labels) for text in texts}
    return Labels(
        [texts[0] for texts in labels],
        column.for_cells([code.get(text, -1) for text in column.texts]),
        [texts for texts in labels if len(texts) > 1],
    )


def _natural_order(label: str) -> tuple[list[str | float], str]:
    """Puts "stage 2" before "stage 10"."""
    parts = _DIGITS.split(label.casefold())
    return [float(part) if i % 2 else part for i, part in enumerate(parts)], label
