"""Which figures a result gets, and which kind of figure suits a variable."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from simkm.core.errors import InputError, suggestion
from simkm.parts.measuring.variables import Place
from simkm.reports.choice import says_something, worth_showing
from simkm.reports.figures.chart import PANELS_A_PAGE, Chart
from simkm.reports.figures.curves import curves, dimensions_of_curves
from simkm.reports.figures.lollipop import lollipops
from simkm.reports.figures.marks import design_keys
from simkm.reports.figures.nested_loop import nested_loop
from simkm.reports.figures.replicates import scatter_chart, zip_chart
from simkm.reports.figures.solutions import solutions_chart
from simkm.reports.numbers import Numbers
from simkm.reports.solved import is_solved, question_of
from simkm.reports.stored import Stored

OF_REPLICATES = ("zip", "scatter")
KINDS = ("curve", "lollipop", "nested_loop", *OF_REPLICATES)
_MOST_ROWS, _MOST_LOLLIPOPS = 16, 72


def usual_variables(stored: Stored, x: str | None = None, place: Place = "plot") -> list[str]:
    """Every variable that is commonly drawn; with `x`, those that run along it."""
    if is_solved(stored):
        return [question_of(stored)["variable"] if x is None else "solution"]
    # A mean curve is worth a look even where its bias is known.
    means = [x for x in stored.shown_in(place) if stored.declared[x].band and stored.has_values(x)]
    names = list(dict.fromkeys([*worth_showing(stored, place), *means]))
    return [name for name in names if x in stored.data[name].dims] or names


def _has_band(stored: Stored, name: str) -> bool:
    band = stored.declared[name].band[:2]
    return bool(band) and all(map(stored.has_values, [name, *band]))


def _main_variable(stored: Stored) -> str:
    main = [name for name in stored.shown_in("main") if says_something(stored, name)]
    return (main or worth_showing(stored, "report"))[0]


def chart_of(
    stored: Stored, name: str | None, kind: str | None = None, x: str | None = None
) -> Chart:
    if kind is not None and kind not in KINDS:
        raise InputError(f"no kind of figure {kind!r}; {suggestion(kind, KINDS)}")
    if x is not None and kind not in (None, "curve"):
        raise InputError(f"x is the axis of a curve, and a {kind} plot has none to choose")
    if kind in OF_REPLICATES:
        return zip_chart(stored) if kind == "zip" else scatter_chart(stored, name)
    if is_solved(stored) and name in (None, question_of(stored)["variable"]):
        return chart_of(stored, "solution", kind, x) if kind or x else solutions_chart(stored)
    name = name or _main_variable(stored)
    stored.check([name])
    bands = stored.declared[name].band[:2] if _has_band(stored, name) else ()
    numbers = Numbers.read(stored, [name, *bands])
    axes = _numeric_dimensions(numbers)
    if kind is None and x is None and (axes or stored.declared[name].figure != "curve"):
        kind = stored.declared[name].figure
    if x is not None or kind == "curve":
        if not axes or x not in (None, *axes):
            problem = f"a curve of {name} needs a numeric dimension with several values"
            problem += f", which {x} is not" if x else ""
            raise InputError(
                f"{problem}; {suggestion('', axes) if axes else 'this result has none'}"
            )
        return curves(numbers, name, x or axes[0])
    if kind is None and axes and _suits_curves(numbers, axes[0]):
        return curves(numbers, name, axes[0])
    numbers = Numbers.read(stored, [name]) if bands else numbers
    designs = numbers.ranks(design_keys(numbers)).max() + 1
    methods = numbers.ranks(numbers.varying(["estimator", "interval"])).max() + 1
    few = designs <= _MOST_ROWS and (designs * methods <= _MOST_LOLLIPOPS or designs <= 6)
    return (lollipops if kind == "lollipop" or (few and not kind) else nested_loop)(numbers, name)


def _numeric_dimensions(numbers: Numbers) -> list[str]:
    """Time first, and then those with most values. Power is read along an effect, not along n."""
    labels, clock = numbers.labels, numbers.stored.clock
    keys = [x for x in numbers.varying() if labels[x].dtype.kind in "if" and x != "seed"]
    keys = [key for key in keys if _points_of_lines(numbers, key).max() > 1]

    def merit(key: str) -> tuple[bool, int, bool]:
        return key == clock, labels[key].nunique(), (key == "n") != numbers.variables[0].is_test

    return sorted(keys, key=merit, reverse=True)


def _points_of_lines(numbers: Numbers, x: str) -> np.ndarray:
    """Scenarios may each have a time or a sample size of their own, and then make no line."""
    return np.bincount(numbers.ranks([key for key in numbers.keys if key != x]))


def _suits_curves(numbers: Numbers, x: str) -> bool:
    """Two levels of a factor make no curve, and curves that need a second page no overview."""
    points = _points_of_lines(numbers, x)
    enough = np.median(points) >= (2 if x == numbers.stored.clock else 3)
    return bool(enough and numbers.ranks(dimensions_of_curves(numbers, x)[1]).max() < PANELS_A_PAGE)


def first_page(chart: Chart) -> Chart:
    page = next(chart.pages())
    if len(page.facets) == len(chart.facets):
        return page
    note = f"These are the first {len(page.facets)} of {len(chart.facets)} panels."
    return replace(page, notes=[*page.notes, note])


def charts_of_replicates(stored: Stored) -> Iterator[tuple[str, Chart]]:
    """The first page of each that this result allows."""
    for kind in OF_REPLICATES:
        with suppress(InputError):
            yield kind, first_page(chart_of(stored, None, kind))
