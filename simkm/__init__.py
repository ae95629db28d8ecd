"""Monte-Carlo research on Kaplan-Meier estimators.

The public interface is `__all__` here and in the modules that `__all__` names.
Names load on first use, which keeps `import simkm` instant.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from simkm.core.version import __version__ as __version__

if TYPE_CHECKING:
    from simkm import datasets, estimators, inference, lifetimes, measures
    from simkm.backtesting import backtest
    from simkm.calibration import calibrate
    from simkm.engine.collect import collect
    from simkm.engine.plan.study import Study
    from simkm.engine.prune import prune
    from simkm.engine.replay import replicate
    from simkm.engine.run import run
    from simkm.engine.storage.result_file import load
    from simkm.estimators.curves.actuarial import actuarial
    from simkm.estimators.curves.exponential import exponential_model
    from simkm.estimators.curves.kaplan_meier import kaplan_meier
    from simkm.estimators.curves.nelson_aalen import fleming_harrington, nelson_aalen
    from simkm.estimators.curves.smoothed import smoothed_km
    from simkm.estimators.curves.weighted import weighted_km
    from simkm.estimators.hazard import smoothed_hazard
    from simkm.estimators.tails.adaptive_tail import adaptive_tail
    from simkm.estimators.tails.averaged_tail import averaged_tail
    from simkm.estimators.tails.fixed_tail import fixed_tail
    from simkm.inference.comparisons.logrank import logrank
    from simkm.inference.comparisons.max_combo import max_combo
    from simkm.inference.comparisons.mean_difference import restricted_mean_difference
    from simkm.inference.comparisons.one_sample import one_sample_logrank
    from simkm.inference.cox.group_hazards import plot_group_hazards
    from simkm.inference.cox.model import cox
    from simkm.inference.cox.selection import select_cox
    from simkm.inference.cox.time_varying import time_varying_rows
    from simkm.inference.parametric.aft import aft
    from simkm.reports.figures import plot
    from simkm.reports.page.report import report
    from simkm.reports.tables import table
    from simkm.reports.tables.frames import performance_table, replicate_table
    from simkm.samples.replicate import Replicate
    from simkm.solving.solve import solve

_MODULES = ("datasets", "estimators", "inference", "lifetimes", "measures")
_HOMES = {
    "Replicate": "samples.replicate",
    "Study": "engine.plan.study",
    "actuarial": "estimators.curves.actuarial",
    "adaptive_tail": "estimators.tails.adaptive_tail",
    "aft": "inference.parametric.aft",
    "averaged_tail": "estimators.tails.averaged_tail",
    "backtest": "backtesting",
    "calibrate": "calibration",
    "collect": "engine.collect",
    "prune": "engine.prune",
    "cox": "inference.cox.model",
    "exponential_model": "estimators.curves.exponential",
    "fixed_tail": "estimators.tails.fixed_tail",
    "fleming_harrington": "estimators.curves.nelson_aalen",
    "kaplan_meier": "estimators.curves.kaplan_meier",
    "load": "engine.storage.result_file",
    "logrank": "inference.comparisons.logrank",
    "max_combo": "inference.comparisons.max_combo",
    "nelson_aalen": "estimators.curves.nelson_aalen",
    "one_sample_logrank": "inference.comparisons.one_sample",
    "performance_table": "reports.tables.frames",
    "plot": "reports.figures",
    "plot_group_hazards": "inference.cox.group_hazards",
    "replicate": "engine.replay",
    "replicate_table": "reports.tables.frames",
    "report": "reports.page.report",
    "restricted_mean_difference": "inference.comparisons.mean_difference",
    "run": "engine.run",
    "select_cox": "inference.cox.selection",
    "smoothed_hazard": "estimators.hazard",
    "smoothed_km": "estimators.curves.smoothed",
    "solve": "solving.solve",
    "table": "reports.tables",
    "time_varying_rows": "inference.cox.time_varying",
    "weighted_km": "estimators.curves.weighted",
}

__all__ = [
    "Replicate",
    "Study",
    "actuarial",
    "adaptive_tail",
    "aft",
    "averaged_tail",
    "backtest",
    "calibrate",
    "collect",
    "cox",
    "datasets",
    "estimators",
    "exponential_model",
    "fixed_tail",
    "fleming_harrington",
    "inference",
    "kaplan_meier",
    "lifetimes",
    "load",
    "logrank",
    "max_combo",
    "measures",
    "nelson_aalen",
    "one_sample_logrank",
    "performance_table",
    "plot",
    "plot_group_hazards",
    "prune",
    "replicate",
    "replicate_table",
    "report",
    "restricted_mean_difference",
    "run",
    "select_cox",
    "smoothed_hazard",
    "smoothed_km",
    "solve",
    "table",
    "time_varying_rows",
    "weighted_km",
]


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"simkm.{name}")
    if name in _HOMES:
        globals()[name] = getattr(import_module(f"simkm.{_HOMES[name]}"), name)
        return globals()[name]
    raise AttributeError(f"module 'simkm' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
