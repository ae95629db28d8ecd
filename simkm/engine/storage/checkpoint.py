"""The checkpoint file: the summaries of a run's finished work, and what its probes found."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from simkm.core.arrays import Floats
from simkm.engine.storage.archives import read_archive, read_header, write_archive
from simkm.engine.storage.files import FORMAT_VERSION
from simkm.engine.storage.identity import StudyIdentity
from simkm.engine.storage.merge_tree import MergedBlocks, Span
from simkm.parts.measuring.readings import Readings
from simkm.parts.measuring.summaries import SUMMARIES
from simkm.parts.probe import Finding
from simkm.released.stored_files import upgraded_header

_NAMES = {cls: name for name, cls in SUMMARIES.items()}
# The fields that the header holds as they are.
_PLAIN = ("precision", "data_checks", "paces", "updates", "answers_used", "layout", "replaces")


@dataclass
class Checkpoint:
    identity: StudyIdentity
    # By the key of each cell: its finished subtrees, the readings of blocks that are finished only
    # in part, and the largest MCSE seen at each step toward a target.
    merged_cells: dict[str, MergedBlocks] = field(default_factory=dict)
    pieces: dict[str, dict[Span, Readings]] = field(default_factory=dict)
    precision: dict[str, dict[str, float]] = field(default_factory=dict)
    # By the key of each probe. Those of dropped parts stay, since their answers do.
    findings: dict[str, Finding] = field(default_factory=dict)
    # By source, a check of its data. There are several if machines have drawn it unlike.
    data_checks: dict[str, list[list[float]]] = field(default_factory=dict)
    environments: set[str] = field(default_factory=set)
    # By method, the seconds that it took for each subject of a replicate.
    paces: dict[str, float] = field(default_factory=dict)
    # What each update changed, in words.
    updates: list[str] = field(default_factory=list)
    # By source, the answers that this study asks for. All others may be pruned.
    answers_used: dict[str, list[Any]] = field(default_factory=dict)
    # A part stores its result's layout, so that joining needs none of the user's code.
    layout: Any = None
    # An earlier format knew cells by their positions. While they go by those, this is that format.
    cells_of_format: int = FORMAT_VERSION
    # Of a part: the fingerprints of the stored studies that its own takes the place of. With each,
    # if it is of an earlier format, the positions that it gives to this study's cells.
    replaces: dict[str, dict[str, str]] = field(default_factory=dict)

    @property
    def cells(self) -> set[str]:
        """Those that have any work."""
        return {*self.merged_cells, *self.pieces}

    def take_cell(self, key: str, other: "Checkpoint", stored_key: str) -> None:
        for name in ("merged_cells", "pieces", "precision"):
            if stored_key in getattr(other, name):
                getattr(self, name)[key] = getattr(other, name)[stored_key]

    def drop_cell(self, key: str) -> None:
        for by_cell in (self.merged_cells, self.pieces, self.precision):
            by_cell.pop(key, None)

    def write(self, path: Path) -> None:
        arrays: list[Floats] = []
        subtrees, pieces = [], []
        for cell, merged in self.merged_cells.items():
            for span, totals in merged.items():
                summaries = {
                    name: [_NAMES[type(summary)], summary.note, [x.shape for x in summary.arrays]]
                    for name, summary in totals.items()
                }
                subtrees.append({"cell": cell, "span": span, "summaries": summaries})
                arrays += [x for summary in totals.values() for x in summary.arrays]
        for cell, own in self.pieces.items():
            for span, piece in own.items():
                shapes = {name: values.shape for name, values in piece.arrays.items()}
                pieces.append(
                    {"cell": cell, "span": span, "shapes": shapes, "told": piece.messages}
                )
                arrays += piece.arrays.values()
        header = {
            **vars(self.identity),
            **{name: getattr(self, name) for name in (*_PLAIN, "cells_of_format")},
            "findings": {key: vars(finding) for key, finding in self.findings.items()},
            "environments": sorted(self.environments),
            "subtrees": subtrees,
            "pieces": pieces,
        }
        write_archive(path, header, arrays)

    @classmethod
    def read(cls, path: Path, header_only: bool = False) -> "Checkpoint":
        """With `header_only`, each subtree and piece is listed, but without its numbers."""
        header, take = (read_header(path), None) if header_only else read_archive(path)
        header = upgraded_header(header)
        work = cls(
            StudyIdentity(header["fingerprint"], header["config"], tuple(header["earlier"])),
            findings={key: Finding(**found) for key, found in header["findings"].items()},
            environments=set(header["environments"]),
            cells_of_format=header["cells_of_format"],
            **{name: header[name] for name in _PLAIN if name in header},
        )
        for entry in header["subtrees"]:
            totals = {} if take is None else _totals(entry["summaries"], take)
            merged = work.merged_cells.get(entry["cell"], {})
            work.merged_cells[entry["cell"]] = {**merged, Span(*entry["span"]): totals}
        for entry in header["pieces"]:
            span = Span(*entry["span"])
            readings = Readings(span.size, {}, {}) if take is None else _readings(entry, take)
            work.pieces.setdefault(entry["cell"], {})[span] = readings
        return work


def _totals(summaries: dict[str, Any], take: Callable[[Sequence[int]], Floats]) -> dict[str, Any]:
    return {
        name: SUMMARIES[kind]([take(shape) for shape in shapes], note)
        for name, (kind, note, shapes) in summaries.items()
    }


def _readings(entry: dict[str, Any], take: Callable[[Sequence[int]], Floats]) -> Readings:
    arrays = {name: take(shape) for name, shape in entry["shapes"].items()}
    messages = {
        name: [{int(row): text for row, text in own.items()} for own in told]
        for name, told in entry["told"].items()
    }
    return Readings(Span(*entry["span"]).size, arrays, messages)
