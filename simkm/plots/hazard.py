"""One smoothed hazard on a pair of axes."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.lines import Line2D

from simkm.core.arrays import Floats
from simkm.plots.style import current_axes, literal, series_style


def draw_hazard(
    curve: Any, ax: Axes | None, times: Floats, level: float | None, style: dict[str, Any]
) -> Axes:
    """Draw `curve.hazard` through `times`, with a band if a level is given."""
    ax = current_axes(ax)
    options = series_style(len(ax.lines)) | normalize_kwargs(style, Line2D)
    if style.get("label") is not None:
        options["label"] = literal(style["label"])
    (line,) = ax.plot(times, curve.hazard(times), **options)
    line.sticky_edges.y.append(0)
    ax.update_datalim([(times[0], 0)])
    if level is not None:
        lower, upper = curve.confidence_interval(times, level)
        ax.fill_between(times, lower, upper, color=line.get_color(), alpha=0.15, linewidth=0)
    ax.set(xlabel=ax.get_xlabel() or "Time", ylabel=ax.get_ylabel() or "Hazard")
    return ax
