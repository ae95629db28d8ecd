"""What a paper's module hands to `reproduce`: figures and tables, one after another."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from matplotlib.figure import Figure

from simkm import lifetimes
from simkm.papers.scoreboard import VERDICTS, Score, digits, write_csv
from simkm.papers.verdicts import TableVerdict, judge

if TYPE_CHECKING:
    import xarray

_ALONE = "It agrees alone, but its column as a whole does not."

# Runs a study by name, with overrides.
Run = Callable[..., "xarray.Dataset"]


def law(settings: Mapping[str, Any]) -> Any:
    """The lifetime or the censoring that an entry of a study's config describes."""
    classes = (getattr(lifetimes, name) for name in lifetimes.__all__)
    chosen = next(cls for cls in classes if getattr(cls, "kind", None) == settings["kind"])
    return chosen(**{key: value for key, value in settings.items() if key != "kind"})


class Plate(NamedTuple):
    name: str
    caption: str
    figure: Figure


@dataclass(frozen=True)
class ScoredTable:
    """Printed and reproduced cells. `counted` is false for one that the scoreboard leaves out."""

    name: str
    caption: str
    scores: list[Score] = field(default_factory=list)
    counted: bool = True

    @property
    def item(self) -> str:
        return self.scores[0].item

    @property
    def is_prose(self) -> bool:
        """Whether these are loose numbers from the text, which get no verdict as a whole."""
        return not self.scores[0].row

    @cached_property
    def whole(self) -> TableVerdict:
        return judge(self.scores)

    def by_row(self) -> list[list[Score]]:
        rows: dict[object, list[Score]] = {}
        for score in self.scores:
            rows.setdefault(tuple(score.row.values()) or score.column, []).append(score)
        return list(rows.values())

    def write(self, path: Path) -> None:
        rows, parts = self.by_row(), ("printed", "ours", "mcse")
        header = [f"{s.column}_{x}" if s.row else x for s in rows[0] for x in parts]
        lines = [[*(rows[0][0].row or ["cell"]), *header]]
        for row in rows:
            cells = [
                x for s in row for x in (s.printed, digits(s.ours.value), digits(s.ours.mcse, 3))
            ]
            lines.append([*(row[0].row.values() or [row[0].column]), *cells])
        write_csv(path, lines)


class PaperFinding(NamedTuple):
    """A table of our own, which no paper prints. Its first row is the header."""

    name: str
    caption: str
    rows: list[list[str]]

    def write(self, path: Path) -> None:
        write_csv(path, self.rows)


Exhibits = Iterator[Plate | ScoredTable | PaperFinding]


def write_scoreboard(path: Path, tables: Iterable[ScoredTable]) -> None:
    """A row for each printed number."""
    rows = [("item", "cell", "printed", "ours", "mcse", "verdict", "note")]
    for table in tables:
        off = {s.column for s in table.scores if s.ours.has_spread and s.verdict != "agrees"}
        off.update([] if table.is_prose else table.whole.failing_columns)
        for s in table.scores:
            note = s.note or (_ALONE if s.column in off else "")
            value, mcse = digits(s.ours.value), digits(s.ours.mcse, 3)
            rows.append((s.item, s.cell, s.printed, value, mcse, s.verdict, note))
    write_csv(path, rows)


def write_verdicts(path: Path, tables: Iterable[ScoredTable]) -> None:
    """A row for each printed table."""
    rows: list[list[object]] = [["item", "verdict", *VERDICTS, "p_bound", "failing_columns"]]
    for table in tables:
        if not table.is_prose:
            verdict, cells, p_bound, off = table.whole
            counts = (cells[each] for each in VERDICTS)
            rows.append([table.item, verdict, *counts, digits(p_bound, 2), " ".join(off)])
    write_csv(path, rows)
