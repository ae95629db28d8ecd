"""Many designs along one axis, in the order of nested loops (Rücker and Schwarzer, 2014)."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from mpl_toolkits.axes_grid1 import make_axes_locatable

from simkm.plots.style import GREY
from simkm.reports.figures.chart import PANELS_A_PAGE, Chart, Facet, wrapped
from simkm.reports.figures.marks import Plotted, design_keys, estimands, label_once
from simkm.reports.numbers import Numbers
from simkm.reports.text import distinct_labels

# In inches: a panel's width, the height of a factor's steps, and that of the shares left out.
_WIDTH, _FACTOR, _LEFT_OUT = 9.5, 0.42, 0.5
# Characters of small type in an inch.
_DENSITY = 20
_MOST_DIVIDERS = 20


def nested_loop(numbers: Numbers, name: str) -> Chart:
    plotted, keys, parts = Plotted(numbers, name), design_keys(numbers), estimands(numbers)
    # Long runs of the inner loop show its trend, and a loop of two levels would only zigzag.
    keys.sort(key=lambda key: 0 if key == "scenario" else numbers.labels[key].nunique())
    places = pd.Series(numbers.ranks(keys), numbers.labels.index)
    designs = numbers.labels[keys].set_index(places).groupby(level=0).first()
    facets = []
    for i, (title, part) in enumerate(parts):
        with_key = i == len(parts) - 1 or (i + 1) % PANELS_A_PAGE == 0
        extra = _FACTOR * len(keys) * with_key + _LEFT_OUT * _leaves_out(plotted, part)
        draw = partial(_draw, plotted, part, places, designs, with_key)
        facets.append(Facet(title, draw, extra))
    strip = "The strip beneath gives the share of the replicates left out."
    caption, notes = plotted.words("Shading spans", strip)
    notes.insert(0, f"Each step is one of {len(designs)} designs, whose factors stand below.")
    for key, levels in designs.items():
        # Such a list is too long to stand whole beside its steps.
        if len(named := ", ".join(distinct_labels(levels).values())) > _DENSITY * _WIDTH / 2:
            notes.append(f"From left to right, {key} is {named}.")
    size = _WIDTH, 3.2 if len(parts) == 1 else 1.9
    return Chart(caption, notes, facets, 1, size, always_shared=plotted.entry.is_share)


def _leaves_out(plotted: Plotted, panel: Numbers) -> bool:
    return bool((plotted.frame["left_out"][panel.labels.index] > 0).any())


def _draw(
    plotted: Plotted,
    panel: Numbers,
    places: pd.Series,
    designs: pd.DataFrame,
    with_key: bool,
    ax: Axes,
) -> None:
    ax.set(ylabel=plotted.axis_label, yscale=plotted.scale, xlim=(0, len(designs)), xticks=[])
    divider, edges = make_axes_locatable(ax), np.arange(len(designs) + 1).repeat(2)[1:-1]
    axes, strip, inches = [ax], None, ax.bbox.width / ax.figure.dpi
    if _leaves_out(plotted, panel):
        strip = divider.append_axes("bottom", _LEFT_OUT - 0.1, pad=0.1, sharex=ax)
        strip.spines[["top", "right"]].set_visible(False)
        strip.yaxis.set_major_formatter(lambda share, _: f"{100 * share:.3g}%")
        strip.set_ylim(0, 1.1 * plotted.frame["left_out"].max())
        strip.locator_params(axis="y", nbins=2)
        strip.tick_params(labelsize=7)
        strip.text(1, 0.95, "Left out", transform=strip.transAxes, fontsize=8, ha="right", va="top")
        axes.append(strip)
    for _, rows, style in plotted.within(panel):
        steps = rows.set_index(places[rows.index]).reindex(designs.index.repeat(2))
        value, margin = steps["value"], steps["margin"]
        line: dict[str, Any] = style | {"marker": "", "lw": 1.1}
        ax.plot(edges, value, **line)
        ax.fill_between(edges, value - margin, value + margin, fc=line["color"], alpha=0.15, lw=0)
        if steps["baseline"].notna().any():
            ax.plot(edges, steps["baseline"], **label_once(ax, plotted.baseline_style))
        if strip is not None:
            strip.plot(edges, steps["left_out"], **dict(line, label=None))
    if with_key and designs.columns.size:
        height = _FACTOR * designs.columns.size
        axes.append(divider.append_axes("bottom", height - 0.05, pad=0.05, sharex=ax))
        _draw_factors(axes[-1], designs, edges, int(_DENSITY * inches))
    for own in axes if designs.columns.size > 1 else ():
        starts = _starts(designs.iloc[:, 0])[1:]
        for start in starts if len(starts) <= _MOST_DIVIDERS else ():
            own.axvline(start, color="0.85", lw=0.7, zorder=0)


def _starts(levels: pd.Series) -> Any:
    return np.flatnonzero(levels != levels.shift())


def _draw_factors(ax: Axes, designs: pd.DataFrame, edges: Any, room: int) -> None:
    """A staircase for each factor, with its levels on the steps if they fit, or else in a list."""
    ax.set_ylim(-designs.columns.size, 0)
    ax.axis("off")
    for row, (name, levels) in enumerate(designs.items()):
        codes, unique = pd.factorize(levels)
        texts, starts = distinct_labels(unique.tolist()), _starts(levels)
        heights = -row - 0.95 + 0.25 * codes / max(codes.max(), 1)
        ax.plot(edges, heights.repeat(2), color=GREY, lw=0.9)
        widths = np.diff([*starts, len(levels)])
        fit = max(map(len, texts.values())) <= room * widths.min() / len(levels)
        for start, width in zip(starts, widths, strict=True) if fit else ():
            text = wrapped(texts[levels.iloc[start]], 1000)
            ax.text(start + width / 2, heights[start] + 0.03, text, fontsize=6.5, ha="center")
        heading = str(name) if fit else f"{name}: {', '.join(texts.values())}"
        shortened = heading if len(heading) <= 0.8 * room else f"{heading[: int(0.8 * room)]}..."
        ax.text(0, -row - 0.1, wrapped(shortened, 1000), fontsize=8, va="top", weight="bold")
