"""Coverage and length of pointwise confidence intervals."""

from typing import Literal, get_args

import numpy as np

from simkm.core.arrays import Floats
from simkm.core.errors import InputError
from simkm.core.values import Count, Probability
from simkm.estimators.bootstrap import bootstrap_limits
from simkm.measures.base import Fitted, Measure, Panel, Report
from simkm.measures.summaries import Moments, Simulated, Totals

Method = Literal["log-log", "log", "linear", "bootstrap"]


def tally_intervals(lower: Floats, upper: Floats, truth: Floats) -> Totals:
    """Summaries of (estimator, replicate, column) limits. An unbounded interval has no length."""
    truth = truth[:, None]
    covers = (lower <= truth) & (truth <= upper)
    undefined = np.isnan(lower) | np.isnan(upper) | np.isnan(truth)
    with np.errstate(invalid="ignore"):
        length = upper - lower
    return {"covers": Moments.of(np.where(undefined, np.nan, covers)), "length": Moments.of(length)}


class Intervals(Measure, kind="intervals"):
    """Coverage and mean length by each method; NaN for a method that an estimator lacks."""

    methods: tuple[Method, ...] = ("log-log",)
    level: Probability = 0.95
    resamples: Count = 1000

    def _check(self) -> None:
        if not self.methods or len(set(self.methods)) < len(self.methods):
            raise InputError("methods must name each method once, and at least one")

    def _methods(self, panel: Panel) -> list[str]:
        own = (
            x for e in panel.estimators for x in e._interval_methods if x not in get_args(Method)
        )
        return [*self.methods, *dict.fromkeys(own)]

    def _check_panel(self, panel: Panel) -> None:
        if not self._offered(panel).any():
            raise InputError("no estimator here has these intervals: use methods=[bootstrap]")

    def _offered(self, panel: Panel) -> Floats:
        offers = [(*estimator._interval_methods, "bootstrap") for estimator in panel.estimators]
        return np.array([[method in offer for method in self._methods(panel)] for offer in offers])

    def _tally(self, fitted: Fitted) -> Totals:
        panel = fitted.panel
        shape = (
            2,
            len(fitted.fits),
            fitted.block.rows,
            len(self._methods(panel)),
            panel.times.size,
        )
        limits = np.full(shape, np.nan)
        for j, method in enumerate(self._methods(panel)):
            if method == "bootstrap":
                for row in range(fitted.block.rows):
                    limits[:, :, row, j] = self._bootstrap(fitted, row)
                # Resamples may succeed where the fit failed, but they stand for no estimate.
                limits[:, :, :, j][:, np.isnan(fitted.survival)] = np.nan
            else:
                for i in np.flatnonzero(self._offered(panel)[:, j]).tolist():
                    limits[:, i, :, j] = fitted.fits[i].interval(panel.times, self.level, method)
        lower, upper = limits.reshape(*shape[:3], -1)
        return tally_intervals(lower, upper, np.tile(panel.truth, len(self._methods(panel))))

    def _bootstrap(self, fitted: Fitted, row: int) -> Floats:
        pairs = zip(fitted.panel.estimators, fitted.fits, strict=True)
        estimators = [estimator._for_resamples(fit, row) for estimator, fit in pairs]
        times = fitted.panel.times
        return bootstrap_limits(estimators, fitted.block, row, times, self.level, self.resamples)

    def _report(self, totals: Totals, panel: Panel, replicates: int) -> Report:
        shape = (-1, len(self._methods(panel)), panel.times.size)
        undefined = (replicates - totals["covers"].count).reshape(shape)
        return Report({"interval": list(self._methods(panel)), "time": panel.times}).add(
            "estimator",
            "interval",
            "time",
            coverage=Simulated(*(x.reshape(shape) for x in totals["covers"].mean())),
            interval_length=Simulated(*(x.reshape(shape) for x in totals["length"].mean())),
            interval_undefined=np.where(self._offered(panel)[..., None], undefined, np.nan),
        )

    def _floats_at_work(self, panel: Panel, rows: int) -> float:
        resampled = 2 * self.resamples * ("bootstrap" in self._methods(panel))
        return (5 * rows * len(self._methods(panel)) + resampled) * panel.times.size
