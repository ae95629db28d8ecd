"""What the figures of performance measures share: series, baselines and shares left out."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from simkm.core.notes import printable
from simkm.plots.style import BLACK, DASHES, GREY, distinct_styles, literal, series_style
from simkm.reports.figures.chart import LAST_KEYS
from simkm.reports.numbers import Numbers
from simkm.reports.remarks import remarks, title
from simkm.reports.stored import METHODS
from simkm.reports.text import label_of, place

_MARKERS = "osD^vP<>Xh*"
# Of a grid of times, those that get a panel each.
_PANEL_TIMES = 4


class Series(NamedTuple):
    """One method's rows of a figure, and its keywords for `Axes.plot`."""

    rows: pd.Index
    style: dict[str, Any]


class Plotted:
    """One variable on its way into a figure."""

    def __init__(self, numbers: Numbers, name: str, by: Sequence[str] = METHODS) -> None:
        """The dimensions `by` tell the series apart."""
        self.numbers, self.name, self.entry = numbers, name, numbers.stored.declared[name]
        frame = numbers.of[name]
        self.frame = frame.assign(
            value=frame["value"].where(np.isfinite(frame["value"])),
            margin=2 * frame["mcse"].where(np.isfinite(frame["mcse"]), 0),
            baseline=frame["nominal"],
        )
        self.series = list(self._series([key for key in by if key in numbers.keys]))

    def _series(self, keys: list[str]) -> Iterator[Series]:
        stored, others = self.numbers.stored, self.numbers.varying([*{*keys} - {"estimator"}])
        estimators = stored.data["estimator"].values.tolist() if "estimator" in keys else []
        styles, several = distinct_styles(estimators), bool(self.numbers.varying(["estimator"]))
        scales = self.numbers.texts("scale_code")
        # Where one parameter is on several scales, the legend must tell them apart.
        parameters = self.numbers.ranks(self.numbers.varying(["parameter"]))
        scales_differ = scales.mask(scales == "").groupby(parameters).nunique().max() > 1
        for i, (labels, part) in enumerate(self.numbers.split(keys)):
            estimator = labels.get("estimator", "")
            style = dict(styles.get(estimator) or series_style(0))
            if others:
                rank = int(
                    self.numbers.ranks(others)[self.frame.index.get_loc(part.labels.index[0])]
                )
                style |= (
                    {"linestyle": DASHES[rank % len(DASHES)]} if several else series_style(rank)
                )
                own = literal(printable(place({key: labels[key] for key in others})))
                style["label"] = f"{style['label']}, {own}" if "label" in style else own
            own_scales = set(scales[part.labels.index]) - {""}
            if "label" in style and scales_differ and len(own_scales) == 1:
                style["label"] += f" ({literal(own_scales.pop())})"
            if style.get("label") in LAST_KEYS:
                # The legend has one entry for each text.
                style["label"] += " "
            if "label" in style and (part.of[self.name]["left_out"] == 1).all():
                style["label"] += " (100% left out)"
            yield Series(part.labels.index, style | {"marker": _MARKERS[i % len(_MARKERS)]})

    def within(self, panel: Numbers) -> Iterator[tuple[int, pd.DataFrame, dict[str, Any]]]:
        """Each series that a panel has: its place among all, its rows, and its style."""
        for i, (rows, style) in enumerate(self.series):
            if len(own := rows.intersection(panel.labels.index)):
                yield i, self.frame.loc[own], style

    def has_one_baseline(self, panel: Numbers) -> bool:
        """Whether a line across the whole panel holds for all that is drawn in it."""
        rows = self.frame.loc[panel.labels.index]
        baselines = rows["baseline"][rows["value"].notna()]
        return not self.entry.is_mean and baselines.notna().all() and baselines.nunique() == 1

    @property
    def axis_label(self) -> str:
        return literal(self.entry.axis_label or self.entry.heading)

    @property
    def baseline_style(self) -> dict[str, Any]:
        if self.entry.is_mean:
            return {"color": BLACK, "linestyle": ":", "lw": 1.3, "label": "Truth", "zorder": 3}
        named = {"label": "Nominal level"} if self.entry.has_level else {}
        return {"color": GREY, "lw": 0.9, "zorder": 1.5, **named}

    @property
    def scale(self) -> str:
        """Ratios that span orders of magnitude get a logarithmic axis."""
        values = self.frame["value"]
        wide = self.entry.nominal == 1 and values.max() > 10 and values.min() > 0
        return "log" if wide else "linear"

    @property
    def has_left_out(self) -> bool:
        return bool((self.frame["left_out"] > 0).any())

    def words(self, errors: str, left_out: str) -> tuple[str, list[str]]:
        """The caption and notes, given what shows the errors and the shares left out."""
        notes = []
        if self.frame["margin"].any():
            notes.append(f"{errors} two Monte-Carlo standard errors on each side.")
        if self.has_left_out:
            notes.append(left_out)
        drawn = replace(self.numbers, of={self.name: self.frame})
        return title(drawn), [*notes, *remarks(drawn)]


def label_once(ax: Axes, style: dict[str, Any], **changes: Any) -> dict[str, Any]:
    """The style, without a label that the panel already has."""
    known = style.get("label") in ax.get_legend_handles_labels()[1]
    return {key: value for key, value in style.items() if key != "label" or not known} | changes


def open_marks(ax: Axes, x: Any, y: Any, style: dict[str, Any], size: float = 5) -> None:
    own = {"marker": style["marker"], "color": style["color"], "markersize": size}
    ax.plot(x, y, linestyle="", markerfacecolor="white", zorder=4, **own)


def write_share(ax: Axes, text: str, at: Any, offset: Any, colour: Any, **options: Any) -> None:
    options |= {"fontsize": 7, "color": colour, "va": "center", "textcoords": "offset points"}
    box = {"facecolor": "white", "alpha": 0.75, "lw": 0, "pad": 0.5}
    ax.annotate(text, at, offset, zorder=5, bbox=box, **options)


def design_keys(numbers: Numbers) -> list[str]:
    return numbers.varying(numbers.stored.factors)


def estimands(numbers: Numbers) -> list[tuple[str, Numbers]]:
    """The panels of a figure that runs over the designs: one for each parameter, time and so on."""
    numbers = numbers.at_few_times(_PANEL_TIMES, beyond=_PANEL_TIMES)
    keys = [x for x in numbers.varying() if x not in (*numbers.stored.factors, *METHODS)]
    if "time" not in keys or (numbers.time_order()[1] == numbers.labels["time"].nunique()).all():
        return [(place(labels), part) for labels, part in numbers.split(keys)]
    # Each design has times of its own, so the first ones go together, and the second ones.
    order, found = numbers.time_order()[0], []
    for rank in range(order.max() + 1):
        own = numbers.take(order == rank)
        for labels, part in own.split([key for key in keys if key != "time"]):
            found.append((", ".join(filter(None, [_times_in_words(part), place(labels)])), part))
    return found


def _times_in_words(part: Numbers) -> str:
    first, last = (label_of(x) for x in (part.labels["time"].min(), part.labels["time"].max()))
    return f"time = {first}" if first == last else f"time from {first} to {last}, by design"
