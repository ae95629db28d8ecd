"""The six figures of Grama, Tricot and Petiot."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from simkm.estimators import AdaptiveTailCurve
from simkm.lifetimes import Lifetime
from simkm.papers.drawing import (
    GREY,
    LINES,
    VERMILION,
    draw_estimators,
    legend,
    panels,
    shades,
    shared_legend,
    with_error,
)

_CASES = {
    "case_1": "Case 1: light censoring in the tail",
    "case_2": "Case 2: heavy censoring in the tail",
}


def pbc_curves(arms: Mapping[str, Any]) -> Figure:
    figure, axes = panels(1, 2, sharey=True, size=(8, 3.5))
    for ax, estimator in zip(axes[0], ("km", "sakm"), strict=True):
        style = LINES[estimator]
        for name, label, dashes in (("dpca", "DPCA", "-"), ("placebo", "Placebo", "--")):
            curve, colour = getattr(arms[name], estimator), style["color"]
            curve.plot(ax, until=7300, label=label, color=colour, linestyle=dashes, lw=1.3)
            ax.plot(curve.last_time, curve.survival(curve.last_time), "o", color=colour, ms=5)
            if estimator == "sakm":
                ax.plot(curve.threshold, curve.survival(curve.threshold), "k^", ms=5)
        ax.set(title=style["label"], xlabel="Days", ylim=(0, 1.02), xlim=(0, 7300))
        legend(ax)
    axes[0, 1].set_ylabel("")
    return figure


def _errors_and_ratio(above: Axes, below: Axes, result: Any, title: str) -> None:
    ratio = np.sqrt(result["mse_ratio"])
    result = result.assign(ratio=ratio, ratio_mcse=result["mse_ratio_mcse"] / (2 * ratio))
    draw_estimators(above, result, "rmse")
    draw_estimators(below, result, "ratio")
    above.set(title=title, ylabel="Root MSE", ylim=(0, None))
    below.set(xlabel="Time", ylabel="Root MSE over KM's", ylim=(0, None))


def gamma_errors(result: Any, lifetime: Lifetime) -> Figure:
    figure, axes = panels(2, 2, sharex=True)
    for (above, below), n in zip(axes.T, (20, 500), strict=True):
        _errors_and_ratio(above, below, result.sel(n=n), f"n = {n}")
    for ax in axes.flat:
        ax.axvline(lifetime.quantile(0.99), color=GREY, ls=":", label="0.99 quantile")
    shared_legend(figure)
    return figure


def errors_by_critical_value(result: Any) -> Figure:
    figure, axes = panels(2, 2, sharex=True, sharey="col", size=(9, 6.2))
    result = result.squeeze("n")
    for row, values in zip(axes, (range(1, 6), range(5, 13)), strict=True):
        for ax, rate in zip(row, result["censoring_rate"].values, strict=True):
            own = result.sel(censoring_rate=rate)
            draw_estimators(ax, own.isel(critical_value=0), "rmse", ["km", "exponential"])
            for value, style in zip(values, shades(VERMILION, len(values)), strict=True):
                sakm = own["rmse"].sel(estimator="sakm", critical_value=value)
                ax.plot(own["time"], sakm, label=f"SAKM, D = {value}", lw=1.2, **style)
            censored = own["censored_fraction"].max().item()
            ax.set(title=f"Censoring rate {rate:g} ({censored:.0%} censored)", ylabel="Root MSE")
        legend(row[-1], loc="center left", bbox_to_anchor=(1, 0.5))
    for ax in axes[-1]:
        ax.set(xlabel="Time", ylim=(0, None))
    return figure


def cauchy_errors(result: Any) -> Figure:
    figure, axes = panels(2, 2, sharex=True)
    for (above, below), (case, title) in zip(axes.T, _CASES.items(), strict=True):
        _errors_and_ratio(above, below, result.sel(scenario=case).squeeze("n"), title)
    shared_legend(figure)
    return figure


def cauchy_bands(result: Any) -> Figure:
    figure, axes = panels(2, 2, sharex=True)
    for (above, below), (case, title) in zip(axes.T, _CASES.items(), strict=True):
        own = result.sel(scenario=case).squeeze("n")
        draw_estimators(above, own, "mean", ["km", "sakm"])
        own = own.assign(
            square=own["bias"] ** 2, square_mcse=2 * abs(own["bias"]) * own["bias_mcse"]
        )
        for estimator in ("km", "sakm"):
            style = LINES[estimator]
            for name, words, dashes in (
                ("square", "squared bias", "-"),
                ("variance", "variance", ":"),
            ):
                line = style | {"label": f"{style['label']}, {words}", "linestyle": dashes}
                with_error(below, own.sel(estimator=estimator), "time", name, **line)
        above.set(title=title, ylabel="Survival probability")
        below.set(xlabel="Time", ylabel="Squared bias and variance")
    legend(axes[0, 0])
    legend(axes[1, 1])
    return figure


def scan(fit: AdaptiveTailCurve) -> Figure:
    figure, axes = panels(1, 2, size=(8, 3.3))
    for ax in fit.plot_scan(list(axes[0])):
        ax.set_xlabel(f"{ax.get_xlabel()} (days)")
    return figure
