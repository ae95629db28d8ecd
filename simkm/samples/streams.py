"""A random stream for each row of a block, at a fraction of the cost of seeding each."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.random.bit_generator import ISpawnableSeedSequence

from simkm.core.arrays import Words
from simkm.core.caching import cached_property

_WORDS = 3
_PURPOSE = int.from_bytes(b"generator")


class RowStreams:
    """One `SeedSequence` gives every row of a block its words of SFC64's state."""

    def __init__(self, seed: Sequence[int], rows: int) -> None:
        self._seed = seed
        sequence = np.random.SeedSequence(seed[0], spawn_key=(*seed[1:], _PURPOSE))
        self._words = sequence.generate_state(rows * _WORDS, np.uint64).reshape(rows, _WORDS)

    def __getitem__(self, row: int) -> np.random.Generator:
        seed: Any = _RowSeed(self._words[row], (*self._seed, _PURPOSE, row))
        return np.random.Generator(np.random.SFC64(seed))


class _RowSeed(ISpawnableSeedSequence):
    def __init__(self, words: Any, key: tuple[int, ...]) -> None:
        self._words: Words = words
        self._key = key

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Any:
        return self._words if n_words == _WORDS else self._sequence.generate_state(n_words, dtype)

    def spawn(self, n_children: int) -> Any:
        return self._sequence.spawn(n_children)

    @cached_property
    def _sequence(self) -> np.random.SeedSequence:
        return np.random.SeedSequence(self._key[0], spawn_key=self._key[1:])
