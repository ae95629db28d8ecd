"""Telling apart the parts that have one fingerprint and yet are not the same.

Two closures with one `version` are such twins. Each is known by where it first stands in the study.
By its position, dropping or reordering them would give one the stored work of another.
"""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from simkm.core.settings import fingerprint


class PlacedPart(NamedTuple):
    key: str
    part: Any
    place: Any


class Twins:
    def __init__(self, parts: Iterable[PlacedPart], is_same: Callable[[Any, Any], bool]) -> None:
        self._is_same = is_same
        self._by_key: dict[str, list[PlacedPart]] = {}
        for placed in parts:
            alike = self._by_key.setdefault(placed.key, [])
            if not any(is_same(placed.part, other.part) for other in alike):
                alike.append(placed)

    def key_of(self, key: str, part: Any) -> str:
        """Its fingerprint, unless it has a twin."""
        alike = self._by_key.get(key, [])
        if len(alike) < 2:
            return key
        i = next(i for i, other in enumerate(alike) if self._is_same(part, other.part))
        # The levels of a factor stand in one place.
        number = sum(other.place == alike[i].place for other in alike[:i])
        return fingerprint([key, alike[i].place, number])[: len(key)]
