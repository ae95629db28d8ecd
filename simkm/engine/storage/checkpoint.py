"""The checkpoint file: all the finished work of a run, in one zip of two NumPy arrays.

`header` is JSON in UTF-8, and lists the summaries and readings whose numbers lie end to end in
`values`. The zip's checksums reveal a torn or damaged file.
"""

import json
import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from zipfile import ZipFile

import numpy as np

from simkm.core.arrays import Floats
from simkm.engine.storage.claim import Claim
from simkm.engine.storage.files import FORMAT_VERSION, check_format, newest, replacing
from simkm.engine.storage.forest import Forest, Span
from simkm.measures.readings import Readings
from simkm.measures.summaries import SUMMARIES

_NAMES = {cls: name for name, cls in SUMMARIES.items()}
_BY_CELL = ("precision", "findings")


class TornCheckpoint(Exception):
    pass


@dataclass
class Checkpoint:
    claim: Claim
    # By cell: the finished subtrees, and the readings of blocks that are finished only in part.
    forests: dict[int, Forest] = field(default_factory=dict)
    pieces: dict[int, dict[Span, Readings]] = field(default_factory=dict)
    # By cell: the largest MCSE seen at each step toward a target, and what its trial found.
    precision: dict[int, dict[str, float]] = field(default_factory=dict)
    findings: dict[int, Any] = field(default_factory=dict)
    # By scenario, a check of its data. There are several if machines have drawn it unlike.
    data_checks: dict[str, list[list[float]]] = field(default_factory=dict)
    environments: set[str] = field(default_factory=set)
    # A part stores its result's layout, so that joining needs none of the user's code.
    layout: Any = None
    # The format that it was read from.
    version: int = FORMAT_VERSION

    @property
    def holds_work(self) -> bool:
        return bool(self.forests or self.pieces)

    def write(self, path: Path) -> None:
        arrays: list[Floats] = []
        subtrees, pieces = [], []
        for cell, forest in self.forests.items():
            for span, totals in forest.items():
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
            "format_version": FORMAT_VERSION,
            **vars(self.claim),
            **{name: getattr(self, name) for name in (*_BY_CELL, "data_checks", "layout")},
            "environments": sorted(self.environments),
            "subtrees": subtrees,
            "pieces": pieces,
        }
        with replacing(path) as file, ZipFile(file, "w") as archive:
            with archive.open("header.npy", "w", force_zip64=True) as member:
                np.save(member, np.frombuffer(json.dumps(header).encode(), np.uint8))
            # One array after another, since joining them first would double the memory.
            with archive.open("values.npy", "w", force_zip64=True) as member:
                shape = (sum(array.size for array in arrays),)
                layout = {"descr": np.dtype(np.float64).str, "fortran_order": False, "shape": shape}
                np.lib.format.write_array_header_1_0(member, layout)
                for array in arrays:
                    member.write(np.asarray(array, np.float64).tobytes())

    @classmethod
    def read(cls, path: Path, header_only: bool = False) -> "Checkpoint":
        """With `header_only`, each cell that has work is listed, but with none of it."""
        with newest(path).open("rb") as file:
            try:
                with np.load(file, allow_pickle=False) as content:
                    header = json.loads(content["header"].tobytes())
                    values = np.empty(0) if header_only else content["values"]
            except MemoryError:
                raise
            except Exception as error:
                raise TornCheckpoint(f"{path} is damaged") from error
        check_format(header["format_version"], path)
        known = header["fingerprint"]
        released = header.get("released_fingerprint", known), header.get("format_2_fingerprint", "")
        work = cls(
            Claim(known, header["config"], *released),
            **{name: {int(k): x for k, x in header.get(name, {}).items()} for name in _BY_CELL},
            data_checks=header.get("data_checks", {}),
            environments=set(header["environments"]),
            layout=header.get("layout"),
            version=header["format_version"],
        )
        listed = header["subtrees"], header.get("pieces", [])
        if header_only:
            work.forests = {entry["cell"]: {} for entries in listed for entry in entries}
        else:
            work._fill(*listed, values)
        return work

    def _fill(self, subtrees: list[Any], pieces: list[Any], values: Floats) -> None:
        at = 0

        def take(shape: list[int]) -> Floats:
            nonlocal at
            return values[at : (at := at + math.prod(shape))].reshape(shape).copy()

        for entry in subtrees:
            totals = {
                name: SUMMARIES[kind]([take(shape) for shape in shapes], note)
                for name, (kind, note, shapes) in entry["summaries"].items()
            }
            forest = self.forests.get(entry["cell"], {})
            self.forests[entry["cell"]] = {**forest, Span(*entry["span"]): totals}
        for entry in pieces:
            span = Span(*entry["span"])
            arrays = {name: take(shape) for name, shape in entry["shapes"].items()}
            messages = {
                name: [{int(row): text for row, text in own.items()} for own in told]
                for name, told in entry["told"].items()
            }
            self.pieces.setdefault(entry["cell"], {})[span] = Readings(span.size, arrays, messages)
