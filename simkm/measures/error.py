"""Bias, variance and mean errors: of curves here, and of any other estimates by the same parts."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from simkm.core.arrays import Floats, Ints
from simkm.parts.measure import Measure, Variables
from simkm.parts.measuring.comparison import Outline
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
    mse_ratio, unpaired = paired_ratio(totals["squared_pairs"], outline, replicates)
    variables = {
        "mean": mean,
        "bias": Simulated(mean.value - truth, np.where(np.isnan(truth), np.nan, mean.mcse)),
        "variance": values.variance(),
        "mse": mse,
        "rmse": mse.root(),
        "mae": totals["absolute"].mean(),
        "mse_ratio": mse_ratio,
        "mae_ratio": paired_ratio(totals["absolute_pairs"], outline, replicates)[0],
        "undefined": replicates - values.count,
        "ratio_undefined": unpaired,
    }
    named = {prefix + name: variable for name, variable in variables.items()}
    return named | {_empirical_se(prefix): values.variance().root()}


def paired_ratio(pairs: Pairs, outline: Outline, replicates: int) -> tuple[Simulated, Floats]:
    """The ratio where it has sense, and the replicates that it leaves out."""
    formed = outline.comparable & (pairs.count > 0)
    return pairs.ratio().where(formed), np.where(formed, replicates - pairs.count, np.nan)


def add_truth(variables: Variables, name: str, dimension: str, truth: Floats) -> Variables:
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
        variables = add_truth(Variables(outline.coords), "truth", outline.axis, outline.truth)
        errors = report_errors(totals, outline, outline.truth, replicates)
        return variables.add("estimator", outline.axis, **errors)

    def _curves_reported(self, outline: Outline, replicates: int) -> float:
        return 21
