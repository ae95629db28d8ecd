"""Bias, variance and mean errors: of curves, of their quantiles and of the area between curves."""

from functools import lru_cache
from typing import Any

import numpy as np

from simkm.core.arrays import Floats, Ints
from simkm.core.errors import InputError
from simkm.core.values import Count, Positive, Probability
from simkm.estimators.quantiles import QuantileRule, quantiles_by_rule
from simkm.measures.base import Fitted, Measure, Panel, Report
from simkm.measures.summaries import Moments, Pairs, Simulated, Totals


def tally_errors(values: Floats, truth: Floats, references: Ints) -> Totals:
    """Summaries of (estimator, replicate, column) estimates of an (estimator, column) truth."""
    errors = values - truth[:, None]
    np.abs(errors, out=errors)
    totals: Totals = {"value": Moments.of(values), "absolute": Moments.of(errors)}
    totals["absolute_pairs"] = Pairs.of(errors, references)
    with np.errstate(over="ignore"):
        totals["squared_pairs"] = Pairs.of(np.square(errors, out=errors), references)
    return totals


def report_errors(
    totals: Totals, truth: Floats, replicates: int, prefix: str = ""
) -> dict[str, Simulated | Floats]:
    values = totals["value"]
    mean, mse = values.mean(), values.mean_square(truth)
    variables = {
        "mean": mean,
        "bias": Simulated(mean.value - truth, np.where(np.isnan(truth), np.nan, mean.mcse)),
        "variance": values.variance(),
        "mse": mse,
        "rmse": mse.root(),
        "mae": totals["absolute"].mean(),
        "mse_ratio": totals["squared_pairs"].ratio(),
        "mae_ratio": totals["absolute_pairs"].ratio(),
        "undefined": replicates - values.count,
    }
    return {prefix + name: variable for name, variable in variables.items()}


def _add_truth(report: Report, name: str, dimension: str, truth: Floats) -> Report:
    """One truth for all, unless some curves are conditional on survival to a time."""
    if np.array_equal(truth, np.broadcast_to(truth[0], truth.shape), equal_nan=True):
        return report.add(dimension, **{name: truth[0]})
    return report.add("estimator", dimension, **{name: truth})


class Error(Measure, kind="error"):
    """Mean, bias, variance, MSE and mean absolute error by time, with ratios to the reference."""

    def _tally(self, fitted: Fitted) -> Totals:
        return tally_errors(fitted.survival, fitted.panel.truth, fitted.panel.references)

    def _report(self, totals: Totals, panel: Panel, replicates: int) -> Report:
        report = _add_truth(Report({"time": panel.times}), "truth", "time", panel.truth)
        return report.add("estimator", "time", **report_errors(totals, panel.truth, replicates))


class Quantiles(Measure, kind="quantiles"):
    """The errors of each curve's quantiles: inf{t: F(t) >= p} or, if `strict`, with >."""

    p: tuple[Probability, ...] = (0.5,)
    strict: bool = False
    rule: QuantileRule = "first"

    def _check(self) -> None:
        if self.strict and self.rule != "first":
            raise InputError("give either strict or rule=midpoint")

    def _of(self, fit: Any, last_time: Floats) -> Floats:
        if self.strict:
            return np.asarray(fit.quantile(np.unique(self.p), True))
        return quantiles_by_rule(fit, np.unique(self.p), self.rule, last_time)

    def _tally(self, fitted: Fitted) -> Totals:
        p, panel = np.unique(self.p), fitted.panel
        values = np.stack([self._of(fit, fitted.block.target.last_time) for fit in fitted.fits])
        with np.errstate(invalid="ignore"):
            return tally_errors(values, panel.true_quantiles(p), panel.references)

    def _report(self, totals: Totals, panel: Panel, replicates: int) -> Report:
        truth = panel.true_quantiles(np.unique(self.p))
        report = _add_truth(Report({"p": np.unique(self.p)}), "quantile_truth", "p", truth)
        return report.add("estimator", "p", **report_errors(totals, truth, replicates, "quantile_"))


class Area(Measure, kind="area"):
    """The area between the curve and the truth, from 0 to each horizon: the integrated error.

    The integral takes about `nodes` Gauss-Legendre nodes. A step curve is rough, but the mean
    of its absolute error is smooth, and what roughness adds to the noise is part of the MCSE.
    """

    horizons: tuple[Positive, ...]
    nodes: Count = 48

    def _check(self) -> None:
        if not self.horizons or self.nodes > 2000:
            raise InputError("give at least one horizon, and at most 2000 nodes")

    def _tally(self, fitted: Fitted) -> Totals:
        times, weights, firsts = _quadrature(self.horizons, self.nodes)
        errors = fitted.survival_at(times)
        errors -= fitted.panel.true_survival(times)[:, None]
        np.abs(errors, out=errors)
        errors *= weights
        areas = np.add.reduceat(errors, firsts, axis=-1).cumsum(axis=-1)
        return {"area": Moments.of(areas), "pairs": Pairs.of(areas, fitted.panel.references)}

    def _report(self, totals: Totals, panel: Panel, replicates: int) -> Report:
        return Report({"horizon": np.unique(self.horizons)}).add(
            "estimator",
            "horizon",
            area=totals["area"].mean(),
            area_ratio=totals["pairs"].ratio(),
            area_undefined=replicates - totals["area"].count,
        )

    def _floats_at_work(self, panel: Panel, rows: int) -> float:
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
    """How often a curve is closer to the truth than its reference; a tie counts as half."""

    def _tally(self, fitted: Fitted) -> Totals:
        errors = np.abs(fitted.survival - fitted.panel.truth[:, None])
        closer = (1 + np.sign(errors[fitted.panel.references] - errors)) / 2
        return {"closer": Moments.of(closer), "both": Moments.of(~np.isnan(closer))}

    def _report(self, totals: Totals, panel: Panel, replicates: int) -> Report:
        return Report({"time": panel.times}).add(
            "estimator", "time", pitman=totals["closer"].mean(), both_defined=totals["both"].mean()
        )
