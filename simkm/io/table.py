"""What every format is read as: named columns of text."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from difflib import get_close_matches

from simkm.core.errors import InputError
from simkm.io.errors import Note
from simkm.io.text import folded, listed, quoted, tidy
from simkm.io.values.column import Column


class Table(ABC):
    """A table whose header is known, and whose rows can be read once."""

    def __init__(self, name: str, titles: list[str], notes: list[Note]) -> None:
        self.name, self._titles, self.notes = name, titles, notes

    @property
    def names(self) -> list[str]:
        return [title for title in self._titles if title]

    def has(self, name: str) -> bool:
        return folded(name) in map(folded, self.names)

    def read(self, names: Sequence[str]) -> list[Column]:
        """The named columns."""
        columns = self._columns([self._position(name) for name in names])
        if not columns[0].rows.size:
            raise InputError(f"{self.name} has no rows below its header")
        return columns

    @abstractmethod
    def _columns(self, positions: Sequence[int]) -> list[Column]: ...

    def _position(self, name: str) -> int:
        exact = [i for i, title in enumerate(self._titles) if title and title == tidy(name)]
        alike = [
            i for i, title in enumerate(self._titles) if title and folded(title) == folded(name)
        ]
        found = exact or alike
        if len(found) > 1:
            raise InputError(f"{self.name} has {len(found)} columns {quoted(name)}: rename one")
        if not found:
            spellings = {folded(title): title for title in self.names}
            nearest = get_close_matches(folded(name), spellings, n=1, cutoff=0.7)
            hint = f"; did you mean {quoted(spellings[nearest[0]])}?" if nearest else ""
            raise InputError(
                f"{self.name} has no column {quoted(name)}, only {listed(self.names)}{hint}"
            )
        return found[0]
