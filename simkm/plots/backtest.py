"""Predictions from follow-up that was cut short, against the curve that was later observed."""

from collections.abc import Mapping, Sequence
from textwrap import fill
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from simkm.core.arrays import Floats
from simkm.core.notes import printable
from simkm.plots.style import BLACK, GREY, distinct_styles, literal, panels

_BAND: dict[str, Any] = {"color": BLACK, "alpha": 0.12, "linewidth": 0}
_POINTS = 1500


class CutPanel(NamedTuple):
    # None if there are no groups.
    group: Any
    share: float
    observed: Any
    origin: float
    # From the cut on.
    grid: Floats
    # By the estimator's label, as (survival, lower or upper; grid).
    predictions: Mapping[str, Floats]


def draw_backtest(rows: Sequence[Sequence[CutPanel]], compared: slice, level: float) -> Figure:
    """`compared` picks the times of comparison from a panel's grid."""
    styles = distinct_styles(list(rows[0][0].predictions))
    columns = len(rows[0])
    size = max(6.5, 4.4 * columns), 1.0 + 3.2 * len(rows)
    figure, axes = panels(len(rows), columns, size=size, sharey="row")
    for row, row_of_axes in zip(rows, axes, strict=True):
        for panel, ax in zip(row, row_of_axes, strict=True):
            _draw_observed(ax, panel, level)
            _draw_predictions(ax, panel, compared, styles)
        given = f", given survival to {row[0].origin:.6g}" if row[0].origin else ""
        row_of_axes[0].set_ylabel(f"Survival{given}")
    for ax in axes[-1]:
        ax.set_xlabel("Time")
    keys = [
        Line2D([], [], color=BLACK, label="Observed (KM, uncut)"),
        Patch(label=f"Its {100 * level:g}% interval", **_BAND),
        *(Line2D([], [], **style) for style in styles.values()),
    ]
    longest = max(len(str(key.get_label())) for key in keys)
    fitting = max(1, int(size[0] / (0.6 + 0.07 * longest)))
    figure.legend(
        handles=keys, loc="outside upper center", ncols=fitting, frameon=False, fontsize=8.5
    )
    return figure


def _draw_observed(ax: Axes, panel: CutPanel, level: float) -> None:
    times = np.linspace(panel.origin, panel.grid[-1], _POINTS)
    ax.step(times, panel.observed.survival(times), where="post", color=BLACK, linewidth=1.1)
    lower, upper = panel.observed.confidence_interval(times, level)
    ax.fill_between(times, lower, upper, step="post", **_BAND)
    ax.axvline(panel.grid[0], color=GREY, linewidth=0.8)
    title = f"Cut after {100 * panel.share:g}% of the deaths"
    if panel.group is not None:
        title = f"{literal(fill(printable(panel.group), 45))}\n{title}"
    ax.set_title(title, loc="left", fontsize=10)


def _draw_predictions(
    ax: Axes, panel: CutPanel, compared: slice, styles: Mapping[str, Any]
) -> None:
    """Each curve, with its intervals side by side at the times of comparison."""
    gap = (panel.grid[-1] - panel.grid[0]) * min(0.025, 0.2 / len(styles))
    for i, (label, (survival, lower, upper)) in enumerate(panel.predictions.items()):
        ax.plot(panel.grid, survival, linewidth=1.3, **styles[label])
        beside = panel.grid[compared] + gap * (i - (len(styles) - 1) / 2)
        colour = styles[label]["color"]
        ax.vlines(beside, lower[compared], upper[compared], color=colour, linewidth=1, alpha=0.7)
        ax.plot(beside, survival[compared], "o", color=colour, markersize=2.5)
