"""Measures of scalar estimates and of tests."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from simkm.core.arrays import Floats
from simkm.core.caching import cached_property
from simkm.core.values import Finite, Probability, normal_quantile
from simkm.measures.error import error_variables, report_errors, tally_errors
from simkm.measures.intervals import interval_variables, tally_intervals
from simkm.parts.measure import Measure, Variables
from simkm.parts.measuring.answered import Answered
from simkm.parts.measuring.comparison import Outline
from simkm.parts.measuring.readings import Readings
from simkm.parts.measuring.summaries import Moments, Simulated, Sketch, Totals
from simkm.parts.measuring.variables import EVERYWHERE, Place, Variable, count

_LOOKS_LIKE_A_DECISION = (
    "gives only 0 and 1 as p-values, so each 0 counts as a rejection: if they are decisions, "
    'return them as {"reject": ...}'
)
_CAPACITY = 1 << 20
# A curve whose fit holds a test reports it too, as a diagnostic.
REJECTION_RATE = Variable(
    "rejection_rate",
    "Rejection rate",
    "rejection rate",
    ("estimator",),
    nominal="rejection_rate_nominal",
    without_nominal=(
        "A test within the fit of a curve, or a function's own decision, has no known level."
    ),
    is_share=True,
    is_test=True,
    left_out=("test_undefined",),
    rank=60,
)


class ScalarMeasure(Measure):
    _takes_curves, _takes_scalars = False, True

    def _read(self, answered: Answered) -> dict[str, Floats]:
        return answered.estimates


class Estimates(ScalarMeasure, kind="estimates"):
    """Bias, empirical and model standard error, and coverage at `level`, of scalar estimates.

    Parameters
    ----------
    level : float
        The nominal coverage. Your own function's `lower` and `upper` are taken as they are, and
        without them its `se` gives Wald limits at this level.

    References
    ----------
    Morris, T. P., White, I. R. and Crowther, M. J. (2019). Using simulation studies to evaluate
    statistical methods. Statistics in Medicine 38, 2074-2102.

    Examples
    --------
    >>> from simkm.measures import Estimates
    >>> Estimates(level=0.9)
    Estimates(level=0.9)
    """

    level: Probability = 0.95

    def _variables(self, outline: Outline) -> Iterator[Variable]:
        dimensions, subject = ("estimator", "parameter"), "the estimates"
        shown_in: dict[str, tuple[Place, ...]] = {
            "mean": (*EVERYWHERE, "main"),
            "bias": (*EVERYWHERE, "main"),
            "empirical_se": ("summary", "table"),
            "rmse": ("table", "plot", "report"),
        }
        yield from error_variables("estimate_", "parameter", "estimate", subject, 10, shown_in)
        nouns = "estimate's interval", "the confidence intervals"
        yield from interval_variables("estimate_", dimensions, *nouns, rank=16)
        words = "model-based standard error of the estimate"
        yield Variable(
            "model_se",
            "Model SE",
            words,
            dimensions,
            subject=subject,
            truth="estimate_truth",
            left_out=("estimate_undefined",),
            shown_in=("summary", "table"),
            rank=13,
        )
        lacking = f"replicates left out of the {words}"
        yield count("model_se_undefined", lacking, dimensions, "model standard error")

    def _tally(self, readings: Readings, outline: Outline, first: int) -> Totals:
        if not outline.truth.size:
            return {}
        read = readings.arrays
        with np.errstate(over="ignore"):
            return {
                **tally_errors(read["estimate"], outline.truth, outline.references),
                **tally_intervals(read["lower"], read["upper"], outline.truth),
                "se2": Moments.of(read["se"] ** 2),
            }

    def _report(self, totals: Totals, outline: Outline, replicates: int) -> Variables:
        if not totals:
            return Variables()
        errors = report_errors(totals, outline, outline.truth, replicates, "estimate_")
        # Only its answers tell which parameters a user's function estimates.
        has_values, has_limits = totals["value"].count > 0, totals["length"].count > 0
        has_any = (has_values | has_limits).any(axis=1)
        is_silent = (outline.open_ended & has_any)[:, None] & ~has_values
        undefined = np.where(outline.estimated & ~is_silent, errors["estimate_undefined"], np.nan)
        has_level = [form.follows_level for form in outline.forms]
        nominal = np.where(has_level, self.level, np.nan)
        return (
            Variables(outline.coords)
            .add("estimator", estimate_coverage_nominal=nominal)
            .add(
                "estimator",
                "parameter",
                estimate_truth=np.where(is_silent & ~has_limits, np.nan, outline.truth),
                **errors | {"estimate_undefined": undefined},
                model_se=totals["se2"].mean().root(),
                estimate_coverage=totals["covers"].mean(),
                estimate_interval_length=totals["length"].mean(),
                model_se_undefined=_left_out(totals["se2"], replicates),
                estimate_interval_undefined=_left_out(totals["covers"], replicates),
                estimate_interval_length_undefined=_left_out(totals["length"], replicates),
            )
        )


def _left_out(moments: Moments, replicates: int) -> Floats:
    """NaN where no replicate had a value, since that is how an estimator shows that it has none."""
    return np.where(moments.count > 0, replicates - moments.count, np.nan)


class Tests(ScalarMeasure, kind="tests"):
    """How often each test's p-value is at most `alpha`: its size, or else its power.

    Parameters
    ----------
    alpha : float
        The nominal level.

    Examples
    --------
    >>> from simkm.measures import Tests
    >>> Tests(alpha=0.025)
    Tests(alpha=0.025)
    """

    alpha: Probability = 0.05

    __test__ = False  # Its name would make pytest collect it.

    def _variables(self, outline: Outline) -> Iterator[Variable]:
        yield REJECTION_RATE
        words = "replicates without a p-value"
        yield count("test_undefined", words, ("estimator",), bears_on="rejection rate")

    def _read(self, answered: Answered) -> dict[str, Floats]:
        return answered.tests

    def _tally(self, readings: Readings, outline: Outline, first: int) -> Totals:
        if readings.arrays.keys().isdisjoint(("pvalue", "reject")):
            return {}
        totals = {"rejects": Moments.of(decisions(readings.arrays, self.alpha))}
        if outline.open_ended.any() and (pvalues := readings.arrays.get("pvalue")) is not None:
            totals["ends"] = Moments.of(np.where((pvalues == 0) | (pvalues == 1), pvalues, np.nan))
        return totals

    def _report(self, totals: Totals, outline: Outline, replicates: int) -> Variables:
        # Only its answers tell whether a user's function is a test.
        if not totals or (outline.open_ended.any() and not totals["rejects"].count.any()):
            return Variables()
        rate, undefined = totals["rejects"].mean(), _left_out(totals["rejects"], replicates)
        # Only its author knows the level of a decision.
        nominal = np.where([form.decides for form in outline.forms], np.nan, self.alpha)
        variables = Variables(outline.coords).add("estimator", rejection_rate_nominal=nominal)
        if (ends := totals.get("ends")) is not None:
            is_decision = (ends.count == totals["rejects"].count) & (ends.variance().value > 0)
            rows = np.flatnonzero(is_decision.any(axis=1) & outline.open_ended).tolist()
            variables.notes = dict.fromkeys(rows, _LOOKS_LIKE_A_DECISION)
        if outline.tests_by_parameter:
            dimensions = "estimator", "parameter"
            return variables.add(*dimensions, rejection_rate=rate, test_undefined=undefined)
        rate = Simulated(rate.value[:, 0], rate.mcse[:, 0])
        return variables.add("estimator", rejection_rate=rate, test_undefined=undefined[:, 0])


def decisions(tests: Mapping[str, Floats], alpha: float) -> Floats:
    """1 where a test rejects: by its own decision, or else by its p-value. NaN without either."""
    if (pvalues := tests.get("pvalue")) is None:
        return tests["reject"]
    by_pvalue = np.where(np.isnan(pvalues), np.nan, pvalues <= alpha)
    if "reject" not in tests:
        return by_pvalue
    return np.where(np.isnan(tests["reject"]), by_pvalue, tests["reject"])


class Distribution(ScalarMeasure, kind="distribution"):
    """The law of scalar estimates: their upper quantiles, and how often they exceed cutoffs.

    Parameters
    ----------
    tails : sequence of float
        `upper_quantile` is the value that is exceeded with each of these probabilities.
    cutoffs : sequence of float
        `exceedance` is the probability of exceeding each.
    level : float
        The level of the quantiles' Monte-Carlo limits.

    Examples
    --------
    >>> from simkm.measures import Distribution
    >>> Distribution(tails=[0.05, 0.01], cutoffs=[6])
    Distribution(tails=(0.05, 0.01), cutoffs=(6.0,))
    """

    tails: tuple[Probability, ...] = (0.05,)
    cutoffs: tuple[Finite, ...] = ()
    level: Probability = 0.95

    def _variables(self, outline: Outline) -> Iterator[Variable]:
        quantile = Variable(
            "upper_quantile",
            "Upper quantile",
            "upper quantile of the estimate",
            ("estimator", "tail", "parameter"),
            subject="the estimates",
            left_out=("estimate_undefined",),
            shown_in=("summary", "table"),
            rank=70,
        )
        yield quantile
        for side in ("lower", "upper"):
            yield replace(
                quantile,
                name=f"upper_quantile_{side}",
                heading=f"Its {side} limit",
                long_name=f"{side} Monte-Carlo limit of the upper quantile",
                shown_in=(),
            )
        yield replace(
            quantile,
            name="exceedance",
            heading="Exceedance",
            long_name="probability that the estimate exceeds the cutoff",
            dimensions=("estimator", "parameter", "cutoff"),
            is_share=True,
            shown_in=("table",),
        )

    @cached_property
    def _cutoffs(self) -> Floats:
        return np.unique(self.cutoffs)

    def _tally(self, readings: Readings, outline: Outline, first: int) -> Totals:
        values = readings.arrays["estimate"]
        # As (estimator, parameter, cutoff, replicate), the order in which moments are summed.
        last = values.swapaxes(1, 2)[:, :, None]
        exceeds = np.where(np.isnan(last), np.nan, last > self._cutoffs[:, None])
        flat = exceeds.reshape(len(values), -1, values.shape[1]).swapaxes(1, 2)
        return {"sketch": Sketch.of(values, _CAPACITY), "exceeds": Moments.of(flat)}

    def _report(self, totals: Totals, outline: Outline, replicates: int) -> Variables:
        if not outline.truth.size:
            return Variables()
        z, tails, cutoffs = normal_quantile(self.level), np.unique(self.tails), self._cutoffs
        lower, value, upper, jump = totals["sketch"].quantiles(1 - tails, z)
        variables = Variables(outline.coords | {"tail": tails, "cutoff": cutoffs}).add(
            "estimator",
            "tail",
            "parameter",
            upper_quantile=Simulated(value, np.maximum((upper - lower) / (2 * z), jump / 2)),
            upper_quantile_lower=lower,
            upper_quantile_upper=upper,
        )
        if cutoffs.size:
            shape = (*outline.truth.shape, cutoffs.size)
            exceedance = Simulated(*(x.reshape(shape) for x in totals["exceeds"].mean()))
            variables.add("estimator", "parameter", "cutoff", exceedance=exceedance)
        return variables

    def _floats_kept(self, outline: Outline, replicates: int) -> float:
        return min(replicates, 2 * _CAPACITY) * outline.columns
