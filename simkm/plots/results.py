"""Figures of any study's result."""

import math
from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from simkm.plots.style import GREY, estimator_style, estimator_styles, literal, panels

_PANELS_A_PAGE, _ROWS_A_PAGE = 12, 30
_MARKERS = "osD^"
# Variable: (axis label, the value that needs no remark).
_LABELS: dict[str, tuple[str, float | None]] = {
    "mean": ("Mean estimate of S(t)", None),
    "bias": ("Bias", 0),
    "variance": ("Variance", None),
    "rmse": ("Root MSE", None),
    "mse_ratio": ("MSE over the reference's", 1),
    "pitman": ("Pitman closeness to the reference", 0.5),
    "coverage": ("Coverage", None),
    "interval_length": ("Mean length of the interval", None),
    "area_ratio": ("Integrated absolute error over the reference's", 1),
    "quantile_mse_ratio": ("MSE of the quantile over the reference's", 1),
    "weight": ("Mean weight", None),
    "rejection_rate": ("Rejection rate", None),
    "estimate_bias": ("Bias", 0),
    "estimate_coverage": ("Coverage", None),
}


def default_variables(result: Any) -> list[str]:
    names = [name for name in _LABELS if name in result and np.isfinite(result[name]).any()]
    # A ratio needs an estimator besides the reference.
    return [x for x in names if result.sizes["estimator"] > 1 or not x.endswith("_ratio")]


def selections(array: Any, *without: str) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each combination of an array's labels that holds a number: in words, and for `sel`."""
    dimensions = [name for name in array.dims if name not in without]
    for labels in product(*(array[name].values.tolist() for name in dimensions)):
        where = dict(zip(dimensions, labels, strict=True))
        if array.sel(where).notnull().any() or not without:
            varying = {k: v for k, v in where.items() if array.sizes[k] > 1} or where
            words = (v if isinstance(v, str) else f"{k} = {v:g}" for k, v in varying.items())
            yield literal(", ".join(words)), where


def with_error(ax: Axes, data: Any, x: str, name: str, **style: Any) -> None:
    """A line, in a band of two Monte-Carlo standard errors on each side."""
    shown = np.isfinite(data[name].values)
    at, values = data[x].values[shown], data[name].values[shown]
    style.setdefault("marker", "o" if at.size == 1 else "")
    (line,) = ax.plot(at, values, **style)
    if f"{name}_mcse" in data:
        margin, colour = 2 * data[f"{name}_mcse"].values[shown], line.get_color()
        ax.fill_between(at, values - margin, values + margin, color=colour, alpha=0.2, lw=0)


def draw_estimators(ax: Axes, data: Any, name: str, labels: Sequence[str] | None = None) -> None:
    """One variable against time, at one design point. The mean comes with the truth and bands."""
    styles = estimator_styles(data["estimator"].values.tolist())
    for label in labels or styles:
        own = data.sel(estimator=label)
        if name == "mean" and "band_lower" in own:
            band = own[["band_lower", "band_upper"]].dropna("time")
            limits = band["band_lower"], band["band_upper"]
            ax.fill_between(band["time"], *limits, color=styles[label]["color"], alpha=0.15, lw=0)
        if own[name].notnull().any():
            with_error(ax, own, "time", name, **styles[label])
    if name == "mean":
        truth = data["truth"].dropna("time", how="all").transpose("time", ...)
        lines = ax.plot(truth["time"], truth, **estimator_style("truth"))
        for line in lines[1:]:
            line.set_label("_repeated")


def shared_legend(figure: Figure) -> None:
    """One legend above all panels."""
    entries: dict[str, Any] = {}
    for ax in figure.axes:
        handles, labels = ax.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    if entries:
        columns = min(len(entries), max(2, int(figure.get_figwidth() / 1.5)))
        options: Any = {"loc": "outside upper center", "frameon": False, "fontsize": 9}
        figure.legend(entries.values(), entries.keys(), ncols=columns, **options)


def draw_variable(result: Any, name: str) -> Iterator[Figure]:
    """Curves in time with a panel for each design point, or else a chart of dots; in pages."""
    if "estimator" not in result[name].dims:
        own = [x for x in (name, f"{name}_mcse") if x in result]
        result = result[own].expand_dims(estimator=[name])
    against_time = "time" in result[name].dims and result[name].count("time").max() > 1
    places = list(selections(result[name], "estimator", *["time"] * bool(against_time)))
    size = _PANELS_A_PAGE if against_time else _ROWS_A_PAGE
    for first in range(0, len(places), size):
        draw = _draw_panels if against_time else _draw_dots
        figure = draw(result, name, places[first : first + size])
        shared_legend(figure)
        yield figure


def _draw_panels(result: Any, name: str, places: Sequence[tuple[str, Any]]) -> Figure:
    label, neutral = _LABELS.get(name, (name, None))
    columns = 2 if len(places) == 4 else min(3, len(places))
    figure, axes = panels(math.ceil(len(places) / columns), columns)
    for ax, (title, where) in zip(axes.flat, places, strict=False):
        draw_estimators(ax, result.sel(where), name)
        if neutral is not None:
            ax.axhline(neutral, color=GREY, lw=0.8, zorder=1)
        if name.endswith("_ratio") and result[name].sel(where).max() > 10:
            ax.set_yscale("log")
        ax.set_title(title, fontsize=9, wrap=True)
        ax.set(xlabel="Time", ylabel=label)
    for ax in axes.flat[len(places) :]:
        ax.remove()
    return figure


def _draw_dots(result: Any, name: str, places: Sequence[tuple[str, Any]]) -> Figure:
    label, neutral = _LABELS.get(name, (name, None))
    measured = [
        x for x in result["estimator"].values if result[name].sel(estimator=x).notnull().any()
    ]
    styles = estimator_styles(map(str, measured))
    figure, axes = panels(size=(8, 1.4 + len(places) * (0.2 + 0.07 * len(styles))))
    ax = axes[0, 0]
    for i, (estimator, style) in enumerate(styles.items()):
        rows = [result.sel(estimator=estimator).sel(where) for _, where in places]
        values = [float(row[name]) for row in rows]
        errors = [2 * float(row.get(f"{name}_mcse", 0)) for row in rows]
        height = np.arange(len(rows)) + 0.7 * ((i + 0.5) / len(styles) - 0.5)
        marker = {"marker": _MARKERS[i % len(_MARKERS)], "markersize": 4, "linestyle": ""}
        ax.errorbar(values, height, xerr=errors, **style | marker)
    if neutral is not None:
        ax.axvline(neutral, color=GREY, lw=0.8, zorder=1)
    ax.set_yticks(range(len(places)), [title for title, _ in places])
    ax.set(xlabel=f"{label}, with two Monte-Carlo errors", ylim=(len(places) - 0.5, -0.5))
    return figure
