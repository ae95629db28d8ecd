"""Running until a target MCSE is met.

Precision is looked at only on a fixed ladder of replicate counts, and every look is kept in the
checkpoint. So a run stops at the same place however it was spread out or interrupted.
"""

import math
from collections.abc import Mapping

import numpy as np

from simkm.core.arrays import Floats
from simkm.core.errors import InputError, suggestion
from simkm.engine.config.options import Options
from simkm.measures.base import Variables
from simkm.measures.ledger import Ledger
from simkm.measures.summaries import Totals

_GROWTH = 1.25
_DEFAULT_VARIABLES = ("mean", "rejection_rate", "estimate_mean")


def look_key(options: Options, replicates: int) -> str:
    return f"{options.target_variable or ''}@{replicates}"


def next_goal(unit: int, options: Options, looks: Mapping[str, float]) -> int:
    """The first step of the ladder, in multiples of `unit`, that may meet the target."""
    if options.target_mcse is None:
        return options.replicates
    goal = min(options.replicates, options.max_replicates)
    while goal < options.max_replicates:
        if looks.get(look_key(options, goal), 0.0) <= options.target_mcse:
            break
        goal = min(math.ceil(goal * _GROWTH / unit) * unit, options.max_replicates)
    return goal


def largest_mcse(ledger: Ledger, options: Options, totals: Totals, replicates: int) -> float:
    """The target variable's largest MCSE, over estimators and times."""
    reports = [report for _, _, report in ledger.reports(totals, replicates)]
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
