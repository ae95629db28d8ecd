"""The trade-off in the critical value D."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from simkm.plots.style import BLUE, GREY, VERMILION, legend, literal, panels, shades


def draw_calibration(data: Any) -> Figure:
    """Rates above and errors below; the exponential law on the left, an alternative beside it."""
    laws = [("Exponential law", "false_alarm_rate", "False-alarm rate", "")]
    if "power" in data:
        laws.append(("Alternative", "power", "Power", "alternative_"))
    by_size = data.sizes["n"] > 1
    figure, axes = panels(2, len(laws) + by_size, size=(4.2 * (len(laws) + by_size) + 1, 6.2))
    designs = list(_selections(data["levels_off_at"]))
    for (title, rate, rate_name, prefix), (above, below) in zip(laws, axes.T, strict=False):
        for (label, where), style in zip(designs, shades(VERMILION, len(designs)), strict=True):
            own = data.sel(where)
            _with_error(above, own, "cutoff", rate, label=label, **style)
            _with_error(below, own, "D", f"{prefix}rmse", marker="o", markersize=3, **style)
            below.axhline(own[f"{prefix}km_rmse"], color=BLUE, ls=style["linestyle"], lw=1)
            chosen = own["critical_value"].values
            reached = np.interp(chosen, own["cutoff"], own[rate])
            above.plot(chosen, reached, "o", color=style["color"], markersize=4)
        above.set(title=title, xlabel="Critical value D", ylabel=rate_name, xlim=(0, None))
        at = f"{100 * data.attrs['quantile']:g}% quantile"
        below.set(xlabel="Critical value D", ylabel=f"Root MSE at the {at}", ylim=(0, None))
        below.set_xlim(above.get_xlim())
        below.plot([], [], color=VERMILION, marker="o", markersize=3, label="SAKM")
        below.plot([], [], color=BLUE, lw=1, label="KM")
        legend(below, loc="lower right")
    _mark_levels(axes[0, 0], data["level"].values)
    if by_size:
        _draw_by_size(figure.add_subplot(_merged(axes[:, -1])), data)
    return figure


def _mark_levels(ax: Axes, levels: Any) -> None:
    for level in levels:
        ax.axhline(level, color=GREY, ls=":", lw=1)
    ax.plot([], [], "o", color=GREY, markersize=4, label="Calibrated D")
    ax.set(yscale="log", ylim=(min(levels) / 20, 1.2))
    legend(ax, loc="lower left")


def _merged(column: Any) -> Any:
    spec = column[0].get_subplotspec()
    for ax in column:
        ax.remove()
    return spec.get_gridspec()[:, -1]


def _draw_by_size(ax: Axes, data: Any) -> None:
    data = data.sortby("n")
    lines = list(_selections(data["critical_value"].isel(n=0, drop=True)))
    for (label, where), style in zip(lines, shades(VERMILION, len(lines)), strict=True):
        _with_error(ax, data.sel(where), "n", "critical_value", label=label, marker="o", **style)
    ax.set(title="Calibrated D", xlabel="Sample size n", ylabel="Critical value D", xscale="log")
    ax.set_xticks(data["n"].values, [str(n) for n in data["n"].values], fontsize=9)
    ax.minorticks_off()
    ax.spines[["top", "right"]].set_visible(False)
    legend(ax)


def _selections(array: Any) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each combination of an array's labels: in words, and for `sel`."""
    for labels in product(*(array[name].values.tolist() for name in array.dims)):
        where = dict(zip(array.dims, labels, strict=True))
        varying = {k: v for k, v in where.items() if array.sizes[k] > 1} or where
        words = (v if isinstance(v, str) else f"{k} = {v:g}" for k, v in varying.items())
        yield literal(", ".join(words)), where


def _with_error(ax: Axes, data: Any, x: str, name: str, **style: Any) -> None:
    """A line, in a band of two Monte-Carlo standard errors on each side."""
    known = data[[name, f"{name}_mcse"]].dropna(x, subset=[name])
    values, margin = known[name].values, 2 * known[f"{name}_mcse"].values
    ax.plot(known[x], values, **style)
    ax.fill_between(known[x], values - margin, values + margin, fc=style["color"], alpha=0.2)
