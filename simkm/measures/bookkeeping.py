"""What every study records rather than scores: diagnostics, censoring, failures and warnings."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from simkm.core.arrays import Floats
from simkm.measures.scalars import REJECTION_RATE
from simkm.parts.measure import Measure, Variables
from simkm.parts.measuring.answered import Answered, Asked, the_fit
from simkm.parts.measuring.comparison import Outline
from simkm.parts.measuring.readings import Readings
from simkm.parts.measuring.summaries import Failures, Moments, Simulated, Totals
from simkm.parts.measuring.variables import Variable, count, declaration_of

# The diagnostics of whose means their names say too little.
_DIAGNOSTICS = {
    "threshold": "mean threshold of the tail",
    "tail_mean": "mean of the exponential tail's mean",
    "break_time": "mean time at which the tail's test rejects",
    "critical_value_used": "mean critical value",
    "fallback_rate": "share of replicates in which no tail fits",
    "statistic": "mean test statistic",
}


class Diagnostics(Measure):
    """The means of whatever estimators say about their fits."""

    _takes_scalars = True

    def _variables(self, outline: Outline) -> Iterator[Variable]:
        yield REJECTION_RATE
        for name, words in _DIAGNOSTICS.items():
            yield replace(declaration_of(name, ("estimator",), {}), long_name=words)
        dimensions, words = ("estimator", "population"), "mean weight of the population"
        yield Variable("weight", "Mean weight", words, dimensions, shown_in=("table", "plot"))
        words = "share of replicates in which the population is screened out"
        yield replace(declaration_of("screened_rate", dimensions, {}), long_name=words)
        yield Variable(
            "selected",
            "Selection rate",
            "share of replicates in which the covariate is selected",
            ("estimator", "covariate"),
            is_share=True,
            shown_in=("table",),
        )

    def _questions(self, outline: Outline) -> list[Asked]:
        return [the_fit(outline)]

    def _read(self, answered: Answered) -> dict[str, Floats]:
        read: dict[str, Floats] = {}
        for i, answers in enumerate(answered.fits):
            for key, values in answers.arrays.items():
                if not key.startswith("diagnostic/"):
                    continue
                told = key.replace("diagnostic/", "told/", 1)
                if key not in read:
                    # The replicates lie side by side, as their moments are summed.
                    shape = (answered.outline.size, values.shape[1], answered.rows)
                    read[key] = np.full(shape, np.nan).swapaxes(1, 2)
                    read[told] = np.zeros((answered.outline.size, answered.rows))
                read[key][i], read[told][i] = values, 1
        return read

    def _tally(self, readings: Readings, outline: Outline, first: int) -> Totals:
        totals: Totals = {}
        for name, values in readings.under("diagnostic/").arrays.items():
            told = np.fmax.reduce(readings.arrays[f"told/{name}"], axis=1) == 1
            totals[name] = Moments.of(values, note=told.nonzero()[0].tolist())
        return totals

    def _report(self, totals: Totals, outline: Outline, replicates: int) -> Variables:
        variables = Variables(outline.coords)
        for name, moments in totals.items():
            told = np.isin(range(outline.size), moments.note)[:, None]
            undefined = np.where(told, replicates - moments.count, np.nan)
            mean, dimensions = moments.mean(), ["estimator"]
            if name in outline.wide:
                dimensions.append(outline.wide[name])
            else:
                mean, undefined = Simulated(mean.value[:, 0], mean.mcse[:, 0]), undefined[:, 0]
            variables.add(*dimensions, **{name: mean})
            if name == REJECTION_RATE.name:
                # The study's alpha does not govern a test within a fit.
                variables.add(*dimensions, rejection_rate_nominal=np.full(undefined.shape, np.nan))
            if not name.endswith("_rate"):
                variables.add(*dimensions, **{f"{name}_undefined": undefined})
        return variables


class Bookkeeping(Measure):
    """Failed fits, warnings, the censored fraction and the number of replicates."""

    _takes_scalars = True

    def _variables(self, outline: Outline) -> Iterator[Variable]:
        for name, what in (("failure", "the fit failed"), ("warning", "the fit warned")):
            yield count(f"{name}s", f"replicates on which {what}", ("estimator",))
            yield count(f"first_{name}", f"first replicate on which {what}", ("estimator",))
        yield replace(count("replicate_count", "number of replicates", ()), heading="Replicates")
        heading, words = "Censored fraction", "mean share of censored subjects"
        yield Variable("censored_fraction", heading, words, ("population",), shown_in=())

    def _questions(self, outline: Outline) -> list[Asked]:
        return [the_fit(outline)]

    def _read(self, answered: Answered) -> dict[str, Floats]:
        shares = answered.of_data.arrays.get("censored")
        return {} if shares is None else {"censored": shares[None]}

    def _tally(self, readings: Readings, outline: Outline, first: int) -> Totals:
        totals: Totals = {
            name: Failures.of(messages, first)
            for name, messages in readings.messages.items()
            if name == "failures" or any(messages)
        }
        if "censored" in readings.arrays:
            totals["censored"] = Moments.of(readings.arrays["censored"])
        return totals

    def _report(self, totals: Totals, outline: Outline, replicates: int) -> Variables:
        variables, none = Variables(outline.coords), Failures.of([{}] * outline.size, 0)
        for name in ("failure", "warning"):
            counted = totals.get(f"{name}s", none)
            firsts = np.array([first[0] if first else np.nan for first in counted.note])
            variables.add("estimator", **{f"{name}s": counted.arrays[0], f"first_{name}": firsts})
        variables.add(replicate_count=np.array(replicates))
        if "censored" not in totals:
            return variables
        mean, mcse = totals["censored"].mean()
        if outline.wide.get("censored_fraction"):
            return variables.add("population", censored_fraction=Simulated(mean[0], mcse[0]))
        return variables.add(censored_fraction=Simulated(mean[0, 0], mcse[0, 0]))
