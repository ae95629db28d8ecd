"""Estimates of the memory that a run needs, so that one that cannot fit never starts."""

from collections.abc import Sequence

from simkm.core.errors import InputError
from simkm.core.memory import available_bytes
from simkm.engine.study.cell import Cell, block_rows
from simkm.engine.study.design import LabelledPoint
from simkm.lifetimes.scenario import Scenario

# Draws, their ordered copy, a table of counts and an estimator's work on it.
_BYTES_PER_SUBJECT = 100
_BYTES_PER_COVARIATE = 40
# Summaries exist in the forest, in a checkpoint being written, and in the result.
_COPIES = 4


def refuse_oversized_samples(points: Sequence[LabelledPoint]) -> None:
    """The check that must come first, since preparing an estimator already takes O(n) memory."""
    largest = max((point.design for point in points), key=lambda design: design.n)
    _refuse_above(_sample_bytes(largest.scenario), "lower n")


def workers_that_fit(cells: Sequence[Cell], replicates: int, jobs: int, insist: bool) -> int:
    """`jobs`, or fewer if memory is short. Refuses if one, or a number insisted on, is over."""
    kept = at_work = 0.0
    for cell in cells:
        working = _sample_bytes(cell.scenario)
        for panel in cell.panels.values():
            for _, measure in cell.measures_of(panel):
                kept += 8 * len(panel.estimators) * measure._floats_kept(panel, replicates)
                rows = min(cell.rows, replicates)
                working += 8 * len(panel.estimators) * measure._floats_at_work(panel, rows)
        at_work = max(at_work, working)
    kept *= _COPIES
    _refuse_above(kept + at_work, "use fewer times, estimators, design points or kept estimates")
    most = int(min(jobs, (available_bytes() - kept) / at_work))
    if insist:
        _refuse_above(kept + jobs * at_work, f"use jobs={most}")
    return most


def _sample_bytes(scenario: Scenario) -> float:
    each = _BYTES_PER_SUBJECT + _BYTES_PER_COVARIATE * len(scenario.covariates)
    return float(each * block_rows(scenario) * scenario.subjects)


def _refuse_above(needed: float, advice: str) -> None:
    if needed > (available := available_bytes()):
        raise InputError(
            f"this design needs about {needed / 1e9:,.1f} GB of memory, "
            f"and {available / 1e9:,.1f} GB is available: {advice}"
        )
