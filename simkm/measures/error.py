"""Bias, variance and mean errors: of curves, of their quantiles and of the area between curves."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import numpy as np

from simkm.core.arrays import Floats, Ints
from simkm.core.errors import InputError
from simkm.core.values import Count, Positive, Probability
from simkm.estimators.quantiles import QuantileRule
from simkm.parts.measure import Measure, Variables
from simkm.parts.measuring.answered import Answered, Asked
from simkm.parts.measuring.comparison import Comparison, Outline
from simkm.parts.measuring.questions import CurveQuantiles, CurveValues
from simkm.parts.measuring.readings import Readings
from simkm.parts.measuring.summaries import Moments, Pairs, Simulated, Totals
from simkm.parts.measuring.variables import EVERYWHERE, Place, Variable, count


def error_variables(
    prefix: str,
    along: str,
    noun: str,
    subject: str,
    rank: int,
    shown_in: dict[str, tuple[Place, ...]],
    mean_label: str = "",
) -> Iterator[Variable]:
    """Declare the truth and what `report_errors` gives, for estimates that `noun` names.

    `shown_in` is by name without the prefix. The ranks run from `rank` to `rank + 9`.
    """
    dimensions = ("estimator", along)
    truth, undefined, unpaired = (prefix + x for x in ("truth", "undefined", "ratio_undefined"))

    def error(name: str, heading: str, words: str, place: int, **others: Any) -> Variable:
        return Variable(
            prefix + name,
            heading,
            words.format(noun),
            dimensions,
            subject=subject,
            truth=truth,
            shown_in=shown_in.get(name, ()),
            rank=rank + place,
            **others,
        )

    alone = partial(error, left_out=(undefined,), bias=f"{prefix}bias")
    ratio = partial(error, left_out=(unpaired, undefined), nominal=1, is_paired=True)
    yield Variable(truth, "Truth", f"true value of the {noun}", dimensions, "truth", shown_in=())
    yield alone("mean", "Mean", "mean of the {}", 0, nominal=truth, axis_label=mean_label)
    yield alone("bias", "Bias", "bias of the {}", 1, nominal=0)
    yield alone("variance", "Variance", "variance of the {}", 2)
    spread = alone("", "Empirical SE", "empirical standard error of the {}", 2)
    yield replace(spread, name=_empirical_se(prefix), shown_in=shown_in.get("empirical_se", ()))
    yield alone("mse", "MSE", "mean squared error of the {}", 4)
    yield alone("rmse", "Root MSE", "root mean squared error of the {}", 4)
    yield alone("mae", "Mean absolute error", "mean absolute error of the {}", 4)
    yield ratio("mse_ratio", "MSE ratio", "mean squared error of the {}, over the reference's", 5)
    words = "mean absolute error of the {}, over the reference's"
    yield ratio("mae_ratio", "Absolute-error ratio", words, 5)
    bears_on = f"{noun.split()[-1]}'s errors"
    yield count(undefined, f"replicates on which the {noun} is undefined", dimensions, bears_on)
    yield count(unpaired, f"replicates left out of the ratios of the {noun}'s errors", dimensions)


def _empirical_se(prefix: str) -> str:
    """The plain name belongs to scalar estimates."""
    return "empirical_se" if prefix == "estimate_" else f"{prefix or 'survival_'}empirical_se"


def tally_errors(values: Floats, truth: Floats, references: Ints) -> Totals:
    """Summaries of (estimator, replicate, column) estimates of an (estimator, column) truth."""
    with np.errstate(over="ignore", invalid="ignore"):
        errors = values - truth[:, None]
        np.abs(errors, out=errors)
        totals: Totals = {"value": Moments.of(values), "absolute": Moments.of(errors)}
        totals["absolute_pairs"] = Pairs.of(errors, references)
        totals["squared_pairs"] = Pairs.of(np.square(errors, out=errors), references)
    return totals


def report_errors(
    totals: Totals, outline: Outline, truth: Floats, replicates: int, prefix: str = ""
) -> dict[str, Any]:
    values = totals["value"]
    mean, mse = values.mean(), values.mean_square(truth)
    mse_ratio, unpaired = _ratio(totals["squared_pairs"], outline, replicates)
    variables = {
        "mean": mean,
        "bias": Simulated(mean.value - truth, np.where(np.isnan(truth), np.nan, mean.mcse)),
        "variance": values.variance(),
        "mse": mse,
        "rmse": mse.root(),
        "mae": totals["absolute"].mean(),
        "mse_ratio": mse_ratio,
        "mae_ratio": _ratio(totals["absolute_pairs"], outline, replicates)[0],
        "undefined": replicates - values.count,
        "ratio_undefined": unpaired,
    }
    named = {prefix + name: variable for name, variable in variables.items()}
    return named | {_empirical_se(prefix): values.variance().root()}


def _ratio(pairs: Pairs, outline: Outline, replicates: int) -> tuple[Simulated, Floats]:
    """The ratio where it has sense, and the replicates that it leaves out."""
    formed = outline.comparable & (pairs.count > 0)
    return pairs.ratio().where(formed), np.where(formed, replicates - pairs.count, np.nan)


def _add_truth(variables: Variables, name: str, dimension: str, truth: Floats) -> Variables:
    """One truth for all, unless some curves are conditional on survival to a time."""
    if np.array_equal(truth, np.broadcast_to(truth[0], truth.shape), equal_nan=True):
        return variables.add(dimension, **{name: truth[0]})
    return variables.add("estimator", dimension, **{name: truth})


class Error(Measure, kind="error"):
    """Mean, bias, variance, MSE and mean absolute error by time, with ratios to the reference.

    It has no settings, and every study has it unless `measures` says `error: false`.

    References
    ----------
    Morris, T. P., White, I. R. and Crowther, M. J. (2019). Using simulation studies to evaluate
    statistical methods. Statistics in Medicine 38, 2074-2102.

    Examples
    --------
    >>> from simkm.measures import Error
    >>> Error()
    Error()
    """

    def _variables(self, outline: Outline) -> Iterator[Variable]:
        shown_in: dict[str, tuple[Place, ...]] = {
            "mean": EVERYWHERE,
            "bias": ("table", "plot", "report"),
            "variance": ("plot",),
            "empirical_se": ("table",),
            "rmse": (*EVERYWHERE, "main"),
            "mse_ratio": ("table", "plot", "report"),
        }
        words = "survival curve", "the survival curves"
        for variable in error_variables("", "time", *words, 20, shown_in, "Mean estimate of S(t)"):
            band = ("band_lower", "band_upper", "band_nominal") if variable.is_mean else ()
            yield replace(variable, band=band)

    def _tally(self, readings: Readings, outline: Outline, first: int) -> Totals:
        return tally_errors(readings.arrays["survival"], outline.truth, outline.references)

    def _report(self, totals: Totals, outline: Outline, replicates: int) -> Variables:
        variables = _add_truth(Variables(outline.coords), "truth", outline.axis, outline.truth)
        errors = report_errors(totals, outline, outline.truth, replicates)
        return variables.add("estimator", outline.axis, **errors)

    def _curves_reported(self, outline: Outline, replicates: int) -> float:
        return 21


class Quantiles(Measure, kind="quantiles"):
    """The errors of each curve's quantiles, inf{t: F(t) >= p}.

    Parameters
    ----------
    p : sequence of float
        The probabilities.
    strict : bool
        Take inf{t: F(t) > p}, which is the end of a plateau on which F equals p.
    rule : {"first", "midpoint"}
        "midpoint" takes the middle of such a plateau, as R does.

    Examples
    --------
    >>> from simkm.measures import Quantiles
    >>> Quantiles(p=[0.1, 0.5], rule="midpoint")
    Quantiles(p=(0.1, 0.5), rule='midpoint')
    """

    p: tuple[Probability, ...] = (0.5,)
    strict: bool = False
    rule: QuantileRule = "first"

    def _check(self) -> None:
        if self.strict and self.rule != "first":
            raise InputError("give either strict or rule=midpoint")

    def _variables(self, outline: Outline) -> Iterator[Variable]:
        shown_in: dict[str, tuple[Place, ...]] = {
            "mean": ("summary", "table"),
            "bias": ("summary", "table"),
            "empirical_se": ("table",),
            "rmse": EVERYWHERE,
            "mse_ratio": ("table", "plot"),
        }
        words = "quantile", "the curves' quantiles"
        for variable in error_variables("quantile_", "p", *words, 50, shown_in):
            yield replace(variable, axis_label=f"{variable.heading} of the quantile")

    def _outline(self, comparison: Comparison) -> Any:
        return comparison.true_quantiles(np.unique(self.p)).tolist()

    def _questions(self, outline: Outline) -> list[Asked]:
        settings = np.unique(self.p), self.strict, self.rule
        return [Asked(CurveQuantiles(outline.times, outline.level, *settings))]

    def _read(self, answered: Answered) -> dict[str, Floats]:
        [(question, _)] = self._questions(answered.outline)
        return {"quantiles": answered.stacked(question, "values", question.numbers)}

    def _tally(self, readings: Readings, outline: Outline, first: int) -> Totals:
        truth = np.array(outline.extras[self.kind])
        return tally_errors(readings.arrays["quantiles"], truth, outline.references)

    def _report(self, totals: Totals, outline: Outline, replicates: int) -> Variables:
        truth = np.array(outline.extras[self.kind])
        variables = _add_truth(Variables({"p": np.unique(self.p)}), "quantile_truth", "p", truth)
        errors = report_errors(totals, outline, truth, replicates, "quantile_")
        return variables.add("estimator", "p", **errors)


class Area(Measure, kind="area"):
    """The area between the curve and the truth, from 0 to each horizon: the integrated error.

    Parameters
    ----------
    horizons : sequence of float
        The upper ends of the integral.
    nodes : int
        About how many Gauss-Legendre nodes it takes. A step curve is rough, but the mean of its
        absolute error is smooth, and what roughness adds to the noise is part of the MCSE.

    References
    ----------
    Plante, J.-F. (2009). About an adaptively weighted Kaplan-Meier estimate. Lifetime Data
    Analysis 15, 295-315.

    Examples
    --------
    >>> from simkm.measures import Area
    >>> Area(horizons=[1, 2])
    Area(horizons=(1.0, 2.0))
    """

    horizons: tuple[Positive, ...]
    nodes: Count = 48

    def _check(self) -> None:
        if not self.horizons or self.nodes > 2000:
            raise InputError("give at least one horizon, and at most 2000 nodes")

    def _variables(self, outline: Outline) -> Iterator[Variable]:
        dimensions, words = ("estimator", "horizon"), "integrated absolute error"
        area = Variable(
            "area",
            "Integrated absolute error",
            words,
            dimensions,
            subject="the survival curves",
            left_out=("area_undefined",),
            shown_in=("table",),
            rank=40,
        )
        yield area
        yield replace(
            area,
            name="area_ratio",
            heading="Integrated-error ratio",
            long_name=f"{words}, over the reference's",
            nominal=1,
            is_paired=True,
            shown_in=EVERYWHERE,
        )
        lacking = f"replicates left out of the {words}"
        yield count("area_undefined", lacking, dimensions, bears_on="integrated error")

    def _outline(self, comparison: Comparison) -> Any:
        """The truth at the nodes."""
        truth = comparison.true_values_at(_quadrature(self.horizons, self.nodes)[0])
        if np.isnan(truth).all():
            raise InputError("it needs the true curve: give truth an entry survival")
        return truth.tolist()

    def _questions(self, outline: Outline) -> list[Asked]:
        return [Asked(CurveValues(_quadrature(self.horizons, self.nodes)[0], outline.level))]

    def _read(self, answered: Answered) -> dict[str, Floats]:
        times, weights, firsts = _quadrature(self.horizons, self.nodes)
        [(question, _)] = self._questions(answered.outline)
        errors = answered.stacked(question, "values", times.size)
        errors -= np.array(answered.outline.extras[self.kind])[:, None]
        np.abs(errors, out=errors)
        errors *= weights
        # Row by row, so that the order of a sum cannot depend on the number of rows.
        stretches = np.add.reduceat(np.ascontiguousarray(errors), firsts, axis=-1)
        return {"area": stretches.cumsum(axis=-1)}

    def _tally(self, readings: Readings, outline: Outline, first: int) -> Totals:
        areas = readings.arrays["area"]
        return {"area": Moments.of(areas), "pairs": Pairs.of(areas, outline.references)}

    def _report(self, totals: Totals, outline: Outline, replicates: int) -> Variables:
        ratio, unpaired = _ratio(totals["pairs"], outline, replicates)
        return Variables({"horizon": np.unique(self.horizons)}).add(
            "estimator",
            "horizon",
            area=totals["area"].mean(),
            area_ratio=ratio,
            area_undefined=replicates - totals["area"].count,
            area_ratio_undefined=unpaired,
        )

    def _floats_at_work(self, outline: Outline, rows: int) -> float:
        return 3 * rows * (self.nodes + 4 * len(self.horizons))


@lru_cache(maxsize=16)
def _quadrature(horizons: tuple[float, ...], nodes: int) -> tuple[Floats, Floats, Ints]:
    """Times, weights, and where each stretch between two horizons begins among them."""
    edges = np.unique([0.0, *horizons])
    times, weights = [], []
    for begin, length in zip(edges, np.diff(edges), strict=False):
        x, w = np.polynomial.legendre.leggauss(max(4, round(nodes * length / edges[-1])))
        times.append(begin + length * (x + 1) / 2)
        weights.append(length * w / 2)
    firsts = np.cumsum([0, *map(len, times[:-1])])
    return np.concatenate(times), np.concatenate(weights), firsts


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
