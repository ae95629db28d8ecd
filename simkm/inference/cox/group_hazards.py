"""The plots of groups' cumulative hazards that check whether they are proportional."""

from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from simkm.core.errors import InputError
from simkm.core.settings import convert
from simkm.samples.block import Samples
from simkm.samples.columns import Columns

if TYPE_CHECKING:
    from matplotlib.axes import Axes

View = Literal["log", "difference", "against_first"]


def plot_group_hazards(
    time: ArrayLike,
    event: ArrayLike,
    group: ArrayLike,
    *,
    view: View = "log",
    entry: ArrayLike | None = None,
    ax: "Axes | None" = None,
    data: Any = None,
    counts: ArrayLike | None = None,
) -> "Axes":
    """Draw each group's Nelson-Aalen estimate H, from its first death to its last time.

    Parameters
    ----------
    time, event : array_like or str
        Each subject's last time, and whether it is a death (1) or a censoring (0).
    group : array_like or str
        Each subject's label.
    view : {"log", "difference", "against_first"}
        If hazards are proportional, "log" (log H against t) gives parallel curves; "difference"
        (log H less the first group's) gives level ones; and "against_first" (H against the first
        group's) gives straight lines through the origin.
    entry : array_like or str, optional
        Times of late entry. A subject is at risk in (entry, time].
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default on the current axes.
    data : data frame or mapping, optional
        A table of pandas, polars or Arrow. With it, any column can be given by its name.
    counts : array_like or str, optional
        How many subjects each row stands for.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> from simkm import plot_group_hazards
    >>> from matplotlib.figure import Figure
    >>> ax = Figure().subplots()
    >>> len(plot_group_hazards([1, 2, 3, 4], [1, 1, 1, 1], ["a", "b", "a", "b"], ax=ax).lines)
    2
    """
    from simkm.plots.model_checks import draw_group_hazards

    view = convert(View, view, "view")
    columns = Columns(time, event, entry, data=data, counts=counts)
    samples, (labels, codes) = columns.samples, columns.labels(group, "group")
    if len(labels) < 2:
        raise InputError("there is only one group, and so nothing to compare")
    # A step runs up to the next of these times, so each curve's end gets one just after it.
    ends = [samples.time[0, codes == code].max() for code in range(len(labels))]
    times, hazards = np.union1d(samples.time, np.nextafter(ends, np.inf)), {}
    for code, label in enumerate(labels):
        own = codes == code
        entries = None if samples.entry is None else samples.entry[:, own]
        members = Samples(samples.time[:, own], samples.event[:, own], entries)
        if not members.event.any():
            raise InputError(f"group {label!r} has no events")
        hazard = members.counts.nelson_aalen[members.counts.locate(times)[0]]
        hazards[label] = np.where((hazard > 0) & (times <= ends[code]), hazard, np.nan)
    return draw_group_hazards(times, hazards, view, ax)
