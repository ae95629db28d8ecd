"""Lines and legends for figures that are composed by hand from a result, as the papers' are."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import product
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from simkm.plots.style import estimator_style, estimator_styles, literal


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


def legend_entries(axes: Iterable[Axes], last: Collection[str] = ()) -> dict[str, Any]:
    """Each label once, with its handle."""
    entries: dict[str, Any] = {}
    for ax in axes:
        handles, labels = ax.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    return dict(sorted(entries.items(), key=lambda entry: entry[0] in last))


def shared_legend(figure: Figure, last: Collection[str] = ()) -> None:
    """One legend above all panels."""
    if entries := legend_entries(figure.axes, last):
        # Long labels get fewer columns.
        inches = max(1.5, 0.6 + 0.07 * max(map(len, entries)))
        columns = min(len(entries), max(1, int(figure.get_figwidth() / inches)))
        options: Any = {"loc": "outside upper center", "frameon": False, "fontsize": 9}
        figure.legend(entries.values(), entries.keys(), ncols=columns, **options)
