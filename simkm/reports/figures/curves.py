"""A measure as curves over time, or over a numeric factor."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from simkm.plots.style import GREY, literal
from simkm.reports.figures.chart import SHARE_KEY, Chart, Facet, columns_for
from simkm.reports.figures.marks import (
    Plotted,
    label_once,
    open_marks,
    write_share,
)
from simkm.reports.numbers import Numbers
from simkm.reports.stored import METHODS
from simkm.reports.text import label_of, listed, percent, place

# Up to this many points, a curve has a mark and an error bar at each.
_FEW_POINTS = 12
_MOST_LINES = 6
# With more points or shares left out than this in a panel, each line says only its largest.
_MOST_SHARES = 5
_X_LABELS = {"time": "Time", "probability": "True probability of death by the time"}


def dimensions_of_curves(numbers: Numbers, x: str) -> tuple[list[str], list[str]]:
    """Those that tell the lines apart, and those that tell the panels apart."""
    others = [key for key in numbers.varying() if key not in (x, *METHODS)]
    if x in numbers.stored.factors and not numbers.varying(METHODS):
        # With a single method, the lines are free to show a second factor.
        for key in numbers.varying(numbers.stored.factors):
            if key != x and numbers.labels[key].nunique() <= _MOST_LINES:
                return [*METHODS, key], [other for other in others if other != key]
    return list(METHODS), others


def curves(numbers: Numbers, name: str, x: str) -> Chart:
    by, across = dimensions_of_curves(numbers, x)
    plotted, parts = Plotted(numbers, name, by), numbers.split(across)
    dense = max(part.labels[x].nunique() for _, part in parts) > _FEW_POINTS
    left_out = "Open marks lack some replicates, whose share stands in square brackets."
    caption, notes = plotted.words("Shading spans" if dense else "Bars span", left_out)
    if len(numbers.of) > 1:
        levels = np.unique(numbers.stored.data.get(plotted.entry.band[2], np.nan))
        known = (f"{100 * level:g}%" for level in levels if np.isfinite(level))
        shares = listed(known, "or") or "the middle"
        notes.append(f"At each time, a pale band holds {shares} of the replicates' curves.")
    facets = [Facet(place(at), partial(_draw, plotted, part, x, dense)) for at, part in parts]
    columns = columns_for([labels for labels, _ in parts])
    size = (3.3, 2.6) if len(facets) <= 6 else (2.8, 2.2)
    size = size if len(facets) > 1 else (5.6, 3.4)
    return Chart(caption, notes, facets, columns, size, always_shared=plotted.entry.is_share)


def _draw(plotted: Plotted, panel: Numbers, x: str, dense: bool, ax: Axes) -> None:
    ax.set(xlabel=_X_LABELS.get(x, literal(x)), ylabel=plotted.axis_label, yscale=plotted.scale)
    if x in panel.stored.factors:
        _tick_levels(ax, np.unique(panel.labels[x]))
    shares = int((panel.of[plotted.name]["left_out"] > 0).sum())
    crowded = shares > _MOST_SHARES or panel.labels[x].nunique() > _MOST_SHARES
    if shares:
        ax.plot([], [], "o", color=GREY, markerfacecolor="white", label=SHARE_KEY)
    for i, rows, style in plotted.within(panel):
        rows = rows.assign(x=panel.labels[x]).sort_values("x")
        at, value, margin, colour = rows["x"], rows["value"], rows["margin"], style["color"]
        if len(panel.of) > 1:
            band = (panel.of[side]["value"][rows.index] for side in plotted.entry.band[:2])
            ax.fill_between(at, *band, color=colour, alpha=0.12, lw=0)
        if dense:
            ax.plot(at, value, **label_once(ax, style, marker=""))
            ax.fill_between(at, value - margin, value + margin, color=colour, alpha=0.2, lw=0)
        else:
            ax.plot(at, value, markersize=4, lw=1.3, **style)
            ax.vlines(at, value - margin, value + margin, color=colour, lw=1)
        _mark_left_out(ax, rows[rows["left_out"] > 0], style, i, crowded)
        if rows["baseline"].nunique() == 1 and not plotted.entry.is_mean:
            ax.axhline(rows["baseline"].max(), **label_once(ax, plotted.baseline_style))
        elif rows["baseline"].notna().any():
            ax.plot(at, rows["baseline"], **label_once(ax, plotted.baseline_style))


def _tick_levels(ax: Axes, levels: np.ndarray) -> None:
    """Levels that grow by factors, as sample sizes do, get a logarithmic axis."""

    def tightest(places: np.ndarray) -> float:
        return float(np.diff(places).min() / np.ptp(places))

    if levels.size > 2 and levels[0] > 0 and tightest(np.log(levels)) > 1.5 * tightest(levels):
        ax.set_xscale("log")
        ax.set_xticks([], minor=True)
    if levels.size <= 7 or ax.get_xscale() == "log":
        shown = levels[:: -(-levels.size // 7)]
        ax.set_xticks(shown, [label_of(level) for level in shown.tolist()])


def _mark_left_out(ax: Axes, rows: pd.DataFrame, style: dict, i: int, crowded: bool) -> None:
    rows = rows[rows["value"].notna()]
    open_marks(ax, rows["x"], rows["value"], style, 3 if len(rows) > _FEW_POINTS else 5)
    ax.autoscale_view()
    # The series write above and below in turns, so that close lines keep their shares apart.
    rise, largest_only = (9 + 8 * (i // 2 % 3)) * (-1) ** i, crowded and len(rows) > 1
    for row in (rows.nlargest(1, "left_out") if largest_only else rows).itertuples():
        text = f"[up to {percent(row.left_out)}]" if largest_only else f"[{percent(row.left_out)}]"
        across = ax.transLimits.transform(ax.transScale.transform((row.x, row.value)))[0]
        side, shift = ("right", -3) if across > 0.8 else ("left", 3)
        write_share(ax, text, (row.x, row.value), (shift, rise), style["color"], ha=side)
