"""The checkpoint file: all the finished work of a run, in one zip of two NumPy arrays.

`header` is JSON in UTF-8, and lists the summaries whose numbers lie end to end in `values`.
The zip's checksums reveal a torn or damaged file.
"""

import json
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from zipfile import ZipFile

import numpy as np

from simkm.core.arrays import Floats
from simkm.engine.storage.files import FORMAT_VERSION, check_format, replacing
from simkm.engine.storage.forest import Forest, Span
from simkm.measures.summaries import SUMMARIES

_NAMES = {cls: name for name, cls in SUMMARIES.items()}


class TornCheckpoint(Exception):
    pass


@dataclass
class Checkpoint:
    fingerprint: str
    config: dict[str, Any]
    # By cell: the finished subtrees, and the largest MCSE seen at each step toward a target.
    forests: dict[int, Forest] = field(default_factory=dict)
    precision: dict[int, dict[str, float]] = field(default_factory=dict)
    environments: set[str] = field(default_factory=set)

    def write(self, path: Path) -> None:
        arrays: list[Floats] = []
        subtrees = []
        for cell, forest in self.forests.items():
            for span, totals in forest.items():
                summaries = {
                    name: [_NAMES[type(summary)], summary.note, [x.shape for x in summary.arrays]]
                    for name, summary in totals.items()
                }
                subtrees.append({"cell": cell, "span": span, "summaries": summaries})
                arrays += [x.ravel() for summary in totals.values() for x in summary.arrays]
        header = {
            "format_version": FORMAT_VERSION,
            "fingerprint": self.fingerprint,
            "config": self.config,
            "environments": sorted(self.environments),
            "precision": self.precision,
            "subtrees": subtrees,
        }
        with replacing(path) as file, ZipFile(file, "w") as archive:
            with archive.open("header.npy", "w") as member:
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
        with path.open("rb") as file:
            try:
                with np.load(file, allow_pickle=False) as content:
                    header = json.loads(content["header"].tobytes())
                    values = np.empty(0) if header_only else content["values"]
            except MemoryError:
                raise
            except Exception as error:
                raise TornCheckpoint(f"{path} is damaged") from error
        check_format(header["format_version"], path)
        forests: dict[int, Any] = {}
        for cell, span, totals in _subtrees([] if header_only else header["subtrees"], values):
            forests.setdefault(cell, {})[span] = totals
        if header_only:
            forests = {subtree["cell"]: {} for subtree in header["subtrees"]}
        precision = {int(cell): steps for cell, steps in header["precision"].items()}
        known = set(header["environments"])
        return cls(header["fingerprint"], header["config"], forests, precision, known)


def _subtrees(listed: list[Any], values: Floats) -> Iterator[tuple[int, Span, Any]]:
    at = 0
    for subtree in listed:
        totals = {}
        for name, (kind, note, shapes) in subtree["summaries"].items():
            arrays = []
            for shape in shapes:
                arrays.append(values[at : (at := at + math.prod(shape))].reshape(shape).copy())
            totals[name] = SUMMARIES[kind](arrays, note)
        yield subtree["cell"], Span(*subtree["span"]), totals
