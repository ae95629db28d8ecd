"""Figures of any stored result."""

from typing import Any, Literal

import numpy as np
from matplotlib.figure import Figure

from simkm.core.errors import InputError
from simkm.reports.figures.choice import KINDS, chart_of
from simkm.reports.figures.solutions import solutions_chart
from simkm.reports.solved import is_solved
from simkm.reports.stored import Result, Stored

_MOST_PANELS = 48


def plot(
    result: Result,
    variable: str | None = None,
    *,
    kind: Literal["curve", "lollipop", "nested_loop", "zip", "scatter"] | None = None,
    x: str | None = None,
    ax: Any = None,
) -> Figure:
    """Draw one of a result's performance measures, or its kept replicates.

    Each number comes with two Monte-Carlo standard errors on each side, coverage and rejection
    rates with their nominal level, and a number that left replicates out with their share.

    Parameters
    ----------
    result : xarray.Dataset or path
        What `run`, `load` or `collect` returned, a selection of it, or a run's folder.
    variable : str, optional
        A variable of the result; by default its main one. A scatter shows ``estimate``,
        ``estimate_se``, ``pvalue`` or ``survival``.
    kind : {"curve", "lollipop", "nested_loop", "zip", "scatter"}, optional
        By default, curves over time or a numeric factor if twelve panels hold them, or else
        lollipops for a few designs and a nested-loop plot for many. A zip plot ranks the
        replicates' intervals, and a scatter sets each method against the reference; both need
        the measure ``keep``.
    x : str, optional
        The numeric dimension that curves run along.
    ax : matplotlib.axes.Axes or a sequence of them, optional
        Where to draw, with one for each panel. By default pyplot opens a new figure.

    Returns
    -------
    matplotlib.figure.Figure

    References
    ----------
    Rücker, G. and Schwarzer, G. (2014). Presenting simulation results in a nested loop plot.
    *BMC Medical Research Methodology* 14, 129.

    Morris, T. P., White, I. R. and Crowther, M. J. (2019). Using simulation studies to evaluate
    statistical methods. *Statistics in Medicine* 38, 2074-2102.

    Examples
    --------
    >>> import simkm
    >>> from matplotlib.figure import Figure
    >>> ax = Figure().subplots()
    >>> result = simkm.run("cox_ties", n=50, censored=0, replicates=20)
    >>> figure = simkm.plot(result, "estimate_bias", ax=ax)
    >>> ax.get_xlabel(), ax.get_ylabel()
    ('round_to', 'Bias')
    """
    stored, chosen = Stored(result), str(kind or "")
    if kind is None and variable in KINDS and variable not in stored:
        variable, chosen = None, str(variable)
    chart = chart_of(stored, variable, chosen or None, x)
    axes = [] if ax is None else list(np.ravel(ax))
    if is_solved(stored) and 2 * len(axes) == len(chart.facets) and not (variable or chosen or x):
        chart = solutions_chart(stored, only_close=True)
    if len(axes) == 1 < len(chart.facets) and not chosen and x is None:
        # Lollipops and nested loops hold all designs in one panel.
        other = chart_of(stored, variable, "lollipop" if len(chart.facets) <= 4 else "nested_loop")
        chart = other if len(other.facets) == 1 else chart
    count = len(chart.facets)
    if count != len(axes) and (axes or count > _MOST_PANELS):
        otherwise = f", or give {count} axes" if axes else ""
        raise InputError(
            f"this figure has {count} panels, the first for {chart.facets[0].title or 'all'}: "
            f"select fewer with result.sel(...){otherwise}"
        )
    if axes:
        chart.draw_on(axes)
        return axes[0].figure.figure  # type: ignore[no-any-return]
    from matplotlib import pyplot

    return chart.figure(new=pyplot.figure)
