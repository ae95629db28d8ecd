"""Plante's five figures from data and simulation. The sixth belongs to a proof."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import simkm
from simkm.estimators import WeightedCurve
from simkm.lifetimes import LifeTable
from simkm.papers.drawing import (
    BLUE,
    GREY,
    LINES,
    PURPLE,
    legend,
    panels,
    shades,
    shared_legend,
    with_error,
)

_DAYS_SHOWN, _KIDNEY_RESAMPLES = 1825, 10_000


def _in_words(group: str) -> str:
    return f"{group.replace('_', ' ').capitalize()}s"


def mean_weights(result: Any) -> Figure:
    weights = 100 * result["weight"].sel(estimator="weighted")
    figure, axes = panels(1, weights.sizes["n"], sharey=True, size=(9, 3.6))
    colours = [style["color"] for style in shades(PURPLE, 4)][::-1]
    uppers = [str(upper) for upper in weights["upper"].values]
    for ax, n in zip(axes[0], weights["n"].values, strict=True):
        bottom = np.zeros(len(uppers))
        for population, colour in zip(weights["population"].values, colours, strict=True):
            own = weights.sel(n=n, population=population).values
            options = {"color": colour, "edgecolor": "white", "linewidth": 0.6}
            bars = ax.bar(uppers, own, 0.9, bottom, label=_in_words(population), **options)
            if not bottom.any():
                ax.bar_label(bars, fmt="%.0f", label_type="center", color="white", fontsize=9)
            bottom = bottom + own
        ax.set(title=f"n = {n}", xlabel="U (years)", ylim=(0, 100))
        ax.grid(False)
    axes[0, 0].set_ylabel("Mean weight (%)")
    shared_legend(figure)
    return figure


def examples(result: Any) -> Figure:
    figure, axes = panels(2, 2, sharex=True, sharey=True)
    ages = np.linspace(0, 75, 7501)
    truth = 1 - LifeTable(column="white_male").survival(ages)
    for ax, n in zip(axes.flat, result["n"].values, strict=True):
        data = simkm.replicate(result, 0, n=n)
        curves = {
            "km": simkm.kaplan_meier(data.time, data.event),
            "weighted": simkm.weighted_km(data.populations.values(), upper=80),
        }
        ax.plot(ages, truth, **LINES["truth"])
        for name, curve in curves.items():
            estimate, style = 1 - curve.survival(ages), LINES[name]
            label = f"{style['label']}, A = {np.trapezoid(abs(estimate - truth), ages):.2f}"
            ax.plot(ages, estimate, lw=1.3, **style | {"label": label})
        ax.set(title=f"n = {n}", xlabel="Age (years)", ylabel="Distribution function")
        ax.label_outer()
        legend(ax, loc="upper left")
    return figure


def intervals(result: Any) -> Figure:
    figure, axes = panels(1, 2, size=(8.4, 3.7))
    lines = (
        ("km", "linear", "KM, Greenwood", ":"),
        ("km", "bootstrap", "KM, bootstrap", "--"),
        ("weighted", "bootstrap", "Weighted KM, bootstrap", "-"),
    )
    labels = {"interval_length": "Mean length", "coverage": "Coverage"}
    for ax, (name, label) in zip(axes[0], labels.items(), strict=True):
        for estimator, method, words, dashes in lines:
            style = LINES[estimator] | {"label": words, "linestyle": dashes, "lw": 1.3}
            with_error(
                ax,
                result.sel(estimator=estimator, interval=method).squeeze("n"),
                "time",
                name,
                **style,
            )
        ax.set(xlabel="Age (years)", ylabel=label)
    axes[0, 1].axhline(0.9, color=GREY, lw=0.8, zorder=1)
    shared_legend(figure)
    return figure


def kidney_groups(groups: Mapping[str, Any]) -> Figure:
    figure, axes = panels(size=(6, 3.9))
    ax = axes[0, 0]
    for (name, sample), style in zip(groups.items(), shades(BLUE, 4)[::-1], strict=True):
        curve = simkm.kaplan_meier(*sample)
        steps = curve.to_xarray()
        label = f"{_in_words(name)} (n = {curve.n})"
        ax.step(steps["time"], 1 - steps["survival"], where="post", label=label, **style)
    ax.set(xlabel="Days since the transplant", ylabel="Distribution function", ylim=(0, None))
    legend(ax, loc="upper left")
    return figure


def kidney_targets(groups: Mapping[str, Any], targets: Mapping[str, WeightedCurve]) -> Figure:
    figure, axes = panels(1, 2, sharey=True, size=(8.4, 3.7))
    deaths = np.concatenate([days[died == 1] for days, died in groups.values()])
    days = np.unique([0, *deaths[deaths < _DAYS_SHOWN], _DAYS_SHOWN])
    for ax, (name, weighted) in zip(axes[0], targets.items(), strict=True):
        for estimator, curve in (("km", simkm.kaplan_meier(*groups[name])), ("weighted", weighted)):
            style = LINES[estimator]
            limits = curve.confidence_interval(days, 0.9, "bootstrap", resamples=_KIDNEY_RESAMPLES)
            ax.step(days, 1 - curve.survival(days), where="post", **style)
            band = {"color": style["color"], "alpha": 0.18, "lw": 0, "step": "post"}
            ax.fill_between(days, 1 - limits[0], 1 - limits[1], **band)
        ax.set(title=_in_words(name), xlabel="Days since the transplant", xlim=(0, _DAYS_SHOWN))
    axes[0, 0].set(ylabel="Distribution function", ylim=(0, None))
    shared_legend(figure)
    return figure
