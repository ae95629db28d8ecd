"""Handing the missing blocks to joblib, in tasks of a useful size."""

import ctypes
import platform
import time
from collections.abc import Generator, Iterator, Mapping, Sequence
from contextlib import closing
from functools import cache
from typing import Any, NamedTuple

from joblib import Parallel, delayed

from simkm.core.environment import environment
from simkm.engine.storage.forest import Forest, Span, first_subtree, planted
from simkm.engine.study.cell import Cell
from simkm.measures.summaries import Totals


class Done(NamedTuple):
    """A task's answer."""

    cell: int
    span: Span
    totals: Totals
    seconds: float
    environment: str


def compute(
    cells: Sequence[Cell], gaps: Mapping[int, list[Span]], jobs: int, task_seconds: float
) -> Generator[Done, None, None]:
    """Compute the gaps of each cell, and yield subtrees as they are finished.

    Tasks grow as their speed becomes known. That changes no result: see `forest`.
    """
    per_second: dict[int, float] = {}

    def tasks() -> Iterator[Any]:
        last = max(gaps)
        for i, cell_gaps in gaps.items():
            for gap in cell_gaps:
                while gap.size:
                    most = per_second.get(i, 0.0) * task_seconds
                    # Toward the end tasks shrink, so that the workers finish together.
                    most = min(most, gap.size / (2 * jobs)) if i == last else most
                    span = first_subtree(gap, cells[i].rows, most)
                    yield delayed(_task)(i, cells[i], span)
                    gap = Span(span.stop, gap.stop)

    with closing(Parallel(batch_size=1, return_as="generator_unordered")(tasks())) as answers:
        for done in answers:
            per_second[done.cell] = done.span.size / max(done.seconds, 1e-6)
            yield done


def _task(position: int, cell: Cell, span: Span) -> Done:
    _keep_freed_memory()
    begun, rows = time.perf_counter(), cell.rows
    forest: Forest = {}
    for start in range(span.start, span.stop, rows):
        block = Span(start, min(start + rows, span.stop))
        forest = planted(forest, block, cell.tally(start // rows, block.size), rows)
    return Done(position, span, forest[span], time.perf_counter() - begun, environment())


@cache
def _keep_freed_memory() -> None:
    """Stop glibc from returning each block's arrays to the system, only to fault them in again.

    These are the thresholds that it would grow to by itself; Dask's workers pin them far lower.
    """
    if platform.libc_ver()[0] == "glibc":
        trim_threshold, mmap_threshold = -1, -3
        ctypes.CDLL(None).mallopt(mmap_threshold, 32 << 20)
        ctypes.CDLL(None).mallopt(trim_threshold, 64 << 20)
