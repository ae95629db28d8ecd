"""Every replicate's own numbers."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from simkm.core.arrays import Floats
from simkm.parts.measure import Measure, Variables
from simkm.parts.measuring.answered import Answered
from simkm.parts.measuring.comparison import Outline
from simkm.parts.measuring.readings import Readings
from simkm.parts.measuring.summaries import EveryFailure, Kept, Totals
from simkm.parts.measuring.variables import Variable, text_code

_BESIDE_CURVES = ("survival_lower", "survival_upper")
_BESIDE_ESTIMATES = ("se", "lower", "upper")


class Keep(Measure, kind="keep"):
    """Every replicate's curves, estimates, standard errors, limits, p-values and failures.

    It has no settings. `simkm.replicate_table` gives what it keeps as a table. Memory then grows
    with the replicates.

    Examples
    --------
    >>> from simkm.measures import Keep
    >>> Keep()
    Keep()
    """

    _takes_scalars = True

    def _variables(self, outline: Outline) -> Iterator[Variable]:
        each = ("estimator", "replicate")
        kept = partial(Variable, dimensions=each, shown_in=())
        curve = partial(kept, dimensions=(*each, "time"), truth="truth", left_out=("undefined",))
        scalar = partial(kept, dimensions=(*each, "parameter"), left_out=("estimate_undefined",))
        estimate = partial(scalar, truth="estimate_truth", nominal="estimate_coverage_nominal")
        yield estimate("estimate", "Estimates", "estimate of one replicate", column="estimate")
        words = "survival curve of one replicate"
        yield curve("survival", "Estimates of S(t)", words, column="estimate")
        yield kept("pvalue", "P-values", "p-value of one replicate", column="pvalue")
        yield kept("reject", "Decisions", "whether one replicate's test rejects", column="reject")
        words = "standard error of one replicate"
        yield scalar("estimate_se", "Standard errors", words, column="se")
        for side in ("lower", "upper"):
            heading = f"{side.capitalize()} limits"
            words = f"{side} confidence limit of one replicate"
            yield estimate(f"estimate_{side}", heading, words, column=side)
            yield curve(f"survival_{side}", heading, f"{words}'s curve", column=side)
        words = "key of one replicate's failure in the attribute error_messages, or 0"
        yield kept("error_code", "Failures", words, column="error")

    def _read(self, answered: Answered) -> dict[str, Floats]:
        if not answered.outline.has_curves:
            return answered.estimates | answered.tests
        read = super()._read(answered)
        if any(form.has_limits for form in answered.outline.forms):
            read |= dict(zip(_BESIDE_CURVES, answered.given_limits, strict=True))
        return read

    def _tally(self, readings: Readings, outline: Outline, first: int) -> Totals:
        read = readings.arrays
        totals: Totals = {"values": Kept([read["survival" if outline.has_curves else "estimate"]])}
        totals |= {name: Kept([read[name]]) for name in _BESIDE_CURVES if name in read}
        if not outline.has_curves:
            none = np.full((outline.size, readings.rows, outline.tests), np.nan)
            names = [*_BESIDE_ESTIMATES, "pvalue"]
            if any(form.decides for form in outline.forms):
                names.append("reject")
            totals |= {name: Kept([read.get(name, none)]) for name in names}
        if any(failures := readings.messages["failures"]):
            totals["failures"] = EveryFailure.of(failures, first)
        return totals

    def _report(self, totals: Totals, outline: Outline, replicates: int) -> Variables:
        variables = Variables(outline.coords | {"replicate": np.arange(replicates)})
        # Format 1 kept only the estimates, so its parts leave the others incomplete.
        arrays = {name: x.arrays[0] for name, x in totals.items() if isinstance(x, Kept)}
        kept = {name: x for name, x in arrays.items() if x.shape[1] == replicates}
        if outline.has_curves:
            beside = {name: kept[name] for name in _BESIDE_CURVES if name in kept}
            variables.add("estimator", "replicate", outline.axis, survival=kept["values"], **beside)
        elif outline.truth.size:
            beside = {f"estimate_{name}": kept[name] for name in _BESIDE_ESTIMATES if name in kept}
            variables.add("estimator", "replicate", "parameter", estimate=kept["values"], **beside)
        for name in ("pvalue", "reject"):
            if name not in kept or np.isnan(kept[name]).all():
                continue
            if outline.tests_by_parameter:
                variables.add("estimator", "replicate", "parameter", **{name: kept[name]})
            else:
                variables.add("estimator", "replicate", **{name: kept[name][..., 0]})
        codes = np.zeros((outline.size, replicates))
        for i, failures in enumerate(totals["failures"].note if "failures" in totals else ()):
            for replicate, message in failures:
                codes[i, replicate] = text_code(message)
        return variables.add("estimator", "replicate", error_code=codes)

    def _floats_kept(self, outline: Outline, replicates: int) -> float:
        return replicates * (outline.columns * (1 if outline.has_curves else 4) + 2)

    def _curves_reported(self, outline: Outline, replicates: int) -> float:
        return replicates
