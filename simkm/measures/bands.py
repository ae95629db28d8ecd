"""Where the replicates' curves lie."""

import math
from collections.abc import Iterator

import numpy as np

from simkm.core.values import Probability
from simkm.parts.measure import Measure, Variables
from simkm.parts.measuring.comparison import Outline
from simkm.parts.measuring.readings import Readings
from simkm.parts.measuring.summaries import Simulated, Sketch, Totals
from simkm.parts.measuring.variables import Variable, setting

_CAPACITY = 8192
# The MCSE of a quantile is the distance between order statistics this many errors away, scaled.
_Z = 2.0


class Bands(Measure, kind="bands"):
    """Pointwise limits between which a share `level` of the replicates' curves lie.

    Parameters
    ----------
    level : float
        The share of the curves between `band_lower` and `band_upper`.

    Examples
    --------
    >>> from simkm.measures import Bands
    >>> Bands(level=0.5)
    Bands(level=0.5)
    """

    level: Probability = 0.9

    def _variables(self, outline: Outline) -> Iterator[Variable]:
        for side in ("lower", "upper"):
            yield Variable(
                f"band_{side}",
                f"{side.capitalize()} band",
                f"{side} pointwise quantile of the replicates' curves",
                ("estimator", "time"),
                subject="the survival curves",
                truth="truth",
                left_out=("undefined",),
                shown_in=(),
            )
        yield setting("band_nominal", "share of the replicates' curves within the bands", ())

    def _tally(self, readings: Readings, outline: Outline, first: int) -> Totals:
        return {"sketch": Sketch.of(readings.arrays["survival"], _CAPACITY)}

    def _report(self, totals: Totals, outline: Outline, replicates: int) -> Variables:
        tails = np.array([1 - self.level, 1 + self.level]) / 2
        lower, limits, upper, jump = totals["sketch"].quantiles(tails, _Z)
        mcse = np.maximum((np.minimum(upper, 1) - np.maximum(lower, 0)) / (2 * _Z), jump / 2)
        return (
            Variables(outline.coords)
            .add(band_nominal=np.array(self.level))
            .add(
                "estimator",
                outline.axis,
                band_lower=Simulated(limits[:, 0], mcse[:, 0]),
                band_upper=Simulated(limits[:, 1], mcse[:, 1]),
            )
        )

    def _floats_kept(self, outline: Outline, replicates: int) -> float:
        return min(replicates, _CAPACITY * math.log(replicates + 1, 4) / 2) * outline.truth.shape[1]

    def _curves_reported(self, outline: Outline, replicates: int) -> float:
        return 4
