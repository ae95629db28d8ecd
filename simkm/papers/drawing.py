"""The look of the papers' figures, in plain matplotlib."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

# From Okabe and Ito's palette, as in simkm's own figures.
BLUE, VERMILION, PURPLE, ORANGE, GREY = "#0072B2", "#D55E00", "#CC79A7", "#E69F00", "#777777"
# Keywords for `Axes.plot`, by the label in the papers' studies.
LINES: dict[str, dict[str, Any]] = {
    "truth": {"label": "Truth", "color": "black", "linestyle": ":"},
    "km": {"label": "KM", "color": BLUE, "linestyle": "--"},
    "sakm": {"label": "SAKM", "color": VERMILION, "linestyle": "-"},
    "sfkm": {"label": "SFKM", "color": "#009E73", "linestyle": "-."},
    "weighted": {"label": "Weighted KM", "color": PURPLE, "linestyle": "-"},
    "exponential": {"label": "Exponential model", "color": GREY, "linestyle": "-"},
}


def panels(
    rows: int = 1, columns: int = 1, size: tuple[float, float] = (7.4, 6.2), **sharing: Any
) -> tuple[Figure, Any]:
    """A figure, and its axes in rows and columns."""
    figure = Figure(figsize=size, layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False, subplot_kw={"axisbelow": True}, **sharing)
    for ax in figure.axes:
        ax.spines[["top", "right"]].set_visible(False)
        ax.tick_params(labelsize=9, gridOn=True, grid_color="0.92", grid_linewidth=0.6)
    return figure, axes


def shades(colour: str, count: int) -> list[dict[str, Any]]:
    """Keywords for one estimator at several settings: its colour, from light to dark."""
    scale = LinearSegmentedColormap.from_list("shades", ["white", colour, "black"], 1024)
    places = enumerate(np.linspace(0.25, 0.8, count))
    return [{"color": scale(x), "linestyle": ("-", "--", "-.", ":")[i % 4]} for i, x in places]


def legend(ax: Axes, **placement: Any) -> None:
    ax.legend(frameon=False, fontsize=8.5, **placement)


def shared_legend(figure: Figure) -> None:
    """One legend above all panels, with each label once."""
    pairs = (zip(*ax.get_legend_handles_labels(), strict=True) for ax in figure.axes)
    handles = {label: handle for own in pairs for handle, label in own}
    place: Any = "outside upper center"
    figure.legend(handles.values(), handles, loc=place, ncols=5, frameon=False, fontsize=9)


def with_error(ax: Axes, data: Any, x: str, name: str, **style: Any) -> None:
    """A line, in a band of two Monte-Carlo standard errors on each side."""
    shown = np.isfinite(data[name].values)
    at, values = data[x].values[shown], data[name].values[shown]
    (line,) = ax.plot(at, values, **style)
    margin, colour = 2 * data[f"{name}_mcse"].values[shown], line.get_color()
    ax.fill_between(at, values - margin, values + margin, color=colour, alpha=0.2, lw=0)


def draw_estimators(ax: Axes, data: Any, name: str, labels: Sequence[str] | None = None) -> None:
    """One variable against time, at one design point. The mean comes with the truth and bands."""
    for label in labels or data["estimator"].values.tolist():
        own = data.sel(estimator=label)
        if name == "mean":
            band = own[["band_lower", "band_upper"]].dropna("time")
            limits = band["band_lower"], band["band_upper"]
            ax.fill_between(band["time"], *limits, color=LINES[label]["color"], alpha=0.15, lw=0)
        if own[name].notnull().any():
            with_error(ax, own, "time", name, **LINES[label])
    if name == "mean":
        truth = data["truth"].dropna("time")
        ax.plot(truth["time"], truth, **LINES["truth"])


def save(figure: Figure, stem: Path) -> list[Path]:
    """Write a PNG and a PDF without dates, so that equal figures are equal files."""
    stem.parent.mkdir(parents=True, exist_ok=True)
    # The layout is found once, and then serves both files.
    figure.draw_without_rendering()
    figure.set_layout_engine(None)
    paths = [Path(f"{stem}.png"), Path(f"{stem}.pdf")]
    for path, dpi, date in zip(paths, (150, 300), ("Software", "CreationDate"), strict=True):
        figure.savefig(path, dpi=dpi, metadata={date: None})
    return paths
