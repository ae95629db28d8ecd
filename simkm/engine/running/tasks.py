"""What a worker does."""

import ctypes
import platform
import time
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

from simkm.core import user_code
from simkm.core.environment import environment
from simkm.core.errors import InputError, RunError
from simkm.engine.plan.cell import Cell
from simkm.engine.plan.probes import NamedProbe
from simkm.engine.running.answering import Answering, Keeping
from simkm.engine.storage.known_answers import AnswerEntry
from simkm.engine.storage.merge_tree import MergedBlocks, Span, with_subtree
from simkm.kernels.compiling.activity import compilations
from simkm.parts.measuring.readings import Readings
from simkm.parts.measuring.summaries import Totals
from simkm.parts.probe import Finding
from simkm.samples.checksums import data_check


class Task(NamedTuple):
    """Whole blocks are tallied where they are read, and a piece of one is only read."""

    # The positions of cells that share their source.
    cells: tuple[int, ...]
    span: Span
    is_piece: bool = False
    # Whether to check the source's data, if any have to be drawn.
    checks_data: bool = False


class TaskResult(NamedTuple):
    task: Task
    # For each cell.
    found: Sequence[Totals | Readings] = ()
    # In all, and of that for drawing. Nothing was drawn if the store had every answer.
    seconds: float = 0.0
    drawing_seconds: float = 0.0
    entries: Sequence[AnswerEntry] = ()
    # By method, the seconds for each subject of a replicate.
    paces: dict[str, float] = {}  # noqa: RUF012
    environment: str = ""
    data_check: list[float] | None = None
    # Whether its times include compiling, and so overstate those of later tasks.
    has_compiled: bool = False


def perform(task: Task, parcel: Any, stored: Sequence[AnswerEntry], keeping: Keeping) -> TaskResult:
    _keep_freed_memory()
    cells: Sequence[Cell] = _opened(parcel)
    span, source, begun = task.span, cells[0].source, time.perf_counter()
    answering, compiled_before = Answering(cells, stored, keeping), compilations()
    if task.is_piece:
        found: Sequence[Totals | Readings] = answering.readings(span)
    else:
        found = _tallied(answering, cells, span)
    seconds, check = time.perf_counter() - begun, None
    if task.checks_data and (block := answering.first_block) is not None:
        if block.seed[-1] > 0 or block.row_numbers[0] > 0:
            block = source.draw(0, 1)[0]
        check = data_check(block.columns(0).columns)
    paces = {key: x / (rows * source.subjects) for key, (x, rows) in answering.spent.items()}
    return TaskResult(
        task,
        found,
        seconds,
        answering.drawing_seconds,
        answering.entries,
        paces,
        environment(),
        check,
        has_compiled=compilations() > compiled_before,
    )


def _tallied(answering: Answering, cells: Sequence[Cell], span: Span) -> list[Totals]:
    rows, merged_cells = cells[0].source.rows, list[MergedBlocks]([{}] * len(cells))
    for start in range(span.start, span.stop, rows):
        block = Span(start, min(start + rows, span.stop))
        for i, readings in enumerate(answering.readings(block)):
            merged_cells[i] = with_subtree(
                merged_cells[i], block, cells[i].scoring.tally(readings, start), rows
            )
    return [merged[span] for merged in merged_cells]


def probe(parcel: Any, earlier: dict[str, Finding]) -> dict[str, Finding]:
    """Run some probes of one source, which share its first replicates."""
    probes: dict[str, NamedProbe] = _opened(parcel)
    source, findings = next(iter(probes.values())).source, {}
    draw = cache(lambda index: source.draw(index, index + 1)[0])
    for key, named in probes.items():
        try:
            findings[key] = named.probe(draw, earlier.get(key))
        except InputError as error:
            if str(error).startswith("generator"):
                raise
            raise InputError(f"{named.label}: {error}") from None
    return findings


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
