"""The errors of curves' quantiles."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from simkm.core.arrays import Floats
from simkm.core.errors import InputError
from simkm.core.values import Probability
from simkm.estimators.quantiles import QuantileRule
from simkm.measures.error import (
    add_truth,
    error_variables,
    report_errors,
    tally_errors,
)
from simkm.parts.measure import Measure, Variables
from simkm.parts.measuring.answered import Answered, Asked
from simkm.parts.measuring.comparison import Comparison, Outline
from simkm.parts.measuring.questions import CurveQuantiles
from simkm.parts.measuring.readings import Readings
from simkm.parts.measuring.summaries import Totals
from simkm.parts.measuring.variables import EVERYWHERE, Place, Variable


class Quantiles(Measure, kind="quantiles"):
    """The errors of each curve's quantiles, inf{t: F(t) >= p}.

    Parameters
    ----------
    p : sequence of float
        The probabilities.
    strict : bool
        Take inf{t: F(t) > p}, which is the end of a plateau on which F equals p.
    rule : {"first", "midpoint"}
        "midpoint" takes the middle of such a plateau, as R does.

    Examples
    --------
    >>> from simkm.measures import Quantiles
    >>> Quantiles(p=[0.1, 0.5], rule="midpoint")
    Quantiles(p=(0.1, 0.5), rule='midpoint')
    """

    p: tuple[Probability, ...] = (0.5,)
    strict: bool = False
    rule: QuantileRule = "first"

    def _check(self) -> None:
        if self.strict and self.rule != "first":
            raise InputError("give either strict or rule=midpoint")

    def _variables(self, outline: Outline) -> Iterator[Variable]:
        shown_in: dict[str, tuple[Place, ...]] = {
            "mean": ("summary", "table"),
            "bias": ("summary", "table"),
            "empirical_se": ("table",),
            "rmse": EVERYWHERE,
            "mse_ratio": ("table", "plot"),
        }
        words = "quantile", "the curves' quantiles"
        for variable in error_variables("quantile_", "p", *words, 50, shown_in):
            yield replace(variable, axis_label=f"{variable.heading} of the quantile")

    def _outline(self, comparison: Comparison) -> Any:
        return comparison.true_quantiles(np.unique(self.p)).tolist()

    def _questions(self, outline: Outline) -> list[Asked]:
        settings = np.unique(self.p), self.strict, self.rule
        return [Asked(CurveQuantiles(outline.times, outline.level, *settings))]

    def _read(self, answered: Answered) -> dict[str, Floats]:
        [(question, _)] = self._questions(answered.outline)
        return {"quantiles": answered.stacked(question, "values", question.numbers)}

    def _tally(self, readings: Readings, outline: Outline, first: int) -> Totals:
        truth = np.array(outline.extras[self.kind])
        return tally_errors(readings.arrays["quantiles"], truth, outline.references)

    def _report(self, totals: Totals, outline: Outline, replicates: int) -> Variables:
        truth = np.array(outline.extras[self.kind])
        variables = add_truth(Variables({"p": np.unique(self.p)}), "quantile_truth", "p", truth)
        errors = report_errors(totals, outline, truth, replicates, "quantile_")
        return variables.add("estimator", "p", **errors)
