"""Columns of labels, such as groups or statuses."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from difflib import SequenceMatcher
from itertools import combinations
from typing import NamedTuple

import numpy as np

from simkm.core.arrays import Bools, Ints
from simkm.io.errors import Note
from simkm.io.text import folded, listed, quoted, tidy
from simkm.io.values.column import Column, StoredNumber, is_missing, says_unknown

_DIGITS = re.compile(r"([0-9]{1,30}(?:\.[0-9]{1,30})?)")
# Within the 28 digits that a Decimal keeps.
_NUMBER = re.compile(r"[+-]?(?=[0-9.,]{1,28}(e|$))([0-9]+[.,]?[0-9]*|\.[0-9]+)(e[+-]?[0-9]{1,3})?")
_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
# Marks that tell no labels apart, unlike those of ER+, <60, 1.5 and 1-2.
_STRAY = re.compile(
    r"""[.,;:_/ ](?!\d)|(?<!\d)[.,;:_/ ]|[*'"`!?()\u0300-\u036f]|(?<=[^\W\d])-(?=\w)"""
)
# Beyond this many labels a column holds names or ids, and comparing all pairs would take long.
_MOST_COMPARED = 200


def label_key(text: str) -> str:
    """What 1, 1.0 and 1,0E+00 have in common, and Dead with dead."""
    text = folded(text)
    if _NUMBER.fullmatch(text):
        return f"{Decimal(text.replace(',', '.')).normalize() + 0:f}"
    return text


class Labels(NamedTuple):
    """The i-th cell is `names[codes[i]]`, or is missing if its code is -1."""

    names: list[str]
    codes: Ints
    # Each label as the cells spell it, most often first. A name may be a value label instead.
    spellings: list[list[str]]

    def among(self, positions: Iterable[int]) -> Bools:
        return np.isin(self.codes, list(positions))

    def shown(self) -> list[str]:
        """For a message, with the value that each value label stands for."""
        pairs = zip(self.names, self.spellings, strict=True)
        return [name if name == texts[0] else f"{texts[0]}={name}" for name, texts in pairs]

    def slips(self) -> list[tuple[int, int]]:
        """Each label that looks like a slip, with the more frequent one that seems meant."""
        if len(self.names) > _MOST_COMPARED:
            return []
        counts = np.bincount(self.codes[self.codes >= 0], minlength=len(self.names))
        order = sorted(range(len(counts)), key=lambda i: (-counts[i], len(self.names[i])))
        texts = list(map(folded, self.names))
        bare = [_STRAY.sub("", unicodedata.normalize("NFD", text)) for text in texts]
        found = []
        for meant, slip in combinations(order, 2):
            has_stray_mark = bare[slip] == bare[meant] != "" and texts[slip] != texts[meant]
            is_rare = 10 * counts[slip] <= counts[meant]
            if has_stray_mark or (is_rare and _is_misspelt(texts[slip], texts[meant])):
                found.append((slip, meant))
        return found

    def near(self, positions: set[int]) -> set[int]:
        """The other labels that differ from one of these only by a slip."""
        return {i for pair in self.slips() if positions & {*pair} for i in pair} - positions

    def find(
        self, wanted: Sequence[str], notes: list[Note], match_case: bool = False
    ) -> tuple[set[int], list[str]]:
        """The positions of the labels that a user names, and the names that none has."""
        found, absent = set[int](), []
        for value in wanted:
            # A label may hold a comma itself; otherwise commas part several labels.
            whole = self._matches(value, match_case)
            for part in [value] if any(whole) else value.split(","):
                by_name, by_value = self._matches(part, match_case)
                found |= by_name or by_value
                absent += [] if by_name or by_value else [part]
                if by_name and by_value - by_name:
                    notes.append(
                        f"{quoted(part)} is both a value and a value label, and is taken as the "
                        f"label: {listed([self.shown()[i] for i in sorted(by_name)])}"
                    )
        return found, absent

    def _matches(self, value: str, match_case: bool) -> tuple[set[int], set[int]]:
        """The labels with that name, and those with that value behind their name."""
        key: Callable[[str], str] = tidy if match_case else label_key
        wanted = key(value)
        by_name = {i for i, name in enumerate(self.names) if key(name) == wanted}
        by_value = {i for i, texts in enumerate(self.spellings) if key(texts[0]) == wanted}
        # Where 1 and 1,000 are two labels, each finds only itself.
        exact = {i for i in by_value if tidy(value) in self.spellings[i]}
        return by_name - (by_value - exact) if exact else by_name, exact or by_value


def read_labels(column: Column, match_case: bool = False, *, keep_unknown: bool = False) -> Labels:
    """The distinct labels in natural order, each in its most frequent spelling.

    `keep_unknown` makes a label of "[Not Available]" and its like, which are otherwise missing.
    """
    counts: Counter[str] = Counter()
    for text, count in zip(column.texts, np.bincount(column.codes).tolist(), strict=True):
        counts[text] += count
    # Beside "+", a dash means negative, as in a receptor's status.
    signs = ("-", "\u2013") if "+" in counts else ()
    by_key: dict[str, list[str]] = {}
    for text, _ in counts.most_common():
        if text in signs or not (is_missing(text) or (_is_gap(text) and not keep_unknown)):
            as_written = match_case or _has_thousands(text, column.delimiter)
            by_key.setdefault(f" {text}" if as_written else label_key(text), []).append(text)
    spellings = sorted(by_key.values(), key=lambda texts: _natural_order(texts[0]))
    code = {text: i for i, texts in enumerate(spellings) for text in texts}
    return Labels(
        [column.value_labels.get(texts[0], texts[0]) for texts in spellings],
        column.for_cells([code.get(text, -1) for text in column.texts]),
        spellings,
    )


def _is_misspelt(text: str, other: str) -> bool:
    """Whether they differ in one word, by about one letter of at least five."""
    words = list(set(text.split()) ^ set(other.split()))
    if len(words) != 2 or not all(word.isalpha() and len(word) >= 5 for word in words):
        return False
    is_as_long = abs(len(words[0]) - len(words[1])) <= 1
    return is_as_long and SequenceMatcher(a=min(words), b=max(words)).ratio() > 0.85


def _is_gap(text: str) -> bool:
    """A bare "Unknown" or "None" is often a true category, unlike these."""
    return says_unknown(text) and (text[0] in "[(<" or text.lower() in ("missing", "not available"))


def _has_thousands(text: str, delimiter: str | None) -> bool:
    """Whether a label such as 1,000 may be another number than 1."""
    match = None if type(text) is StoredNumber else _THOUSANDS.fullmatch(text)
    return match is not None and match[1] == ("." if delimiter == ";" else ",")


def _natural_order(label: str) -> tuple[list[str | float], str]:
    """Puts "stage 2" before "stage 10"."""
    parts = _DIGITS.split(label.casefold())
    return [float(part) if i % 2 else part for i, part in enumerate(parts)], label
