"""Coverage and length of pointwise confidence intervals."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Literal, get_args

import numpy as np

from simkm.core.arrays import Floats
from simkm.core.errors import InputError
from simkm.core.values import Count, Probability
from simkm.parts.measure import Measure, Variables
from simkm.parts.measuring.answered import Answered, Asked, values_on_grid
from simkm.parts.measuring.comparison import Comparison, Outline
from simkm.parts.measuring.questions import BootstrapLimits, CurveLimits, FitQuestion
from simkm.parts.measuring.readings import Readings
from simkm.parts.measuring.summaries import Moments, Simulated, Totals
from simkm.parts.measuring.variables import Variable, count

Method = Literal["log-log", "log", "linear", "bootstrap"]


def interval_variables(
    prefix: str, dimensions: tuple[str, ...], noun: str, subject: str, rank: int
) -> Iterator[Variable]:
    """Declare the coverage and the length of intervals that `noun` names."""
    undefined, length = f"{prefix}interval_undefined", f"{prefix}interval_length"
    coverage = Variable(
        f"{prefix}coverage",
        "Coverage",
        f"coverage of the {noun}",
        dimensions,
        subject=subject,
        truth=f"{prefix}truth",
        left_out=(undefined, f"{prefix}undefined"),
        rank=rank,
    )
    unknown = "A function's own limits have a level that only its author knows."
    yield replace(
        coverage, nominal=f"{prefix}coverage_nominal", without_nominal=unknown, is_share=True
    )
    yield replace(
        coverage,
        name=length,
        heading="Interval length",
        long_name=f"mean length of the {noun}",
        shown_in=() if prefix else ("table", "plot"),
    )
    lacking = "replicates left out of the"
    yield count(undefined, f"{lacking} coverage of the {noun}", dimensions, "coverage")
    words = f"{lacking} mean length of the {noun}"
    yield count(f"{length}_undefined", words, dimensions, "interval length")


def tally_intervals(lower: Floats, upper: Floats, truth: Floats) -> Totals:
    """Summaries of (estimator, replicate, column) limits. An unbounded interval has no length."""
    truth = truth[:, None]
    covers = (lower <= truth) & (truth <= upper)
    undefined = np.isnan(lower) | np.isnan(upper) | np.isnan(truth)
    with np.errstate(invalid="ignore"):
        length = upper - lower
    return {"covers": Moments.of(np.where(undefined, np.nan, covers)), "length": Moments.of(length)}


class Intervals(Measure, kind="intervals"):
    """Coverage and mean length by each method; NaN for a method that an estimator lacks.

    Parameters
    ----------
    methods : sequence of {"log-log", "log", "linear", "bootstrap"}
        An interval that is an estimator's own is scored too, under its name. That of your own
        function is named "own".
    level : float
        The nominal coverage.
    resamples : int
        The bootstrap's resamples of each replicate.

    Examples
    --------
    >>> from simkm.measures import Intervals
    >>> Intervals(methods=["linear", "bootstrap"], level=0.9)
    Intervals(methods=('linear', 'bootstrap'), level=0.9)
    """

    methods: tuple[Method, ...] = ("log-log",)
    level: Probability = 0.95
    resamples: Count = 1000

    def _check(self) -> None:
        if not self.methods or len(set(self.methods)) < len(self.methods):
            raise InputError("methods must name each method once, and at least one")

    def _variables(self, outline: Outline) -> Iterator[Variable]:
        words = "pointwise interval", "the pointwise intervals"
        return interval_variables("", ("estimator", "interval", "time"), *words, rank=30)

    def _outline(self, comparison: Comparison) -> dict[str, list[bool]]:
        """For each method to score, which estimators offer it."""
        offers = [
            (*estimator._interval_methods, "bootstrap") for estimator in comparison.estimators
        ]
        own = [method for offer in offers for method in offer if method not in get_args(Method)]
        offered = {x: [x in offer for offer in offers] for x in (*self.methods, *own)}
        if not any(map(any, offered.values())):
            raise InputError("no estimator here has these intervals: use methods=[bootstrap]")
        is_default = "methods" not in self._given()
        return {method: who for method, who in offered.items() if any(who) or not is_default}

    def _questions(self, outline: Outline) -> Iterator[Asked]:
        yield values_on_grid(outline)
        for method, who in outline.extras[self.kind].items():
            if method != "own" and any(who):
                yield Asked(self._question(outline, method), np.flatnonzero(who).tolist())

    def _question(self, outline: Outline, method: str) -> FitQuestion:
        if method == "bootstrap":
            return BootstrapLimits(outline.times, self.level, self.resamples)
        return CurveLimits(outline.times, self.level, method)

    def _read(self, answered: Answered) -> dict[str, Floats]:
        outline = answered.outline
        offered = outline.extras[self.kind]
        limits = np.full((2, outline.size, answered.rows, len(offered), outline.columns), np.nan)
        for j, (method, who) in enumerate(offered.items()):
            if any(who):
                limits[0, :, :, j], limits[1, :, :, j] = self._limits(answered, method)
        lower, upper = limits.reshape(*limits.shape[:3], -1)
        return {"lower": lower, "upper": upper}

    def _limits(self, answered: Answered, method: str) -> tuple[Floats, Floats]:
        if method == "own":
            return answered.given_limits
        question, size = self._question(answered.outline, method), answered.outline.columns
        lower, upper = (answered.stacked(question, side, size) for side in ("lower", "upper"))
        if method == "bootstrap":
            # Resamples may succeed where the fit failed, but they stand for no estimate.
            failed = np.isnan(answered.curves)
            lower[failed] = upper[failed] = np.nan
        return lower, upper

    def _first_limits(self, answered: Answered) -> tuple[Floats, Floats]:
        """Each estimator's, by the first of the methods that it offers."""
        limits = np.full((2, *answered.curves.shape), np.nan)
        for method, who in reversed(answered.outline.extras[self.kind].items()):
            if any(who):
                limits[:, who] = np.array(self._limits(answered, method))[:, who]
        return limits[0], limits[1]

    def _tally(self, readings: Readings, outline: Outline, first: int) -> Totals:
        truth = np.tile(outline.truth, len(outline.extras[self.kind]))
        return tally_intervals(readings.arrays["lower"], readings.arrays["upper"], truth)

    def _report(self, totals: Totals, outline: Outline, replicates: int) -> Variables:
        methods: dict[str, Any] = outline.extras[self.kind]
        shape = (-1, len(methods), outline.columns)
        offered = np.array(list(methods.values())).T[..., None]
        scored = offered & ~np.isnan(outline.truth)[:, None]
        covers, length = totals["covers"], totals["length"]
        variables = Variables(outline.coords | {"interval": list(methods)})
        is_known = [[x != "own" or form.follows_level for x in methods] for form in outline.forms]
        has_level = offered[..., 0] & is_known
        nominal = np.where(has_level, self.level, np.nan)
        return variables.add("estimator", "interval", coverage_nominal=nominal).add(
            "estimator",
            "interval",
            outline.axis,
            coverage=Simulated(*(x.reshape(shape) for x in covers.mean())),
            interval_length=Simulated(*(x.reshape(shape) for x in length.mean())),
            interval_undefined=np.where(scored, replicates - covers.count.reshape(shape), np.nan),
            interval_length_undefined=np.where(
                offered, replicates - length.count.reshape(shape), np.nan
            ),
        )

    def _floats_at_work(self, outline: Outline, rows: int) -> float:
        resampled = 2 * self.resamples if "bootstrap" in self.methods else 0
        return (5 * rows * len(outline.extras[self.kind]) + resampled) * outline.columns

    def _curves_reported(self, outline: Outline, replicates: int) -> float:
        return 6 * len(outline.extras[self.kind])
