"""Running until a target MCSE is met.

Precision is looked at only on a fixed ladder of replicate counts, and every look is kept in the
checkpoint. So a run stops at the same place however it was spread out or interrupted.
"""

import math
from collections.abc import Mapping

import numpy as np

from simkm.core.errors import InputError, suggestion
from simkm.engine.study.cell import Cell
from simkm.engine.study.options import Options
from simkm.measures.summaries import Totals

_GROWTH = 1.25
_DEFAULT_VARIABLES = ("mean", "rejection_rate", "estimate_mean")


def look_key(options: Options, replicates: int) -> str:
    return f"{options.target_variable or ''}@{replicates}"


def next_goal(cell: Cell, options: Options, looks: Mapping[str, float]) -> int:
    """The first step of the ladder that is not known to fall short of the target."""
    if options.target_mcse is None:
        return options.replicates
    goal = min(options.replicates, options.max_replicates)
    while goal < options.max_replicates:
        if looks.get(look_key(options, goal), 0.0) <= options.target_mcse:
            break
        goal = min(math.ceil(goal * _GROWTH / cell.rows) * cell.rows, options.max_replicates)
    return goal


def largest_mcse(cell: Cell, options: Options, totals: Totals, replicates: int) -> float:
    """The target variable's largest MCSE, over estimators and times."""
    errors: dict[str, list[float]] = {}
    for _, report in cell.reports(totals, replicates):
        for name, (_, values) in report.variables.items():
            if name.endswith("_mcse"):
                errors.setdefault(name.removesuffix("_mcse"), []).extend(np.ravel(values))
    name = options.target_variable or next((x for x in _DEFAULT_VARIABLES if x in errors), "mean")
    if name not in errors:
        raise InputError(f"target_variable {name!r} has no MCSE here; {suggestion(name, errors)}")
    largest = float(max((x for x in errors[name] if not math.isnan(x)), default=math.inf))
    # A rate that was never seen has an MCSE of 0, but is known no better than this.
    return max(largest, 1 / replicates) if name.endswith(("_rate", "coverage")) else largest
