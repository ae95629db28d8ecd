"""The area between a curve and the truth."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from simkm.core.arrays import Floats, Ints
from simkm.core.errors import InputError
from simkm.core.values import Count, Positive
from simkm.measures.error import (
    paired_ratio,
)
from simkm.parts.measure import Measure, Variables
from simkm.parts.measuring.answered import Answered, Asked
from simkm.parts.measuring.comparison import Comparison, Outline
from simkm.parts.measuring.questions import CurveValues
from simkm.parts.measuring.readings import Readings
from simkm.parts.measuring.summaries import Moments, Pairs, Totals
from simkm.parts.measuring.variables import EVERYWHERE, Variable, count


class Area(Measure, kind="area"):
    """The area between the curve and the truth, from 0 to each horizon: the integrated error.

    Parameters
    ----------
    horizons : sequence of float
        The upper ends of the integral.
    nodes : int
        About how many Gauss-Legendre nodes it takes. A step curve is rough, but the mean of its
        absolute error is smooth, and what roughness adds to the noise is part of the MCSE.

    References
    ----------
    Plante, J.-F. (2009). About an adaptively weighted Kaplan-Meier estimate. Lifetime Data
    Analysis 15, 295-315.

    Examples
    --------
    >>> from simkm.measures import Area
    >>> Area(horizons=[1, 2])
    Area(horizons=(1.0, 2.0))
    """

    horizons: tuple[Positive, ...]
    nodes: Count = 48

    def _check(self) -> None:
        if not self.horizons or self.nodes > 2000:
            raise InputError("give at least one horizon, and at most 2000 nodes")

    def _variables(self, outline: Outline) -> Iterator[Variable]:
        dimensions, words = ("estimator", "horizon"), "integrated absolute error"
        area = Variable(
            "area",
            "Integrated absolute error",
            words,
            dimensions,
            subject="the survival curves",
            left_out=("area_undefined",),
            shown_in=("table",),
            rank=40,
        )
        yield area
        yield replace(
            area,
            name="area_ratio",
            heading="Integrated-error ratio",
            long_name=f"{words}, over the reference's",
            nominal=1,
            is_paired=True,
            shown_in=EVERYWHERE,
        )
        lacking = f"replicates left out of the {words}"
        yield count("area_undefined", lacking, dimensions, bears_on="integrated error")

    def _outline(self, comparison: Comparison) -> Any:
        """The truth at the nodes."""
        truth = comparison.true_values_at(_quadrature(self.horizons, self.nodes)[0])
        if np.isnan(truth).all():
            raise InputError("it needs the true curve: give truth an entry survival")
        return truth.tolist()

    def _questions(self, outline: Outline) -> list[Asked]:
        return [Asked(CurveValues(_quadrature(self.horizons, self.nodes)[0], outline.level))]

    def _read(self, answered: Answered) -> dict[str, Floats]:
        times, weights, firsts = _quadrature(self.horizons, self.nodes)
        [(question, _)] = self._questions(answered.outline)
        errors = answered.stacked(question, "values", times.size)
        errors -= np.array(answered.outline.extras[self.kind])[:, None]
        np.abs(errors, out=errors)
        errors *= weights
        # Row by row, so that the order of a sum cannot depend on the number of rows.
        stretches = np.add.reduceat(np.ascontiguousarray(errors), firsts, axis=-1)
        return {"area": stretches.cumsum(axis=-1)}

    def _tally(self, readings: Readings, outline: Outline, first: int) -> Totals:
        areas = readings.arrays["area"]
        return {"area": Moments.of(areas), "pairs": Pairs.of(areas, outline.references)}

    def _report(self, totals: Totals, outline: Outline, replicates: int) -> Variables:
        ratio, unpaired = paired_ratio(totals["pairs"], outline, replicates)
        return Variables({"horizon": np.unique(self.horizons)}).add(
            "estimator",
            "horizon",
            area=totals["area"].mean(),
            area_ratio=ratio,
            area_undefined=replicates - totals["area"].count,
            area_ratio_undefined=unpaired,
        )

    def _floats_at_work(self, outline: Outline, rows: int) -> float:
        return 3 * rows * (self.nodes + 4 * len(self.horizons))


@lru_cache(maxsize=16)
def _quadrature(horizons: tuple[float, ...], nodes: int) -> tuple[Floats, Floats, Ints]:
    """Times, weights, and where each stretch between two horizons begins among them."""
    edges = np.unique([0.0, *horizons])
    times, weights = [], []
    for begin, length in zip(edges, np.diff(edges), strict=False):
        x, w = np.polynomial.legendre.leggauss(max(4, round(nodes * length / edges[-1])))
        times.append(begin + length * (x + 1) / 2)
        weights.append(length * w / 2)
    firsts = np.cumsum([0, *map(len, times[:-1])])
    return np.concatenate(times), np.concatenate(weights), firsts
