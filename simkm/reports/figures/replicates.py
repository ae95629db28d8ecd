"""Figures of kept replicates: zip plots, and one method against another."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from simkm.core.errors import InputError, suggestion
from simkm.plots.style import BLACK, BLUE, GREY, SKY, VERMILION
from simkm.reports.figures.chart import Chart, Facet, columns_for, wrapped
from simkm.reports.layout import remarks
from simkm.reports.numbers import Numbers
from simkm.reports.stored import Stored
from simkm.reports.variables import VARIABLES, Level
from simkm.reports.wording import percent, place

_MOST_INTERVALS, _MOST_POINTS = 1000, 5000
_SCATTERED = {
    "estimate": "Estimates",
    "survival": "Estimates of S(t)",
    "pvalue": "P-values",
    "estimate_se": "Standard errors",
}


def _kept(stored: Stored, name: str) -> Numbers:
    """A row for each design, estimator and estimand that has replicates of a variable."""
    count = stored.data[name].notnull().sum("replicate")
    counted = Stored(stored.data.assign({".kept": count.where(count > 0)}))
    return Numbers.read(counted, [".kept"])


def _at(stored: Stored, name: str | None, where: dict[str, Any]) -> Any:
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


def _caption(what: str, numbers: Numbers) -> str:
    return what + f" ({place(numbers.fixed())})" * bool(numbers.fixed())


def _left_out(stored: Stored, where: dict[str, Any], used: int) -> str:
    share = 1 - used / float(_at(stored, "replicate_count", where))
    return f"{percent(share)} left out" * (share > 0)


def zip_chart(stored: Stored) -> Chart:
    if not stored.has_values("estimate_lower") or not stored.has_values("estimate_truth"):
        raise InputError(
            "a zip plot needs true values and each replicate's interval, which this result does "
            "not hold: run a study of estimates with measures=[keep]"
        )
    numbers = _kept(stored, "estimate_lower")
    places = [x for x, _ in _places(numbers) if np.isfinite(_at(stored, "estimate_truth", x))]
    if not places:
        raise InputError("a zip plot needs true values, and these estimates have none")
    facets = [Facet(place(_shown(numbers, x)), partial(_draw_zip, stored, x)) for x in places]
    notes = [
        "Each line is one replicate's interval, ranked by how near it comes to missing the truth.",
        "With the nominal coverage, the colour changes at the horizontal line.",
        *remarks(numbers),
    ]
    caption = _caption("Zip plot of the confidence intervals", numbers)
    return Chart(caption, notes, facets, columns_for(places), (2.7, 2.5), values="")


def _draw_zip(stored: Stored, where: dict[str, Any], ax: Axes) -> None:
    names = ("estimate", "estimate_lower", "estimate_upper", "estimate_truth")
    estimate, lower, upper, truth = (_at(stored, name, where) for name in names)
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
    level = VARIABLES["estimate_coverage"].neutral
    assert isinstance(level, Level)
    nominal = stored.nominal(level)
    height = 100 * float(nominal.sel({key: where[str(key)] for key in nominal.dims}))
    ax.axhline(height, color=GREY, lw=0.9, label="Nominal level")
    ax.set(xlabel="Interval", ylabel="Centile", xlim=(truth - reach, truth + reach), ylim=(0, 100))
    _write(ax, [f"covers {covers.mean():.1%}", _left_out(stored, where, covers.size)])


def _write(ax: Axes, lines: list[str]) -> None:
    box = {"facecolor": "white", "alpha": 0.85, "lw": 0, "pad": 1.5}
    text = "\n".join(filter(None, lines))
    ax.text(0.98, 0.03, text, transform=ax.transAxes, ha="right", fontsize=7.5, bbox=box)


def scatter_chart(stored: Stored, name: str | None) -> Chart:
    if name is not None and name not in _SCATTERED:
        raise InputError(f"a scatter cannot show {name!r}; {suggestion(name, _SCATTERED)}")
    for kept in filter(stored.has_values, [name] if name else _SCATTERED):
        numbers = _kept(stored, kept).at_few_times(2, beyond=4)
        facets, places = [], []
        for where, part in _places(numbers, "estimator"):
            labels = list(part.labels.get("estimator", [""]))
            first = stored.reference_among(labels)
            for other in (label for label in labels if label != first):
                draw = partial(_draw_scatter, stored, kept, where, first, other)
                facets.append(Facet(place(_shown(numbers, where)), draw))
                places.append(where | {"estimator": other} if len(labels) > 2 else where)
        if facets:
            caption = _caption(f"{_SCATTERED[kept]} of one method against another's", numbers)
            notes = ["Each point is one replicate."]
            columns = columns_for(places)
            return Chart(caption, notes, facets, columns, (2.8, 2.7), values="", labels_alike=False)
    raise InputError(
        "a scatter needs the replicates of two estimators of one thing, which this result does "
        "not hold: run the study with measures=[keep]"
    )


def _draw_scatter(
    stored: Stored, name: str, where: dict[str, Any], first: str, other: str, ax: Axes
) -> None:
    places = [where | {"estimator": label} for label in (first, other)]
    x, y = (_at(stored, name, at) for at in places)
    both = np.isfinite(x) & np.isfinite(y)
    points = x[both][:_MOST_POINTS], y[both][:_MOST_POINTS]
    opacity = 0.7 if points[0].size <= 300 else 0.35
    ax.plot(*points, ".", color=BLUE, markersize=4, alpha=opacity, mew=0, rasterized=True)
    scales = [stored.scales.get(x) if "parameter" in where else None for x in (first, other)]
    truths = [float(_at(stored, VARIABLES[name].truth, at)) for at in places]
    one_truth = np.isnan(truths).any() or np.isclose(truths[0], truths[1])
    if both.any() and one_truth and (None in scales or scales[0] == scales[1]):
        ends = [np.min(points), np.max(points)]
        ax.plot(ends, ends, color=GREY, lw=0.8, label="Equality")
    if name in ("estimate", "survival") and np.isfinite(truths).all():
        ax.plot(*truths, "+", color=VERMILION, markersize=11, mew=1.8, label="Truth")
    for axis, label, scale in zip((ax.xaxis, ax.yaxis), (first, other), scales, strict=True):
        axis.set_label_text(wrapped(label + f" ({scale})" * bool(scale), 32), fontsize=9)
    _write(ax, [_left_out(stored, where, int(both.sum()))])
