"""Measures of scalar estimates and of tests."""

from collections.abc import Sequence

import numpy as np

from simkm.core.arrays import Floats
from simkm.core.values import Finite, Probability, normal_quantile
from simkm.estimators.base import ScalarEstimator
from simkm.measures.base import Fitted, Measure, Panel, Report
from simkm.measures.error import report_errors, tally_errors
from simkm.measures.intervals import tally_intervals
from simkm.measures.summaries import Moments, Simulated, Sketch, Totals

_CAPACITY = 1 << 20


def parameters_of(panel: Panel) -> list[str]:
    """Every parameter that some estimator of the panel estimates."""
    return list(dict.fromkeys(name for truth in panel.true_parameters for name in truth))


def by_parameter(fitted: Fitted, values: Sequence[Floats | None]) -> Floats:
    """Each estimator's (replicate, its parameter) as (estimator, replicate, any parameter)."""
    names = parameters_of(fitted.panel)
    aligned = np.full((len(values), fitted.block.rows, len(names)), np.nan)
    for table, own, truth in zip(aligned, values, fitted.panel.true_parameters, strict=True):
        if own is not None:
            table[:, [names.index(name) for name in truth]] = own
    return aligned


def _true_values(panel: Panel) -> Floats:
    names = parameters_of(panel)
    return np.array([[own.get(name, np.nan) for name in names] for own in panel.true_parameters])


class Estimates(Measure, kind="estimates"):
    """Bias, empirical and model standard error, and coverage at `level`, of scalar estimates."""

    level: Probability = 0.95

    _applies_to = ScalarEstimator

    def _tally(self, fitted: Fitted) -> Totals:
        fits, panel = fitted.fits, fitted.panel
        if not parameters_of(panel):
            return {}
        limits = [(None, None) if fit.estimate is None else fit.limits(self.level) for fit in fits]
        lower, upper = (by_parameter(fitted, side) for side in zip(*limits, strict=True))
        estimates = by_parameter(fitted, [fit.estimate for fit in fits])
        with np.errstate(invalid="ignore", over="ignore"):
            return {
                **tally_errors(estimates, _true_values(panel), panel.references),
                **tally_intervals(lower, upper, _true_values(panel)),
                "se2": Moments.of(by_parameter(fitted, [fit.se for fit in fits]) ** 2),
            }

    def _report(self, totals: Totals, panel: Panel, replicates: int) -> Report:
        if not totals:
            return Report()
        names, truth = parameters_of(panel), _true_values(panel)
        errors = report_errors(totals, truth, replicates, "estimate_")
        estimated = [[name in own for name in names] for own in panel.true_parameters]
        errors["estimate_undefined"] = np.where(estimated, errors["estimate_undefined"], np.nan)
        return Report({"parameter": names}).add(
            "estimator",
            "parameter",
            estimate_truth=truth,
            **errors,
            empirical_se=totals["value"].variance().root(),
            model_se=totals["se2"].mean().root(),
            estimate_coverage=totals["covers"].mean(),
            estimate_interval_length=totals["length"].mean(),
        )


class Tests(Measure, kind="tests"):
    """How often each test's p-value is at most `alpha`: its size, or else its power."""

    alpha: Probability = 0.05

    _applies_to = ScalarEstimator
    __test__ = False  # Its name would make pytest collect it.

    def _tally(self, fitted: Fitted) -> Totals:
        if all(fit.pvalue is None for fit in fitted.fits):
            return {}
        none = np.full(fitted.block.rows, np.nan)
        pvalues = np.stack([none if fit.pvalue is None else fit.pvalue for fit in fitted.fits])
        rejects = np.where(np.isnan(pvalues), np.nan, pvalues <= self.alpha)
        return {"rejects": Moments.of(rejects[..., None])}

    def _report(self, totals: Totals, panel: Panel, replicates: int) -> Report:
        if not totals:
            return Report()
        rate = Simulated(*(x[:, 0] for x in totals["rejects"].mean()))
        return Report().add("estimator", rejection_rate=rate)


class Distribution(Measure, kind="distribution"):
    """The law of scalar estimates: the values exceeded with each probability of `tails`, with
    Monte-Carlo limits at `level`, and the probability of exceeding each of `cutoffs`."""

    tails: tuple[Probability, ...] = (0.05,)
    cutoffs: tuple[Finite, ...] = ()
    level: Probability = 0.95

    _applies_to = ScalarEstimator

    def _tally(self, fitted: Fitted) -> Totals:
        values = by_parameter(fitted, [fit.estimate for fit in fitted.fits])
        exceeds = (values[..., None] > np.unique(self.cutoffs)).astype(np.float64)
        exceeds[np.isnan(values)] = np.nan
        flat = exceeds.reshape(*values.shape[:2], values.shape[2] * exceeds.shape[3])
        return {"sketch": Sketch.of(values, _CAPACITY), "exceeds": Moments.of(flat)}

    def _report(self, totals: Totals, panel: Panel, replicates: int) -> Report:
        names, z = parameters_of(panel), normal_quantile(self.level)
        tails, cutoffs = np.unique(self.tails), np.unique(self.cutoffs)
        lower, value, upper = totals["sketch"].quantiles(1 - tails, z)
        report = Report({"parameter": names, "tail": tails}).add(
            "estimator",
            "tail",
            "parameter",
            upper_quantile=Simulated(value, (upper - lower) / (2 * z)),
            upper_quantile_lower=lower,
            upper_quantile_upper=upper,
        )
        if cutoffs.size:
            shape = (len(panel.estimators), len(names), cutoffs.size)
            exceedance = Simulated(*(x.reshape(shape) for x in totals["exceeds"].mean()))
            report.add("estimator", "parameter", "cutoff", exceedance=exceedance)
            report.coords["cutoff"] = cutoffs
        return report

    def _floats_kept(self, panel: Panel, replicates: int) -> float:
        return min(replicates, 2 * _CAPACITY) * len(parameters_of(panel))
