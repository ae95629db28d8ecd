"""A measure as lollipops: a row for each design, and a stem from the value that is no surprise."""

from functools import partial

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from simkm.reports.figures.chart import Chart, Facet, wrapped
from simkm.reports.figures.marks import (
    Plotted,
    design_keys,
    estimands,
    label_once,
    open_marks,
    write_share,
)
from simkm.reports.numbers import Numbers
from simkm.reports.stored import METHODS
from simkm.reports.text import percent, place

_LABEL_WIDTH = 44


def lollipops(numbers: Numbers, name: str) -> Chart:
    plotted, keys, parts = Plotted(numbers, name), design_keys(numbers), estimands(numbers)
    # With a single design, each method gets the row.
    marks = len(plotted.series) if keys else 1
    keys = keys or [key for key in METHODS if key in numbers.keys]
    rows = pd.Series(numbers.ranks(keys), numbers.labels.index)
    names = [wrapped(place(labels), _LABEL_WIDTH) for labels, _ in numbers.split(keys)]
    lines = [line for name in names for line in name.splitlines()]
    row_height = max(0.1 + 0.13 * marks, 0.2 * len(lines) / len(names))
    left_out = "Open marks lack some replicates, whose share stands at the right."
    return Chart(
        *plotted.words("Bars span", left_out),
        [Facet(title, partial(_draw, plotted, part, rows, names, marks)) for title, part in parts],
        columns=2 if len(parts) == 4 else min(3, len(parts)),
        size=(4.6 if len(parts) == 1 else 3.0, 0.7 + len(names) * row_height),
        margin=0.1 + 0.07 * max(map(len, lines), default=0),
        values="x",
        always_shared=plotted.entry.is_share,
    )


def _draw(
    plotted: Plotted, panel: Numbers, places: pd.Series, names: list[str], marks: int, ax: Axes
) -> None:
    """Each row has room for `marks` methods."""
    ax.set(xlabel=plotted.axis_label, xscale=plotted.scale, ylim=(len(names) - 0.5, -0.5))
    if plotted.scale == "linear":
        # A narrow panel has room for few ticks.
        most = max(4, int(1.5 * ax.bbox.width / ax.figure.dpi))
        ax.xaxis.set_major_locator(MaxNLocator(most, steps=[1, 2, 2.5, 5, 10]))
        ax.margins(x=0.1)
    ax.set_yticks(range(len(names)), names)
    ax.tick_params(axis="y", length=0)
    ax.grid(False, axis="y")
    for row in range(1, len(names), 2):
        ax.axhspan(row - 0.5, row + 0.5, color="0.96", lw=0, zorder=0)
    for i, rows, style in plotted.within(panel):
        rows = rows.assign(y=places[rows.index] + 0.8 * ((i % marks + 0.5) / marks - 0.5))
        y, value, margin, colour = rows["y"], rows["value"], rows["margin"], style["color"]
        # Where a truth or a level is not known, a stem from 0 would look like an error.
        foot = 0 if plotted.entry.nominal is None else rows["baseline"].fillna(value)
        ax.hlines(y, foot, value, color=colour, lw=0.7, alpha=0.6)
        ax.hlines(y, value - margin, value + margin, color=colour, lw=3.5, alpha=0.4)
        ax.plot(value, y, markersize=4.5, **label_once(ax, style, linestyle=""))
        baseline = label_once(ax, plotted.baseline_style)
        if plotted.has_one_baseline(panel):
            ax.axvline(rows["baseline"].max(), **baseline)
        elif rows["baseline"].notna().any():
            ax.plot(rows["baseline"], y, **label_once(ax, baseline, marker="|", linestyle=""))
        _mark_left_out(ax, rows[rows["left_out"] > 0], style)
    if (plotted.frame["left_out"][panel.labels.index] > 0).any():
        write_share(ax, "left\nout", (1, 1), (3, 9), "0.25", xycoords="axes fraction")


def _mark_left_out(ax: Axes, rows: pd.DataFrame, style: dict) -> None:
    open_marks(ax, rows["value"], rows["y"], style)
    where = {"xycoords": ("axes fraction", "data")}
    for row in rows.itertuples():
        write_share(ax, percent(row.left_out), (1, row.y), (3, 0), style["color"], **where)
