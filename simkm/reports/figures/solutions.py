"""A solved study's figure: for each design, all its points, and a close look at the solutions."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from simkm.core.errors import InputError
from simkm.core.notes import printable
from simkm.plots.style import BLACK, distinct_styles, literal
from simkm.reports.figures.chart import Chart, Facet
from simkm.reports.solved import aim_of, question_of, shown_labels, solution_rows
from simkm.reports.stored import Stored
from simkm.reports.text import place

# The close look reaches so many MCSEs beyond the solutions.
_MARGIN = 15
_NEEDED = ("point_value", "point_replicates", "node_value", "node_fit", "solution_mcse", "status")


def solutions_chart(stored: Stored, *, only_close: bool = False) -> Chart:
    name = question_of(stored)["variable"]
    for needed in (x for x in (name, f"{name}_mcse", *_NEEDED) if x not in stored):
        raise InputError(f"the figure of a search needs the variable {needed}")
    rows, keys = solution_rows(stored)
    shown, fixed = shown_labels(rows, keys)
    panels = [key for key in shown if key != "estimator"]
    labels = stored.data["estimator"].values.tolist() if "estimator" in keys else [""]
    facets = []
    for _, own in rows.groupby(panels, sort=False) if panels else [((), rows)]:
        title = place({key: own[key].tolist()[0] for key in panels})
        draw = partial(_draw, stored, own, keys, distinct_styles(labels))
        if not only_close:
            facets.append(Facet(title or "All points", partial(draw, False)))
        facets.append(Facet(title or "Near the target", partial(draw, True)))
    notes = [
        "Each point is a run, whose area grows with its replicates.",
        "Bars span two Monte-Carlo standard errors on each side of a point or a solution.",
    ]
    caption = f"{aim_of(stored)} ({place(fixed)})" if fixed else aim_of(stored)
    columns = 1 if only_close else 2
    return Chart(caption, notes, facets, columns, (4.0, 2.9), values="", labels_alike=False)


def _draw(
    stored: Stored,
    rows: pd.DataFrame,
    keys: list[str],
    styles: dict[str, dict[str, Any]],
    is_close: bool,
    ax: Axes,
) -> None:
    question = question_of(stored)
    name, (low, high) = question["variable"], question["between"]
    solutions, errors = rows[".solution"].dropna(), rows[".solution_mcse"].dropna()
    is_close = is_close and len(solutions) > 0
    if is_close:
        low = max(low, (solutions - _MARGIN * errors).min())
        high = min(high, (solutions + _MARGIN * errors).max())
        rows = rows.loc[solutions.index]
    for row in rows.to_dict("records"):
        own = stored.data.sel({key: row[key] for key in keys})
        style = dict(styles[row.get("estimator", "")])
        if row[".status"] != "solved":
            style["label"] = f"{style['label']} ({row['.status']})".lstrip()
        _draw_solution(ax, own, name, (low, high), style, is_close)
    ax.axhline(
        rows[".target_value"].iloc[0], color=BLACK, linestyle=":", linewidth=1, label="Target"
    )
    if low > 0 and high > 5 * low:
        ax.set_xscale("log")
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
        ax.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        ax.xaxis.set_minor_formatter(NullFormatter())
    ax.set_xlabel(literal(printable(question["vary"])))
    ax.set_ylabel(literal(printable(stored.declared[name].heading)))


def _draw_solution(
    ax: Axes,
    own: xr.Dataset,
    name: str,
    limits: tuple[float, float],
    style: dict[str, Any],
    is_close: bool,
) -> None:
    colour, values, nodes = style["color"], own["point_value"].values, own["node_value"].values
    seen = (values >= limits[0]) & (values <= limits[1])
    values, means, errors = values[seen], own[name].values[seen], own[f"{name}_mcse"].values[seen]
    ax.vlines(values, means - 2 * errors, means + 2 * errors, colour, linewidth=0.6, alpha=0.4)
    areas = 40 * own["point_replicates"].values[seen] / np.nanmax(own["point_replicates"].values)
    ax.scatter(values, means, 4 + areas, colour, alpha=0.55, linewidths=0)
    along = np.linspace(max(limits[0], nodes[0]), min(limits[1], nodes[-1]), 100)
    fitted = np.interp(along, nodes, own["node_fit"].values)
    ax.plot(
        along if np.isfinite(nodes[0]) else [], fitted[np.isfinite(fitted)], **style, linewidth=1.2
    )
    solution, error = own["solution"].item(), own["solution_mcse"].item()
    if np.isfinite(solution):
        mark: Any = {"marker": "D", "markersize": 5, "markeredgecolor": BLACK, "zorder": 4}
        bar: Any = {"ecolor": BLACK, "elinewidth": 1.6, "capsize": 4 if is_close else 0}
        ax.errorbar(solution, own["target_value"], xerr=2 * error, color=colour, **mark, **bar)
