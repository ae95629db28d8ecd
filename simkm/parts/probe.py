"""A probe: a few first calls of a part whose form and behaviour no declaration can give.

It runs on a worker before the plan is made, so that a crash there cannot take the command down.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from simkm.samples.checksums import same_data
from simkm.samples.drawn import DrawnBlock

# Answers that differ by less than this share are the same but for rounding.
_ROUNDING = 1e-6

# One replicate of the probed source, by its number.
Draw = Callable[[int], DrawnBlock]
# A replicate's number, a check of its data, and the part's numbers by name; None if it failed.
Witness = tuple[int, Sequence[float], dict[str, list[float]] | None]


@dataclass(frozen=True)
class Finding:
    """What a probe found. It is plain data, which a checkpoint keeps."""

    # What the part needs to complete itself; None if it never answered.
    form: dict[str, Any] | None = None
    witnesses: Sequence[Witness] = ()
    is_thorough: bool = False
    # What it rests on beside the part and its data, such as a grid that the part read.
    basis: dict[str, Any] = field(default_factory=dict)
    # Whether it differs on one replicate, so that witnesses prove nothing.
    is_random: bool = False
    # Whether it contradicts the earlier finding that the probe was given.
    has_changed: bool = False
    # Of one call.
    seconds: float = 0.0
    # Findings that were made together share this mark, and so do the answers that rest on them.
    behaviour: str = ""
    # The identity of the source that it was made on.
    source: str = ""

    def contradicts(self, other: "Finding") -> bool:
        if self.is_random or other.is_random or self.basis != other.basis:
            return False
        return witnesses_differ(self.witnesses, other.witnesses)


class Probe:
    # The first design of each part is probed on more replicates, and for randomness.
    is_thorough: bool = False
    # If not, a study can be planned, and so checked, before the probe has run.
    decides_form: bool = True

    def __call__(self, draw: Draw, earlier: Finding | None) -> Finding:
        """Call the part. Raise InputError if what it returns cannot work."""
        raise NotImplementedError

    def is_answered_by(self, finding: Finding) -> bool:
        """Whether a stored finding still serves, if the part behaves as it did."""
        return finding.is_thorough or not self.is_thorough

    def notes(self, finding: Finding, label: str) -> Iterable[str]:
        """What the user must be told of the part."""
        return ()


def witnesses_differ(ours: Iterable[Witness], theirs: Iterable[Witness]) -> bool:
    """Only answers to the same data can be compared."""
    known = {index: (data, numbers) for index, data, numbers in theirs}
    for index, data, numbers in ours:
        is_comparable = index in known and same_data(data, known[index][0])
        if is_comparable and not _same_numbers(numbers, known[index][1]):
            return True
    return False


def _same_numbers(ours: dict[str, Any] | None, theirs: dict[str, Any] | None) -> bool:
    if ours is None or theirs is None:
        return ours is theirs
    if {name: len(x) for name, x in ours.items()} != {name: len(x) for name, x in theirs.items()}:
        return False
    first = np.array([number for name in ours for number in ours[name]])
    second = np.array([number for name in ours for number in theirs[name]])
    # A number that is 0 but for rounding has no digits of its own.
    floor = 1e-14 * max(1.0, np.abs(first[np.isfinite(first)]).max(initial=0))
    return bool(np.allclose(first, second, _ROUNDING, floor, equal_nan=True))


def finding_key(source: str, part: str) -> str:
    """Under which a checkpoint keeps what a part did on a source."""
    return f"{source}/{part}"
