"""Figures of kept replicates: zip plots, and one method against another."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from simkm.core.errors import InputError, suggestion
from simkm.parts.measuring.variables import Variable
from simkm.plots.style import BLACK, BLUE, GREY, SKY, VERMILION
from simkm.reports.figures.chart import Chart, Facet, columns_for, wrapped
from simkm.reports.numbers import Numbers
from simkm.reports.remarks import remarks, with_fixed_labels
from simkm.reports.stored import Stored
from simkm.reports.text import percent, place

_MOST_INTERVALS, _MOST_POINTS = 1000, 5000
# The columns of kept replicates that a scatter can show, the most telling first.
_SCATTERED = ("estimate", "pvalue", "se")


def _in_column(stored: Stored, column: str) -> list[Variable]:
    """The variables that fill a column of the replicates' table, those of parameters first."""
    kept = [x for x in stored.declared.values() if x.column == column and stored.has_values(x.name)]
    return sorted(kept, key=lambda variable: "parameter" not in variable.dimensions)


def _kept(stored: Stored, variable: Variable) -> Numbers:
    """A row for each design, estimator and estimand that has replicates of a variable."""
    count = stored.data[variable.name].notnull().sum("replicate")
    dimensions = tuple(x for x in variable.dimensions if x != "replicate")
    declared = replace(variable, dimensions=dimensions, left_out=())
    count = count.where(count > 0).assign_attrs(declared.attributes())
    return Numbers.read(Stored(stored.data.assign({".kept": count})), [".kept"])


def _at(stored: Stored, name: str, where: dict[str, Any]) -> Any:
    if name != "replicate_count" and name not in stored:
        return np.nan
    array = stored.replicates if name == "replicate_count" else stored.data[name]
    return array.sel({key: x for key, x in where.items() if key in array.dims}).values


def _places(numbers: Numbers, *without: str) -> Iterator[tuple[dict[str, Any], Numbers]]:
    keys = [key for key in numbers.keys if key not in without]
    yield from numbers.split(sorted(keys, key=lambda key: key != "parameter"))


def _shown(numbers: Numbers, where: dict[str, Any]) -> dict[str, Any]:
    varying = {*numbers.varying(), "estimator"}
    return {key: label for key, label in where.items() if key in varying}


def _left_out(stored: Stored, where: dict[str, Any], used: int) -> str:
    share = 1 - used / float(_at(stored, "replicate_count", where))
    return f"{percent(share)} left out" if share > 0 else ""


def zip_chart(stored: Stored) -> Chart:
    columns = (_in_column(stored, column)[:1] for column in ("estimate", "lower", "upper"))
    kept = [x for own in columns for x in own if "parameter" in x.dimensions]
    if len(kept) < 3:
        raise InputError(
            "a zip plot needs each replicate's interval, which this result does not hold: run a "
            "study of estimates with measures=[keep]"
        )
    numbers = _kept(stored, kept[1])
    numbers = numbers.take(np.isfinite(numbers.of[".kept"]["truth"]))
    if not len(numbers):
        raise InputError("a zip plot needs true values, and these estimates have none")
    places = [where for where, _ in _places(numbers)]
    facets = [Facet(place(_shown(numbers, x)), partial(_draw_zip, stored, kept, x)) for x in places]
    notes = [
        "Each line is one replicate's interval, ranked by how near it comes to missing the truth."
    ]
    if numbers.of[".kept"]["nominal"].notna().any():
        notes.append("With the nominal coverage, the colour changes at the horizontal line.")
    caption = with_fixed_labels("Zip plot of the confidence intervals", numbers)
    notes += remarks(numbers)
    return Chart(caption, notes, facets, columns_for(places), (2.7, 2.5), values="")


