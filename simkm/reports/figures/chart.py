"""A figure before it is drawn: its panels, and how they are arranged."""

import math
import textwrap
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from simkm.core.notes import printable
from simkm.plots.style import legend, literal, panels

PANELS_A_PAGE = 12
# Characters of a title in an inch.
_DENSITY = 13
SHARE_KEY = "[share left out]"
# In a legend, they follow the methods.
LAST_KEYS = ("Truth", "Nominal level", SHARE_KEY)


class Facet(NamedTuple):
    """One panel. `extra` is the height, in inches, that it needs beyond the others'."""

    title: str
    draw: Callable[[Axes], None]
    extra: float = 0


@dataclass(frozen=True)
class Chart:
    caption: str
    notes: list[str]
    facets: list[Facet]
    columns: int
    # Of one panel, in inches; and the width of the labels left of the first.
    size: tuple[float, float]
    margin: float = 0
    # The axis that carries the values. It is shared always, or else if no panel is then squeezed.
    values: str = "y"
    always_shared: bool = False
    # Whether the axes' labels are the same in all panels, and so stand only at the edges.
    labels_alike: bool = True

    def pages(self) -> Iterator[Self]:
        step = PANELS_A_PAGE // self.columns * self.columns
        for first in range(0, len(self.facets), step):
            yield replace(self, facets=self.facets[first : first + step])

    def figure(self, *, with_words: bool = True, new: Callable[..., Figure] = Figure) -> Figure:
        """`with_words` writes the caption and notes beneath, for a figure that stands alone."""
        columns = min(self.columns, len(self.facets))
        firsts = self.facets[::columns]
        heights = [self.size[1] + facet.extra for facet in firsts]
        width = max(5.6, self.margin + self.size[0] * columns)
        words = wrapped(f"{self.caption}. {' '.join(self.notes)}", 16 * width) if with_words else ""
        size = width, sum(heights) + 0.7 + 0.15 * len(words.splitlines())
        figure, axes = panels(len(firsts), columns, size=size, height_ratios=heights, new=new)
        figure.set_layout_engine("constrained", h_pad=0.06)
        for ax in axes.flat[len(self.facets) :]:
            ax.remove()
        self._draw(list(axes.flat[: len(self.facets)]), columns)
        _shared_legend(figure)
        if words:
            figure.supxlabel(words, x=0.01, ha="left", fontsize=8, color="0.25")
        return figure

    def draw_on(self, axes: Sequence[Axes]) -> None:
        self._draw(axes, None)
        if entries := _legend_entries(axes):
            legend(axes[0], handles=list(entries.values()))

    def _draw(self, axes: Sequence[Axes], columns: int | None) -> None:
        for i, (ax, facet) in enumerate(zip(axes, self.facets, strict=True)):
            facet.draw(ax)
            ax.set_title(wrapped(facet.title, _DENSITY * max(self.size[0], 2.6)), fontsize=9)
            if columns and self.labels_alike and i % columns:
                ax.set_ylabel("")
                ax.tick_params(labelleft=not self.margin)
            if columns and self.labels_alike and i + columns < len(axes):
                ax.set_xlabel("")
        if self.values:
            self._share(axes)

    def _share(self, axes: Sequence[Axes]) -> None:
        limits = np.array([getattr(ax, f"get_{self.values}lim")() for ax in axes])
        low, high = limits.min(), limits.max()
        one_scale = len({getattr(ax, f"get_{self.values}scale")() for ax in axes}) == 1
        if one_scale and (self.always_shared or high - low < 4 * np.ptp(limits, axis=1).min()):
            for ax in axes:
                ax.set(**{f"{self.values}lim": (low, high)})


def _legend_entries(axes: Sequence[Axes]) -> dict[str, Any]:
    """Each label once, with its handle."""
    entries: dict[str, Any] = {}
    for ax in axes:
        handles, labels = ax.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    return dict(sorted(entries.items(), key=lambda entry: entry[0] in LAST_KEYS))


def _shared_legend(figure: Figure) -> None:
    """One legend above all panels. The figure grows by its lines, so that no panel is squeezed."""
    if not (entries := _legend_entries(figure.axes)):
        return
    width = figure.get_figwidth()
    labels = [textwrap.fill(x, int(_DENSITY * (width - 1)), drop_whitespace=False) for x in entries]
    # Long labels get fewer columns.
    inches = max(1.2, 0.7 + max(map(len, labels)) / _DENSITY)
    fits_a_line = sum(0.7 + len(label) / _DENSITY for label in labels) <= width
    columns = len(labels) if fits_a_line else max(1, int(width / inches))
    lines = math.ceil(sum(label.count("\n") + 1 for label in labels) / columns)
    figure.set_figheight(figure.get_figheight() + 0.19 * (lines - 1))
    options: Any = {"loc": "outside upper center", "frameon": False, "fontsize": 9}
    figure.legend(entries.values(), labels, ncols=columns, **options)


def wrapped(text: str, width: float) -> str:
    """Text for matplotlib, in lines of about this many characters, with "n = 20" unbroken."""
    bound = printable(text).replace(" = ", "\0=\0")
    return literal(textwrap.fill(bound, int(width), break_on_hyphens=False).replace("\0", " "))


def columns_for(places: Sequence[dict[str, Any]]) -> int:
    """A column for each label of the innermost dimension, where that makes a tidy grid."""
    inner = len({list(labels.values())[-1] for labels in places if labels})
    count = len(places)
    if count == 4 or (inner, count) == (2, 6):
        return 2
    if inner in (2, 3, 4) and count > 2 and count % inner == 0:
        return 3 if inner == 3 else 4
    return min(count, 3 if count <= 9 else 4)
