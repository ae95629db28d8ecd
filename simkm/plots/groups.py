"""The fitted curves of several groups above their numbers at risk, and the groups' scans."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from simkm.core.arrays import Bools, Floats
from simkm.core.notes import printable
from simkm.plots.style import BLACK, PALETTE, estimator_style, legend, literal, panels

# Colour tells the groups apart here, so dashes must tell the estimators.
_LINES: dict[str, dict[str, Any]] = {
    "km": {"linestyle": "-", "linewidth": 1.3},
    "sakm": {"linestyle": (0, (4, 2)), "linewidth": 1.3},
    "sfkm": {"linestyle": "-.", "linewidth": 1.0},
    "averaged": {"linestyle": (0, (8, 1.5, 1, 1.5, 1, 1.5)), "linewidth": 1.3},
    "smoothed": {"linestyle": "-", "linewidth": 0.6},
    "weighted": {"linestyle": ":", "linewidth": 1.3},
}
# The palette that suits colour blindness, and then what else can be told from it.
_COLOURS = (*PALETTE, "saddlebrown", "indigo", "olive", "crimson")
_CENSORED: dict[str, Any] = {"linestyle": "", "marker": "|", "markersize": 5, "mew": 0.7}
_THRESHOLD: dict[str, Any] = {"linestyle": "", "marker": "o", "markersize": 5, "mfc": "white"}
_BAND: dict[str, Any] = {"alpha": 0.12, "linewidth": 0}
# More bands than these would hide one another.
_MOST_BANDS = 3
# Times closer than this share of the axis look alike.
_RESOLUTION = 1 / 2000
_LONGEST_LABEL = 30


class Group(NamedTuple):
    label: str
    time: Floats
    event: Bools
    # By the estimator's label; "km" is always there.
    curves: Mapping[str, Any]


def survival_figure(
    groups: Sequence[Group], end: float, ticks: list[float], unit: str, level: float, method: str
) -> Figure:
    """Curves up to `end`, with censoring marks, KM's intervals and the numbers at risk."""
    heights = [3.6, 0.2 * len(groups)]
    figure, axes = panels(2, 1, size=(7, 1.3 + sum(heights)), height_ratios=heights)
    ax, below = axes[:, 0]
    banded = len(groups) <= _MOST_BANDS
    for index, group in enumerate(groups):
        _draw_group(ax, group, _colour(index), end, (level, method) if banded else None)
    for each in (ax, below):
        each.set(xlim=(-0.02 * end, 1.02 * end), xticks=ticks)
    title = "Time" if unit.casefold() == "time" else f"Time ({_shown(unit).lstrip()})"
    ax.set(ylim=(-0.02, 1.02), xlabel=title, ylabel="Survival probability")
    _draw_at_risk(below, groups, ticks)

    named = [Line2D([], [], color=_colour(i), label=_shown(g.label)) for i, g in enumerate(groups)]
    if len(groups) > 1:
        legend(ax, handles=named, ncols=1 + len(groups) // 9, loc=_free_corner(groups, end))
    keys = _keys(groups, level if banded else None)
    columns = len(keys) if len(keys) <= 5 else 4
    figure.legend(
        handles=keys, loc="outside upper right", ncols=columns, frameon=False, fontsize=8.5
    )
    return figure


def scan_figure(groups: Sequence[Group]) -> Figure:
    """SAKM's two statistics, in one row for each group."""
    figure, axes = panels(len(groups), 2)
    for group, row in zip(groups, axes, strict=True):
        group.curves["sakm"].plot_scan(row)
        # Above the axes, where the lines that cross a whole panel cannot strike them through.
        for ax in row:
            if ax.get_legend():
                legend(ax, loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0)
        if len(groups) > 1:
            row[0].set_title(_shown(group.label), loc="left", fontsize=10, pad=20)
    return figure


def _colour(index: int) -> str:
    return _COLOURS[index % len(_COLOURS)]


def _shown(label: str) -> str:
    text = printable(label)
    return literal(text if len(text) <= _LONGEST_LABEL else f"{text[: _LONGEST_LABEL - 1]}\u2026")


def _distinct(times: Floats, end: float) -> Floats:
    """In order, and no more of them than a page can show."""
    times = np.unique(times)
    return times[np.diff(np.floor(times / end / _RESOLUTION), append=np.inf) > 0]


def _draw_group(
    ax: Axes, group: Group, colour: str, end: float, band: tuple[float, str] | None
) -> None:
    km, deaths = group.curves["km"], _distinct(group.time[group.event], end)
    steps = np.concatenate([[0], deaths, [km.last_time]])
    ax.step([0, *steps], [1, *km.survival(steps)], where="post", color=colour, **_LINES["km"])
    if band is not None:
        lower, upper = km.confidence_interval(steps, *band)
        ax.fill_between(steps, lower, upper, step="post", color=colour, **_BAND)
    censored = _distinct(group.time[~group.event], end)
    ax.plot(censored, km.survival(censored), color=colour, **_CENSORED)

    for name, curve in group.curves.items():
        # A tail is drawn from its threshold, since before that it is KM.
        begin = getattr(curve, "threshold", getattr(curve, "tail_start", 0.0))
        if name == "km" or begin is None or begin > end:
            continue
        times = np.linspace(begin, min(end, getattr(curve, "upper", end)), round(1 / _RESOLUTION))
        ax.plot(times, curve.survival(times), color=colour, **_LINES[name])
        if name == "sakm":
            ax.plot(begin, curve.survival(begin), color=colour, zorder=3, **_THRESHOLD)


def _draw_at_risk(ax: Axes, groups: Sequence[Group], ticks: list[float]) -> None:
    for row, group in enumerate(groups):
        for time, count in zip(ticks, group.curves["km"].at_risk(ticks), strict=True):
            ax.text(time, row, f"{count:,}", ha="center", va="center_baseline", fontsize=8.5)
    ax.set_yticks(range(len(groups)), [_shown(group.label) for group in groups])
    for row, label in enumerate(ax.get_yticklabels()):
        label.set_color(_colour(row))
    ax.set(ylim=(len(groups) - 0.5, -0.5), xticks=[], frame_on=False)
    ax.set_title("Number at risk", loc="left", fontsize=9)
    ax.grid(False)
    widest = max(len(f"{group.time.size:,}") for group in groups)
    ax.tick_params(length=0, labelsize=8.5, pad=2 + 2 * widest)


def _free_corner(groups: Sequence[Group], end: float) -> str:
    """Curves that fall early leave the upper right empty, and others the lower left."""
    early = [group.curves["km"].survival(end / 3) for group in groups]
    late = [group.curves["km"].survival(end * 2 / 3) for group in groups]
    return "lower left" if min(early) > 1 - max(late) else "upper right"


def _keys(groups: Sequence[Group], level: float | None) -> list[Any]:
    """What the lines and marks mean, in black."""
    fitted = [name for name in _LINES if any(name in group.curves for group in groups)]
    styles = {estimator_style(name)["label"]: _LINES[name] for name in fitted}
    styles |= {"SAKM threshold": _THRESHOLD} if "sakm" in fitted else {}
    styles["Censored"] = _CENSORED
    keys: list[Any] = [Line2D([], [], color=BLACK, label=k, **style) for k, style in styles.items()]
    if level is not None:
        keys.insert(1, Patch(color=BLACK, label=f"{100 * level:g}% interval", **_BAND))
    return keys
