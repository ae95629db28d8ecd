"""Estimates of the memory that a run needs, so that one that cannot fit never starts."""

import math
from collections.abc import Sequence

from simkm.core.errors import InputError
from simkm.core.memory import available_bytes
from simkm.core.notes import note
from simkm.engine.config.design import LabelledPoint
from simkm.engine.config.options import Options
from simkm.engine.plan.cell import Cell
from simkm.engine.plan.designs import source_of
from simkm.engine.plan.layout import ResultLayout
from simkm.measures.of_answers import RESAMPLES
from simkm.measures.scoring import measures_for
from simkm.parts.source import DataSource

# Draws, their ordered copy, a table of counts and an estimator's work on it.
_BYTES_PER_SUBJECT = 100
_BYTES_PER_COVARIATE = 40
# Summaries exist in the run, in a checkpoint being written, and in the result.
_COPIES = 4
# A result exists as arrays, and as the file that is being written.
_RESULT_COPIES = 2.5
_NOTABLE_BYTES = 2e8
# An estimate with its error, limits and test: as stored, as joined, and lined up.
_BYTES_PER_ANSWER = 150
# About an hour of a function such as a trimmed mean.
_MOST_RESAMPLED = 1e11
_SHARED_TIMES = "times.probabilities puts all designs' quantiles on one dimension"


def refuse_oversized_samples(points: Sequence[LabelledPoint]) -> None:
    """The check that must come first, since preparing an estimator already takes O(n) memory."""
    largest = max((point.design for point in points), key=lambda design: design.n)
    refuse_above(_sample_bytes(source_of(largest, 0)), "lower n")


def refuse_oversized(layout: ResultLayout, options: Options) -> None:
    refuse_too_many_factors(layout, is_stored=options.out is not None)
    refuse_oversized_result([layout], options.most_replicates)
    _refuse_oversized_measures(layout, options)


def _refuse_oversized_measures(layout: ResultLayout, options: Options) -> None:
    """Those that need every answer of a design, and call a function on each resample of them."""
    resampled, advice = 0.0, "use fewer replicates, times or estimators with this measure"
    for cell in (cell for cell in layout.cells if cell.scoring.needs_every_answer):
        for outline in cell.scoring.outlines.values():
            measures = measures_for(cell.scoring.measures, outline.has_curves).values()
            numbers = outline.size * max(outline.columns, 1) * options.replicates
            refuse_above(_BYTES_PER_ANSWER * numbers, advice)
            resampled += (
                RESAMPLES * numbers * sum(getattr(x, "_resamples", False) for x in measures)
            )
    if resampled > _MOST_RESAMPLED:
        raise InputError(
            f"the MCSEs of these measures would resample {resampled:.1e} answers, and the limit is "
            f"{_MOST_RESAMPLED:.0e}: {advice}, or split the study into a sweep"
        )


def refuse_oversized_result(layouts: Sequence[ResultLayout], replicates: int) -> None:
    """Every design has a value, or NaN, at every design's times. A sweep joins several layouts."""
    labels, depth, most = set[float](), 0.0, 1
    for scoring in (cell.scoring for layout in layouts for cell in layout.cells):
        if (outline := scoring.outlines.get("curves")) is not None:
            labels.update(own := outline.coords[outline.axis])
            measures = scoring.summarising["curves"].values()
            depth = max(depth, sum(x._curves_reported(outline, replicates) for x in measures))
            most = max(most, len(own))
    places = sum(math.prod(map(len, layout.order.values())) for layout in layouts)
    size, is_sparse = 8 * depth * places * len(labels), len(labels) > 2 * most
    advice = "use fewer times, estimators, design points or kept estimates"
    refuse_above(_RESULT_COPIES * size, _SHARED_TIMES if is_sparse else advice)
    if is_sparse and size > _NOTABLE_BYTES:
        note(f"the result will take {size / 1e9:.1f} GB, mostly of NaN: {_SHARED_TIMES}")


def refuse_too_many_factors(layout: ResultLayout, is_stored: bool, swept: int = 0) -> None:
    """Each factor is a dimension. An array has at most 32 of them in netCDF, and 64 in NumPy."""
    own = (
        len(variable.dimensions)
        for cell in {tuple(x.scoring.outlines): x for x in layout.cells}.values()
        for outline in cell.scoring.outlines.values()
        for measure in measures_for(cell.scoring.measures, outline.has_curves).values()
        for variable in measure._variables(outline)
    )
    factors, most = len(layout.order) - 1 + swept, (32 if is_stored else 64) - max(own, default=0)
    if factors > most:
        raise InputError(
            f"this study has {factors} factors, counting n, and its result can hold {most}: write "
            "a single value without brackets, or put settings that vary together in scenarios"
        )


def workers_that_fit(cells: Sequence[Cell], replicates: int, jobs: int, insist: bool) -> int:
    """`jobs`, or fewer if memory is short. Refuses if one, or a number insisted on, is over."""
    kept = at_work = 0.0
    for cell in cells:
        working, rows = _sample_bytes(cell.source), min(cell.scoring.rows, replicates)
        for family, outline in cell.scoring.outlines.items():
            for measure in cell.scoring.summarising[family].values():
                kept += 8 * outline.size * measure._floats_kept(outline, replicates)
                working += 8 * outline.size * measure._floats_at_work(outline, rows)
        at_work = max(at_work, working)
    kept *= _COPIES
    refuse_above(kept + at_work, "use fewer times, estimators, design points or kept estimates")
    most = int(min(jobs, (available_bytes() - kept) / at_work))
    if insist:
        refuse_above(kept + jobs * at_work, f"use jobs={most}")
    return most


def refuse_above(needed: float, advice: str) -> None:
    if needed > (available := available_bytes()):
        raise InputError(
            f"this design needs about {needed / 1e9:,.1f} GB of memory, "
            f"and {available / 1e9:,.1f} GB is available: {advice}"
        )


def _sample_bytes(source: DataSource) -> float:
    each = _BYTES_PER_SUBJECT + _BYTES_PER_COVARIATE * len(source.shape.covariates)
    return float(each * source.rows * source.subjects)
