"""One fitted curve, of survival or of the hazard, on a pair of axes."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.lines import Line2D

from simkm.core.arrays import Floats
from simkm.plots.style import current_axes, estimator_style, literal, series_style

# A bootstrap holds every resample at every time, and a page shows no more than these.
_MOST_BAND_TIMES = 2000


def draw_curve(
    curve: Any,
    ax: Axes | None,
    estimator: str,
    times: Floats,
    level: float | None,
    style: dict[str, Any],
) -> Axes:
    """Draw `curve.survival` through `times`, with a band if a level is given."""
    ax = current_axes(ax)
    options: dict[str, Any] = estimator_style(estimator) | {"linestyle": "-"}
    if any(line.get_color() == options["color"] for line in ax.lines):
        del options["color"]
    line = _draw_line(ax, times, curve.survival(times), options, style, "Survival probability")
    _draw_band(ax, line, curve, times, level)
    return ax


def draw_hazard(
    curve: Any, ax: Axes | None, times: Floats, level: float | None, style: dict[str, Any]
) -> Axes:
    """The same for `curve.hazard`, on an axis that starts at 0."""
    ax = current_axes(ax)
    line = _draw_line(ax, times, curve.hazard(times), series_style(len(ax.lines)), style, "Hazard")
    line.sticky_edges.y.append(0)
    ax.update_datalim([(times[0], 0)])
    _draw_band(ax, line, curve, times, level)
    return ax


def _draw_line(
    ax: Axes,
    times: Floats,
    values: Floats,
    defaults: dict[str, Any],
    style: dict[str, Any],
    quantity: str,
) -> Line2D:
    options = defaults | normalize_kwargs(style, Line2D)
    if style.get("label") is not None:
        options["label"] = literal(style["label"])
    ax.set(xlabel=ax.get_xlabel() or "Time", ylabel=ax.get_ylabel() or quantity)
    return ax.plot(times, values, **options)[0]


def _draw_band(ax: Axes, line: Line2D, curve: Any, times: Floats, level: float | None) -> None:
    if level is not None:
        times = np.append(times[: -1 : 1 + times.size // _MOST_BAND_TIMES], times[-1])
        lower, upper = curve.confidence_interval(times, level)
        ax.fill_between(times, lower, upper, color=line.get_color(), alpha=0.15, linewidth=0)
