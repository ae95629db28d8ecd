"""One look for every figure, and one colour for each estimator."""

import zlib
from collections.abc import Sequence
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from simkm.core.notes import printable

# Okabe and Ito's palette, which people with any common colour blindness can tell apart.
BLUE, VERMILION, GREEN, PURPLE = "#0072B2", "#D55E00", "#009E73", "#CC79A7"
ORANGE, SKY, BLACK, GREY = "#E69F00", "#56B4E9", "#000000", "#777777"
PALETTE = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, BLACK, GREY)
# With some of Tol's, for studies of many methods. Black is the truth's.
_MANY_COLOURS = (
    *PALETTE[:6],
    "#332288",
    "#882255",
    "#999933",
    GREY,
    "#117733",
    "#44AA99",
    "#663300",
)
DASHES = ("-", "--", "-.", ":")

# Label in results: (name in legends, colour, dashes). Dashes keep them apart in grey print.
_ESTIMATORS = {
    "truth": ("Truth", BLACK, ":"),
    "km": ("KM", BLUE, "--"),
    "sakm": ("SAKM", VERMILION, "-"),
    "averaged": ("Averaged tail", "#117733", "-"),
    "averaged_survival": ("Averaged survival", "#AA4499", "-"),
    "sfkm": ("SFKM", GREEN, "-."),
    "weighted": ("Weighted KM", PURPLE, "-"),
    "smoothed": ("Smoothed KM", ORANGE, "-"),
    "exponential": ("Exponential model", GREY, "-"),
    "fleming_harrington": ("Fleming-Harrington", SKY, "-"),
    "actuarial": ("Actuarial", SKY, "-."),
    "weibull": ("Weibull model", "#332288", "-."),
    "log_normal": ("Log-normal model", "#999933", "--"),
    "log_logistic": ("Log-logistic model", "#882255", ":"),
    "generalized_gamma": ("Generalised gamma model", "#44AA99", "-"),
}


def literal(text: object) -> str:
    """A user's text, such that matplotlib neither typesets it as maths nor hides it."""
    escaped = str(text).replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped


def estimator_style(label: str) -> dict[str, Any]:
    """Keywords for `Axes.plot`."""
    if label in _ESTIMATORS:
        name, colour, dashes = _ESTIMATORS[label]
        return {"label": name, "color": colour, "linestyle": dashes}
    return {"label": literal(printable(label)), **series_style(2 + zlib.crc32(label.encode()) % 4)}


def distinct_styles(labels: Sequence[str]) -> dict[str, dict[str, Any]]:
    """Keywords for a study's estimators: each has its label as typed, and a look of its own.

    A label such as "km" keeps its usual colour, but says nothing of what the method is.
    """
    looks: dict[str, tuple[str, str]] = {}
    for label in labels:
        if label in _ESTIMATORS and _ESTIMATORS[label][1] not in {BLACK, *dict(looks.values())}:
            looks[label] = _ESTIMATORS[label][1:]
    free = [colour for colour in _MANY_COLOURS if colour not in dict(looks.values())]
    rounds = len(DASHES)
    spare = [(x, DASHES[(i + k) % rounds]) for k in range(rounds) for i, x in enumerate(free)]
    others = (label for label in labels if label not in looks)
    looks |= dict(zip(others, cycle(spare)))
    return {
        label: {"label": literal(printable(label)), "color": colour, "linestyle": dashes}
        for label, (colour, dashes) in looks.items()
    }


def series_style(index: int) -> dict[str, Any]:
    """Keywords for the index-th of several lines that are not estimators, such as groups."""
    dashes = DASHES[(index + index // len(PALETTE)) % len(DASHES)]
    return {"color": PALETTE[index % len(PALETTE)], "linestyle": dashes}


def shades(colour: str, count: int) -> list[dict[str, Any]]:
    """Keywords for one estimator at several settings: its colour, from light to dark."""
    base = np.array(to_rgb(colour))
    steps = np.linspace(-0.5, 0.6, count) if count > 1 else [0.0]
    mixed = [base * (1 - abs(step)) - min(step, 0) for step in steps]
    return [{"color": tuple(c), "linestyle": DASHES[i % len(DASHES)]} for i, c in enumerate(mixed)]


def panels(rows: int = 1, columns: int = 1, **options: Any) -> tuple[Figure, Any]:
    """A figure and its two-dimensional array of axes; pyplot knows it only if it is `new`."""
    size = options.pop("size", (max(5.2, 3.7 * columns), 0.4 + 2.9 * rows))
    figure: Figure = options.pop("new", Figure)(figsize=size, layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False, **options)
    for ax in axes.flat:
        ax.spines[["top", "right"]].set_visible(False)
        ax.grid(color="0.92", linewidth=0.6)
        ax.set_axisbelow(True)
        ax.tick_params(labelsize=9)
    return figure, axes


def current_axes(ax: Axes | None) -> Axes:
    """The given axes or else pyplot's, which is where a notebook looks."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.gca()


def legend(ax: Axes, **options: Any) -> None:
    ax.legend(**{"frameon": False, "fontsize": 8.5, "title_fontsize": 8.5, **options})


def save(figure: Figure, stem: Path) -> list[Path]:
    """Write stem.png and stem.pdf, without dates, so that equal figures are equal files."""
    stem.parent.mkdir(parents=True, exist_ok=True)
    png, pdf = (stem.with_name(f"{stem.name}.{suffix}") for suffix in ("png", "pdf"))
    if engine := figure.get_layout_engine():
        # Once, where each savefig would lay the figure out anew and draw it twice.
        engine.execute(figure)
        figure.set_layout_engine(None)
    figure.savefig(png, dpi=150, metadata={"Software": None})
    figure.savefig(pdf, dpi=300, metadata={"CreationDate": None})
    figure.set_layout_engine(engine)
    return [png, pdf]
