"""Pitman's closeness."""

from collections.abc import Iterator

import numpy as np

from simkm.parts.measure import Measure, Variables
from simkm.parts.measuring.comparison import Outline
from simkm.parts.measuring.readings import Readings
from simkm.parts.measuring.summaries import Moments, Totals
from simkm.parts.measuring.variables import Variable


class Pitman(Measure, kind="pitman"):
    """How often a curve is closer to the truth than its reference; a tie counts as half.

    It has no settings.

    References
    ----------
    Pitman, E. J. G. (1937). The "closest" estimates of statistical parameters. Proceedings of the
    Cambridge Philosophical Society 33.

    Examples
    --------
    >>> from simkm.measures import Pitman
    >>> Pitman()
    Pitman()
    """

    def _variables(self, outline: Outline) -> Iterator[Variable]:
        yield Variable(
            "pitman",
            "Pitman closeness",
            "Pitman closeness, the share of replicates closer to the truth than the reference",
            ("estimator", "time"),
            subject="the survival curves",
            truth="truth",
            nominal=0.5,
            is_share=True,
            is_paired=True,
            left_out=("undefined",),
            shown_in=("table", "plot"),
            rank=26,
        )
        words = "share of replicates on which the curve and its reference are defined"
        dimensions = ("estimator", "time")
        yield Variable(
            "both_defined", "Both defined", words, dimensions, is_share=True, shown_in=()
        )

    def _tally(self, readings: Readings, outline: Outline, first: int) -> Totals:
        truth = outline.truth[:, None]
        errors = readings.arrays["survival"] - truth
        of_reference = errors[outline.references]
        gain = np.abs(of_reference) - np.abs(errors)
        # A gain that rounding explains is a tie. Between errors of opposite signs the truth's own
        # rounding counts too, and the time of a quantile has only nine digits.
        rounding = np.where(np.sign(errors) == np.sign(of_reference), 1e-12, 1e-7)
        is_tie = np.abs(gain) < rounding * (np.abs(truth) + np.abs(errors))
        closer = np.where(is_tie, 0.5, (1 + np.sign(gain)) / 2)
        return {"closer": Moments.of(closer), "both": Moments.of(~np.isnan(closer))}

    def _report(self, totals: Totals, outline: Outline, replicates: int) -> Variables:
        closer, both = totals["closer"].mean().where(outline.comparable), totals["both"].mean()
        return Variables(outline.coords).add(
            "estimator",
            outline.axis,
            pitman=closer,
            both_defined=both,
            pitman_undefined=replicates - totals["closer"].count,
        )

    def _curves_reported(self, outline: Outline, replicates: int) -> float:
        return 5
