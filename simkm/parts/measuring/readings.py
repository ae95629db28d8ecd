"""What measures read off each replicate, before a block of them is reduced to summaries.

A slow block is read in pieces. They are joined before anything is summed, so the summaries are the
same bits however the block was cut.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from simkm.core.arrays import Floats

# For each estimator, a message for some of the rows.
Messages = list[dict[int, str]]


@dataclass(frozen=True)
class Readings:
    """Arrays are (estimator, row, ...)."""

    rows: int
    arrays: dict[str, Floats]
    messages: dict[str, Messages]

    @classmethod
    def joined(cls, pieces: Sequence[tuple[Sequence[int], "Readings"]]) -> "Readings":
        """From pieces, each with the places of its rows. What a piece lacks is NaN."""
        if len(pieces) == 1:
            return pieces[0][1]
        whole = cls(sum(piece.rows for _, piece in pieces), {}, {})
        for places, piece in pieces:
            for name, values in piece.arrays.items():
                if name not in whole.arrays:
                    shape = (len(values), whole.rows, *values.shape[2:])
                    whole.arrays[name] = np.full(shape, np.nan)
                whole.arrays[name][:, places] = values
            for name, told in piece.messages.items():
                known = whole.messages.setdefault(name, [{} for _ in told])
                for all_rows, own in zip(known, told, strict=True):
                    all_rows.update((places[row], text) for row, text in own.items())
        return whole

    def cut(self, start: int, stop: int) -> "Readings":
        messages = {
            name: [{i - start: x for i, x in own.items() if start <= i < stop} for own in told]
            for name, told in self.messages.items()
        }
        arrays = {name: values[:, start:stop] for name, values in self.arrays.items()}
        return Readings(stop - start, arrays, messages)

    def under(self, prefix: str) -> "Readings":
        """Those whose names start with `prefix`, without it."""
        arrays = {k.removeprefix(prefix): x for k, x in self.arrays.items() if k.startswith(prefix)}
        told = {k.removeprefix(prefix): x for k, x in self.messages.items() if k.startswith(prefix)}
        return Readings(self.rows, arrays, told)
