"""Where the replicates' curves lie."""

import math

import numpy as np

from simkm.core.values import Probability
from simkm.measures.base import Fitted, Measure, Panel, Report
from simkm.measures.summaries import Simulated, Sketch, Totals

_CAPACITY = 8192
# The MCSE of a quantile is the distance between order statistics this many errors away, scaled.
_Z = 2.0


class Bands(Measure, kind="bands"):
    """Pointwise limits between which a share `level` of the replicates' curves lie."""

    level: Probability = 0.9

    def _tally(self, fitted: Fitted) -> Totals:
        return {"sketch": Sketch.of(fitted.survival, _CAPACITY)}

    def _report(self, totals: Totals, panel: Panel, replicates: int) -> Report:
        tails = np.array([1 - self.level, 1 + self.level]) / 2
        lower, limits, upper = totals["sketch"].quantiles(tails, _Z)
        mcse = (np.minimum(upper, 1) - np.maximum(lower, 0)) / (2 * _Z)
        return Report({"time": panel.times}).add(
            "estimator",
            "time",
            band_lower=Simulated(limits[:, 0], mcse[:, 0]),
            band_upper=Simulated(limits[:, 1], mcse[:, 1]),
        )

    def _floats_kept(self, panel: Panel, replicates: int) -> float:
        return min(replicates, _CAPACITY * math.log(replicates + 1, 4) / 2) * panel.times.size
