"""What is recorded rather than scored: estimates, diagnostics, censoring and failures."""

import numpy as np

from simkm.estimators.base import CurveEstimator, Estimator, ScalarEstimator
from simkm.measures.base import Fitted, Measure, Panel, Report
from simkm.measures.scalars import by_parameter, parameters_of
from simkm.measures.summaries import Failures, Kept, Moments, Simulated, Totals


class Keep(Measure, kind="keep"):
    """Every replicate's curves and scalar estimates. Memory then grows with the replicates."""

    _applies_to = Estimator

    def _tally(self, fitted: Fitted) -> Totals:
        if isinstance(fitted.panel.estimators[0], CurveEstimator):
            return {"values": Kept([fitted.survival])}
        return {"values": Kept([by_parameter(fitted, [fit.estimate for fit in fitted.fits])])}

    def _report(self, totals: Totals, panel: Panel, replicates: int) -> Report:
        values, report = totals["values"].arrays[0], Report({"replicate": np.arange(replicates)})
        if isinstance(panel.estimators[0], CurveEstimator):
            report.coords["time"] = panel.times
            return report.add("estimator", "replicate", "time", survival=values)
        if values.size:
            report.coords["parameter"] = parameters_of(panel)
            report.add("estimator", "replicate", "parameter", estimate=values)
        return report

    def _floats_kept(self, panel: Panel, replicates: int) -> float:
        scalar = isinstance(panel.estimators[0], ScalarEstimator)
        return replicates * (len(parameters_of(panel)) if scalar else panel.times.size)


class Diagnostics(Measure):
    """The means of whatever estimators say about their fits. Every study has it."""

    _applies_to = Estimator

    def _tally(self, fitted: Fitted) -> Totals:
        told = [fit.diagnostics() for fit in fitted.fits]
        totals: Totals = {}
        for name in dict.fromkeys(name for own in told for name in own):
            columns = {i: own[name] for i, own in enumerate(told) if name in own}
            width = next(iter(columns.values())).size // fitted.block.rows
            values = np.full((len(told), fitted.block.rows, width), np.nan)
            for i, column in columns.items():
                values[i] = column.reshape(-1, width)
            totals[name] = Moments.of(values, note=list(columns))
        return totals

    def _report(self, totals: Totals, panel: Panel, replicates: int) -> Report:
        scenario, report = panel.scenario, Report()
        labels = {"population": list(scenario.sources), "covariate": list(scenario.covariates)}
        wide = {k: v for e in panel.estimators for k, v in e._diagnostic_dimensions.items()}
        for name in totals:
            told = np.isin(range(len(panel.estimators)), totals[name].note)[:, None]
            undefined = np.where(told, replicates - totals[name].count, np.nan)
            mean, dimensions = totals[name].mean(), ["estimator"]
            if name in wide:
                dimensions.append(wide[name])
                report.coords[wide[name]] = labels[wide[name]]
            else:
                mean, undefined = Simulated(mean.value[:, 0], mean.mcse[:, 0]), undefined[:, 0]
            report.add(*dimensions, **{name: mean})
            if not name.endswith("_rate"):
                report.add(*dimensions, **{f"{name}_undefined": undefined})
        return report


class Bookkeeping(Measure):
    """Failed fits, the censored fraction and the number of replicates. Every study has it."""

    _applies_to = Estimator

    def _tally(self, fitted: Fitted) -> Totals:
        def censored() -> Moments:
            shares = [1 - s.event.sum(axis=1, dtype=np.uint32) / s.n for s in block.populations]
            return Moments.of(np.column_stack(shares)[None])

        block = fitted.block
        failures = Failures.of([fit.failures() for fit in fitted.fits], fitted.first)
        return {"failures": failures, "censored": block.shared("censored", censored)}

    def _report(self, totals: Totals, panel: Panel, replicates: int) -> Report:
        failures, (mean, mcse) = totals["failures"], totals["censored"].mean()
        firsts = np.array([first[0] if first else np.nan for first in failures.note])
        report = Report().add("estimator", failures=failures.arrays[0], first_failure=firsts)
        report.add(replicate_count=np.array(replicates))
        if not panel.scenario.populations:
            return report.add(censored_fraction=Simulated(mean[0, 0], mcse[0, 0]))
        report.coords["population"] = list(panel.scenario.sources)
        return report.add("population", censored_fraction=Simulated(mean[0], mcse[0]))
