"""The plots of groups' cumulative hazards that check whether they are proportional."""

from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike

from simkm.core.errors import InputError
from simkm.core.settings import convert
from simkm.samples.block import Samples
from simkm.samples.labels import as_labels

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
) -> "Axes":
    """Draw each group's Nelson-Aalen estimate H, from its first death to its last time.

    Parameters
    ----------
    view
        If hazards are proportional, "log" (log H against t) gives parallel curves; "difference"
        (log H less the first group's) gives level ones; and "against_first" (H against the first
        group's) gives straight lines through the origin.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> ax = Figure().subplots()
    >>> len(plot_group_hazards([1, 2, 3, 4], [1, 1, 1, 1], ["a", "b", "a", "b"], ax=ax).lines)
    2
    """
    from simkm.plots.model_checks import draw_group_hazards

    view, samples = convert(View, view, "view"), Samples.checked(time, event, entry)
    labels, codes = as_labels(group, "group", samples.n)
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
