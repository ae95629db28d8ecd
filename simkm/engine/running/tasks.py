"""What a worker does."""

import ctypes
import platform
import time
from functools import cache
from typing import Any, NamedTuple

from simkm.core import user_code
from simkm.core.environment import environment
from simkm.core.errors import RunError
from simkm.engine.plan.cell import Cell
from simkm.engine.plan.drawing import data_check
from simkm.engine.plan.trial import Findings
from simkm.engine.storage.forest import Forest, Span, planted
from simkm.measures.readings import Readings
from simkm.measures.summaries import Totals


class Task(NamedTuple):
    """Whole blocks are tallied where they are read, and a piece of one is only read.

    With an empty span, it only checks the data.
    """

    cell: int
    span: Span
    is_piece: bool = False


class Answer(NamedTuple):
    task: Task
    found: Totals | Readings | None
    # In all, and of that for drawing.
    seconds: float
    drawing_seconds: float
    environment: str
    data_check: list[float] | None


def perform(task: Task, parcel: Cell | bytes) -> Answer:
    _keep_freed_memory()
    cell: Cell = _opened(parcel)
    span, rows = task.span, cell.ledger.rows
    begun, drawing, check = time.perf_counter(), 0.0, None
    found: Any = None
    forest: Forest = {}
    for start in range(span.start, span.stop or 1, rows):
        part, drawing = (
            Span(start, min(start + rows, span.stop or 1)),
            drawing - time.perf_counter(),
        )
        blocks = cell.source.draw(*part)
        drawing += time.perf_counter()
        if start == 0:
            check = data_check(blocks[0].columns(0).columns)
        if span.size:
            found = cell.read(blocks)
        if span.size and not task.is_piece:
            forest = planted(forest, part, cell.ledger.tally(found, start), rows)
    seconds = time.perf_counter() - begun
    return Answer(task, forest.get(span, found), seconds, drawing, environment(), check)


def try_out(cell: int, parcel: Any) -> dict[int, Findings]:
    return {cell: _opened(parcel)()}


def _opened(parcel: Any) -> Any:
    try:
        return user_code.unpack(parcel) if isinstance(parcel, bytes) else parcel
    except ImportError as error:
        raise RunError(f"a worker cannot load your function ({error})") from error


@cache
def _keep_freed_memory() -> None:
    """Stop glibc from returning each block's arrays to the system, only to fault them in again.

    These are the thresholds that it would grow to by itself; Dask's workers pin them far lower.
    """
    if platform.libc_ver()[0] == "glibc":
        trim_threshold, mmap_threshold = -1, -3
        ctypes.CDLL(None).mallopt(mmap_threshold, 32 << 20)
        ctypes.CDLL(None).mallopt(trim_threshold, 64 << 20)
