"""What one method says of some replicates. It is plain data, which a folder can keep."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from simkm.core.arrays import Floats


@dataclass(frozen=True)
class Answers:
    """Arrays have a row for each replicate, and messages are by row."""

    rows: int
    arrays: dict[str, Floats] = field(default_factory=dict)
    failures: Mapping[int, str] = field(default_factory=dict)
    warnings: Mapping[int, str] = field(default_factory=dict)
    # The study's settings that the method read, such as the level. Under others it may differ.
    settings: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def joined(cls, pieces: Sequence[tuple[Sequence[int], "Answers"]]) -> "Answers":
        """From pieces, each with the places of its rows. What a piece lacks is NaN."""
        if len(pieces) == 1:
            return pieces[0][1]
        rows = sum(piece.rows for _, piece in pieces)
        arrays: dict[str, Floats] = {}
        failures, warnings, settings = dict[int, str](), dict[int, str](), dict[str, str]()
        for places, piece in pieces:
            index = np.asarray(places)
            for name, values in piece.arrays.items():
                if name not in arrays:
                    arrays[name] = np.full((rows, *values.shape[1:]), np.nan)
                arrays[name][index] = values
            failures.update((places[row], text) for row, text in piece.failures.items())
            warnings.update((places[row], text) for row, text in piece.warnings.items())
            settings.update(piece.settings)
        return cls(rows, arrays, failures, warnings, settings)

    def cut(self, start: int, stop: int) -> "Answers":
        if (start, stop) == (0, self.rows):
            return self
        arrays = {name: values[start:stop] for name, values in self.arrays.items()}
        failures = messages_between(self.failures, start, stop)
        warnings = messages_between(self.warnings, start, stop)
        return Answers(stop - start, arrays, failures, warnings, self.settings)

    def holds_under(self, settings: Mapping[str, str]) -> bool:
        return self.settings.items() <= settings.items()


def messages_between(messages: Mapping[int, str], start: int, stop: int) -> dict[int, str]:
    """Those of some rows, numbered from the first of them."""
    return {row - start: text for row, text in messages.items() if start <= row < stop}
