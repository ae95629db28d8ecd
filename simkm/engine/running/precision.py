"""Running until a target MCSE is met.

Precision is looked at only on a fixed ladder of replicate counts, and every look is kept in the
checkpoint. So a run stops at the same place however it was spread out or interrupted.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from simkm.core.arrays import Floats
from simkm.core.errors import InputError, suggestion
from simkm.core.settings import fingerprint
from simkm.engine.config.options import Options
from simkm.engine.plan.layout import CellLayout, ResultLayout
from simkm.engine.running.scores import CellScore, Scorer, of_summaries
from simkm.parts.measure import Variables
from simkm.parts.measuring.summaries import Totals

_GROWTH = 1.25
_DEFAULT_VARIABLES = ("mean", "rejection_rate", "estimate_mean")


class Target:
    def __init__(self, options: Options, layout: ResultLayout) -> None:
        self._options, self._name = options, options.target_variable or ""
        measures = {k: x for cell in layout.cells for k, x in cell.scoring.measures.items()}
        measure = measures.get(self._name) or measures.get(self._name.removeprefix("survival_"))
        self._is_of_answers = measure is not None and measure._needs_every_answer
        if self._is_of_answers:
            # Such a measure is no part of a cell's key, and may go by the estimators' labels.
            self._name += f"#{fingerprint([measure, layout.order['estimator']])[:12]}"

    def look_key(self, replicates: int) -> str:
        return f"{self._name}@{replicates}"

    def next_goal(self, unit: int, looks: Mapping[str, float]) -> int:
        """The first step of the ladder, in multiples of `unit`, that may meet the target."""
        options = self._options
        if options.target_mcse is None:
            return options.replicates
        goal = min(options.replicates, options.max_replicates)
        while goal < options.max_replicates:
            if looks.get(self.look_key(goal), 0.0) <= options.target_mcse:
                break
            goal = min(math.ceil(goal * _GROWTH / unit) * unit, options.max_replicates)
        return goal

    def look(self, cell: CellLayout, totals: Totals, replicates: int, scorer: Scorer) -> float:
        score = scorer.scores if self._is_of_answers else of_summaries
        return largest_mcse(score(cell, totals, replicates), self._options, replicates)


def largest_mcse(scores: Sequence[CellScore], options: Options, replicates: int) -> float:
    """The target variable's largest MCSE, over estimators and times."""
    reports = [score.variables for score in scores]
    known = {x[:-5] for report in reports for x in report.variables if x.endswith("_mcse")}
    name = options.target_variable or next((x for x in _DEFAULT_VARIABLES if x in known), "mean")
    if name not in known:
        raise InputError(f"target_variable {name!r} has no MCSE here; {suggestion(name, known)}")
    errors = [_errors(x, name, replicates).ravel() for x in reports if name in x.variables]
    return float(max((x for x in np.concatenate(errors) if not math.isnan(x)), default=math.inf))


def _errors(report: Variables, name: str, replicates: int) -> Floats:
    """The MCSEs, but for those of 0: constant replicates say nothing of what has not been seen."""
    value, mcse = (report.variables[x][1] for x in (name, f"{name}_mcse"))
    declared = report.declared[name]
    if declared.is_share:
        return np.maximum(mcse, 1 / replicates)
    unseen = np.full(mcse.shape, np.nan)
    if bias := report.variables.get(declared.bias):
        # A constant that is the truth, as at time 0, is exact. Any other is as unsure as it is
        # wrong, and a probability no surer than one replicate could move it.
        wrong = np.abs(bias[1])
        is_curve = "time" in declared.dimensions
        unseen = np.where(wrong == 0, 0, np.fmax(wrong, 1 / replicates) if is_curve else np.inf)
    return np.where(mcse <= 1e-13 * np.abs(value), unseen, mcse)