def _draw_zip(stored: Stored, kept: list[Variable], where: dict[str, Any], ax: Axes) -> None:
    estimate, lower, upper = (_at(stored, variable.name, where) for variable in kept)
    truth, level = (_at(stored, str(name), where) for name in (kept[1].truth, kept[1].nominal))
    defined = ~np.isnan(lower) & ~np.isnan(upper)
    estimate, lower, upper = estimate[defined], lower[defined], upper[defined]
    covers = (lower <= truth) & (truth <= upper)
    with np.errstate(all="ignore"):
        # For a Wald interval this is |z| over the critical value.
        nearness = (truth - estimate) / (np.where(truth > estimate, upper, lower) - estimate)
    order = np.lexsort([np.nan_to_num(nearness), ~covers])
    picked = np.unique(np.linspace(0, order.size - 1, min(order.size, _MOST_INTERVALS)).round())
    rows, heights = order[picked.astype(int)], 100 * (picked + 0.5) / order.size
    ends = np.r_[lower, upper, truth]
    low, high = np.quantile(ends[np.isfinite(ends)], [0.005, 0.995])
    reach = 1.05 * max(truth - low, high - truth) or 1.0
    left, right = (np.clip(x[rows], truth - reach, truth + reach) for x in (lower, upper))
    for own, colour, label in ((covers[rows], SKY, "Covers"), (~covers[rows], VERMILION, "Misses")):
        width = float(np.clip(130 / rows.size, 0.5, 2))
        ax.hlines(heights[own], left[own], right[own], color=colour, lw=width, rasterized=True)
        ax.plot([], [], color=colour, lw=3, label=label)
    ax.axvline(truth, color=BLACK, linestyle=":", lw=1.2, label="Truth")
    if np.isfinite(level):
        ax.axhline(100 * level, color=GREY, lw=0.9, label="Nominal level")
    ax.set(xlabel="Interval", ylabel="Centile", xlim=(truth - reach, truth + reach), ylim=(0, 100))
    _write(ax, [f"covers {covers.mean():.1%}", _left_out(stored, where, covers.size)])


def _write(ax: Axes, lines: list[str]) -> None:
    box = {"facecolor": "white", "alpha": 0.85, "lw": 0, "pad": 1.5}
    text = "\n".join(filter(None, lines))
    ax.text(0.98, 0.03, text, transform=ax.transAxes, ha="right", fontsize=7.5, bbox=box)


def scatter_chart(stored: Stored, name: str | None) -> Chart:
    known = {x.name: x for column in _SCATTERED for x in _in_column(stored, column)}
    if known and name is not None and name not in known:
        raise InputError(f"a scatter cannot show {name!r}; {suggestion(name, known)}")
    for kept in (variable for variable in known.values() if name in (None, variable.name)):
        numbers = _kept(stored, kept).at_few_times(2, beyond=4)
        facets, places = [], []
        for where, part in _places(numbers, "estimator"):
            labels = list(part.labels.get("estimator", [""]))
            first = next(x for x in (*part.texts("reference_code"), *labels) if x in labels)
            scales = dict(zip(labels, part.texts("scale_code"), strict=True))
            for other in (label for label in labels if label != first):
                pair = {label: scales[label] for label in (first, other)}
                draw = partial(_draw_scatter, stored, kept, where, pair)
                facets.append(Facet(place(_shown(numbers, where)), draw))
                places.append(where | {"estimator": other} if len(labels) > 2 else where)
        if facets:
            caption = with_fixed_labels(f"{kept.heading} of one method against another's", numbers)
            notes = ["Each point is one replicate."]
            columns = columns_for(places)
            return Chart(caption, notes, facets, columns, (2.8, 2.7), values="", labels_alike=False)
    raise InputError(
        "a scatter needs the replicates of two estimators of one thing, which this result does "
        "not hold: run the study with measures=[keep]"
    )


def _draw_scatter(
    stored: Stored, kept: Variable, where: dict[str, Any], scales: dict[str, str], ax: Axes
) -> None:
    """`scales` has the two estimators' labels, each with its scale."""
    places = [where | {"estimator": label} for label in scales]
    x, y = (_at(stored, kept.name, at) for at in places)
    both = np.isfinite(x) & np.isfinite(y)
    points = x[both][:_MOST_POINTS], y[both][:_MOST_POINTS]
    opacity = 0.7 if points[0].size <= 300 else 0.35
    ax.plot(*points, ".", color=BLUE, markersize=4, alpha=opacity, mew=0, rasterized=True)
    truths = [float(_at(stored, kept.truth, at)) for at in places]
    one_truth = np.isnan(truths).any() or np.isclose(truths[0], truths[1])
    if both.any() and one_truth and len(set(scales.values()) - {""}) < 2:
        ends = [np.min(points), np.max(points)]
        ax.plot(ends, ends, color=GREY, lw=0.8, label="Equality")
    if np.isfinite(truths).all():
        ax.plot(*truths, "+", color=VERMILION, markersize=11, mew=1.8, label="Truth")
    for axis, (label, scale) in zip((ax.xaxis, ax.yaxis), scales.items(), strict=True):
        axis.set_label_text(wrapped(f"{label} ({scale})" if scale else label, 32), fontsize=9)
    _write(ax, [_left_out(stored, places[1], int(both.sum()))])
