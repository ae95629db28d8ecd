"""Which figures a result gets, and which kind of figure suits a variable."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from simkm.core.errors import InputError, suggestion
from simkm.reports.figures.chart import PANELS_A_PAGE, Chart
from simkm.reports.figures.curves import curves, dimensions_of_curves
from simkm.reports.figures.lollipop import lollipops
from simkm.reports.figures.marks import design_keys
from simkm.reports.figures.nested_loop import nested_loop
from simkm.reports.figures.replicates import scatter_chart, zip_chart
from simkm.reports.numbers import Numbers
from simkm.reports.stored import Stored
from simkm.reports.tables import worth_showing

OF_REPLICATES = ("zip", "scatter")
KINDS = ("curve", "lollipop", "nested_loop", *OF_REPLICATES)
# The most telling first.
MAIN = (
    *("estimate_mean", "estimate_bias", "estimate_rmse", "estimate_coverage", "rmse", "bias"),
    *("mean", "mse_ratio", "coverage", "rejection_rate", "area_ratio", "quantile_rmse"),
)
_USUAL = (
    *("mean", "bias", "variance", "rmse", "mse_ratio", "pitman", "coverage", "interval_length"),
    *("area_ratio", "quantile_mse_ratio", "weight", "rejection_rate", "estimate_bias"),
    "estimate_coverage",
)
_MOST_ROWS, _MOST_LOLLIPOPS = 16, 72


def usual_variables(stored: Stored, x: str | None = None) -> list[str]:
    """Every variable that is commonly drawn; with `x`, those that run along it."""
    # A ratio needs an estimator besides the reference.
    alone = stored.data.sizes.get("estimator", 1) == 1
    names = [x for x in _USUAL if stored.has_values(x) and not (alone and x.endswith("_ratio"))]
    names = list(dict.fromkeys([*names, *worth_showing(stored, MAIN)]))
    return [name for name in names if x in stored.data[name].dims] or names


def chart_of(
    stored: Stored, name: str | None, kind: str | None = None, x: str | None = None
) -> Chart:
    if kind is not None and kind not in KINDS:
        raise InputError(f"no kind of figure {kind!r}; {suggestion(kind, KINDS)}")
    if x is not None and kind not in (None, "curve"):
        raise InputError(f"x is the axis of a curve, and a {kind} plot has none to choose")
    if kind in OF_REPLICATES:
        return zip_chart(stored) if kind == "zip" else scatter_chart(stored, name)
    name = name or worth_showing(stored, MAIN)[0]
    stored.check([name])
    bands = ["band_lower", "band_upper"] * (name == "mean" and stored.has_values("band_lower"))
    numbers = Numbers.read(stored, [name, *bands])
    axes = _numeric_dimensions(numbers, name)
    if x is not None or kind == "curve":
        if not axes or x not in (None, *axes):
            raise InputError(
                f"a curve of {name} needs a numeric dimension with several values"
                f"{f', which {x} is not' * bool(x)}; {suggestion('', axes)}"
            )
        return curves(numbers, name, x or axes[0])
    if kind is None and axes and _suits_curves(numbers, axes[0]):
        return curves(numbers, name, axes[0])
    numbers = Numbers.read(stored, [name]) if bands else numbers
    designs = numbers.ranks(design_keys(numbers)).max() + 1
    methods = numbers.ranks(numbers.varying(["estimator", "interval"])).max() + 1
    few = designs <= _MOST_ROWS and (designs * methods <= _MOST_LOLLIPOPS or designs <= 6)
    return (lollipops if kind == "lollipop" or (few and not kind) else nested_loop)(numbers, name)


def _numeric_dimensions(numbers: Numbers, name: str) -> list[str]:
    """Time first, and then those with most values. Power is read along an effect, not along n."""
    labels, clock = numbers.labels, numbers.stored.clock
    keys = [x for x in numbers.varying() if labels[x].dtype.kind in "if" and x != "seed"]
    if clock in keys and numbers.time_order()[1].max() == 1:
        keys.remove(clock)

    def merit(key: str) -> tuple[bool, int, bool]:
        return key == clock, labels[key].nunique(), (key == "n") != (name == "rejection_rate")

    return sorted(keys, key=merit, reverse=True)


def _suits_curves(numbers: Numbers, x: str) -> bool:
    """Two levels of a factor make no curve, and curves that need a second page no overview."""
    enough = x == numbers.stored.clock or numbers.labels[x].nunique() > 2
    return enough and numbers.ranks(dimensions_of_curves(numbers, x)[1]).max() < PANELS_A_PAGE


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
