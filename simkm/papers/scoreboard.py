"""Judging our numbers against the printed ones. Nothing else reads a printed value."""

import csv
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

VERDICTS = ("agrees", "explained", "differs")

_PRINTED = Path(__file__).parent / "printed"
_STANDARD_ERRORS = 4


@dataclass(frozen=True)
class Ours:
    """One of our numbers, and what its verdict needs to know."""

    value: float
    mcse: float = math.nan
    # Our replicates over the paper's, which scales our MCSE to theirs.
    effort: float = 1.0
    # A rough percentage in prose gets one point; an upper bound only has to hold.
    rough: bool = False
    bound: bool = False
    # What we get by repeating the paper's slip, and what is known should the cell miss.
    with_slip: float = math.nan
    slip_mcse: float = math.nan
    if_missed: str = ""

    @property
    def has_spread(self) -> bool:
        """False for a computed number, and where every replicate gave the same."""
        return self.mcse >= 1e-9

    def scaled(self, factor: float) -> "Ours":
        return replace(self, value=factor * self.value, mcse=abs(factor) * self.mcse)

    def inverted(self) -> "Ours":
        """1 / value, by the delta method."""
        inverse = 1 / self.value if self.value else math.nan
        return replace(self, value=inverse, mcse=self.mcse * inverse**2)


def simulated(data: Any, name: str, paper_replicates: int, **notes: Any) -> Ours:
    """A variable of a result that has been narrowed down to one number."""
    effort = float(data["replicate_count"].item()) / paper_replicates
    return Ours(data[name].item(), data[f"{name}_mcse"].item(), effort, **notes)


@dataclass(frozen=True)
class Score:
    """A printed number and ours. `row` holds a table's keys, and is empty for prose."""

    item: str
    row: dict[str, str]
    column: str
    printed: str
    ours: Ours

    @property
    def cell(self) -> str:
        return " ".join([*(f"{key}={value}" for key, value in self.row.items()), self.column])

    @property
    def decimals(self) -> int:
        return len(self.printed.partition(".")[2])

    @property
    def distance(self) -> float:
        """What rounding leaves of the difference, in the two simulations' joint standard error."""
        printed, ours = float(self.printed), self.ours
        if ours.bound:
            return 0.0 if ours.value < printed else math.inf
        rounding = 1.0 if ours.rough else 0.5 * 10.0**-self.decimals
        # The factor keeps floating point from deciding a case that lies on the boundary.
        excess = abs(ours.value - printed) - rounding * (1 + 1e-9)
        if excess <= 0:
            return 0.0
        return excess / (ours.mcse * math.sqrt(1 + ours.effort)) if ours.has_spread else math.inf

    @property
    def with_slip(self) -> "Score":
        """This cell once the paper's slip, if one is known, is repeated."""
        ours = self.ours
        if math.isnan(ours.with_slip):
            return self
        return replace(self, ours=replace(ours, value=ours.with_slip, mcse=ours.slip_mcse))

    @property
    def verdict(self) -> str:
        if self.distance <= _STANDARD_ERRORS:
            return "agrees"
        return "explained" if self.with_slip.distance <= _STANDARD_ERRORS else "differs"

    @property
    def note(self) -> str:
        if self.verdict == "agrees":
            return ""
        if self.ours.mcse < 1e-9:
            return "The replicates show no spread here: too few to estimate an error."
        return self.ours.if_missed or "The cause is unknown."


def _read(item: str) -> list[dict[str, str]]:
    with (_PRINTED / f"{item}.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def score_table(item: str, keys: int, ours: Callable[..., Mapping[str, Ours]]) -> list[Score]:
    """Every cell of a printed table. `ours` gets a row's first `keys` values, as integers."""
    scores = []
    for line in _read(item):
        row, cells = dict(list(line.items())[:keys]), list(line.items())[keys:]
        own = ours(*map(int, row.values()))
        scores += [Score(item, row, column, printed, own[column]) for column, printed in cells]
    return scores


def score_text(item: str, ours: Mapping[str, Ours]) -> list[Score]:
    """Every number of a paper's prose."""
    return [Score(item, {}, x["cell"], x["printed"], ours[x["cell"]]) for x in _read(item)]


def write_csv(path: Path, rows: Iterable[Iterable[object]]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)


def digits(number: float, significant: int = 6) -> str:
    return "" if math.isnan(number) else f"{number:.{significant}g}"
