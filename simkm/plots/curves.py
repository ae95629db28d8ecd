"""One fitted curve on a pair of axes."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.lines import Line2D

from simkm.core.arrays import Floats
from simkm.plots.style import current_axes, estimator_style, literal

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
    options |= normalize_kwargs(style, Line2D)
    if style.get("label") is not None:
        options["label"] = literal(style["label"])
    (line,) = ax.plot(times, curve.survival(times), **options)
    if level is not None:
        times = np.append(times[:: 1 + times.size // _MOST_BAND_TIMES], times[-1])
        lower, upper = curve.confidence_interval(times, level)
        ax.fill_between(times, lower, upper, color=line.get_color(), alpha=0.15, linewidth=0)
    ax.set(xlabel=ax.get_xlabel() or "Time", ylabel=ax.get_ylabel() or "Survival probability")
    return ax
