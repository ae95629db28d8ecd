"""A backtest's dataset as tables to read."""

import math
from collections.abc import Iterator
from typing import Any

from simkm.core.notes import printable
from simkm.io.text import counted

_SCORES = {
    "error": "Error",
    "bias": "Bias",
    "coverage": "Coverage",
    "interval_score": "Interval score",
}
CAUTION = "One data set can show that a method fails, but cannot rank close rivals."


def as_text(data: Any) -> str:
    parts = ["\n".join(_group_lines(label, own)) for label, own in by_group(data)]
    but = ", unless said otherwise above" if data["nominal"].isnull().any() else ""
    footer = (
        f"In brackets: {100 * data.attrs['level']:g}% intervals{but}. "
        "Observed is KM on the uncut data."
        "\nError and bias are the root mean square and the mean of predicted less observed."
        "\nThe interval score is the length plus a penalty for a miss; lower is better."
        f"\n{CAUTION}"
    )
    return "\n\n".join([*parts, footer])


def by_group(data: Any) -> list[tuple[str, Any]]:
    """Each group's label and part of the dataset."""
    if "group" not in data.dims:
        return [("all", data)]
    return [(str(label), data.isel(group=i)) for i, label in enumerate(data["group"].values)]


def noise_sentence(own: Any) -> str:
    se = own["observed_se"]
    return (
        f"The observed curve is noisy: its standard errors are {se.min().item():.3f} to "
        f"{se.max().item():.3f}, and even KM, continued from the cut by the true hazard, would "
        f"score an error of about {own['noise'].item():.3f}."
    )


def _group_lines(label: str, own: Any) -> Iterator[str]:
    subjects, deaths = counted(own["n"].item(), "subject"), counted(own["events"].item(), "death")
    yield f"{printable(label)}: {subjects}, {deaths}"
    if origin := own["origin"].item():
        yield f"  All curves are conditional on survival to time {origin:.6g}."
    for i in range(own.sizes["cut"]):
        cut = own.isel(cut=i)
        known = counted(cut["deaths_at_cut"].item(), "death")
        yield f"\n  Cut {cut['cut'].item():g}: at time {cut['cut_time'].item():.6g}, after {known}"
        yield from _aligned(_comparison(cut))
    yield "\n  Over all cuts and times"
    rows = [["", *_SCORES.values()]]
    for i, name in enumerate(own["estimator"].values):
        rows.append([printable(name), *(_number(own[score].values[i]) for score in _SCORES)])
    yield from _aligned(rows, ">")
    for name in own["estimator"].values[own["nominal"].isnull().values]:
        yield f"  {printable(name)} gives its own limits, whose level is not known."
    yield "\n  " + noise_sentence(own).replace(", and ", ",\n  and ")


def _comparison(cut: Any) -> list[list[str]]:
    observed = (cut[name].values for name in ("observed", "observed_lower", "observed_upper"))
    rows = [
        ["Time", *(f"{time:.6g}" for time in cut["time"].values)],
        ["At risk", *(f"{count:,}" for count in cut["at_risk"].values)],
        ["Observed", *map(_with_limits, *observed)],
    ]
    for i, name in enumerate(cut["estimator"].values):
        predicted = (cut[variable].values[i] for variable in ("predicted", "lower", "upper"))
        rows.append([printable(name), *map(_with_limits, *predicted)])
    return rows


def _with_limits(value: float, lower: float, upper: float) -> str:
    if math.isnan(value):
        return "undefined"
    return f"{value:.3f}" if math.isnan(lower) else f"{value:.3f} [{lower:.3f}, {upper:.3f}]"


def _number(value: float) -> str:
    return "-" if math.isnan(value) else f"{value:z.3f}"


def _aligned(rows: list[list[str]], alignment: str = "<") -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for name, *cells in rows:
        padded = (f"{x:{alignment}{width}}" for x, width in zip(cells, widths[1:], strict=True))
        yield f"    {name:<{widths[0]}}   {'   '.join(padded)}".rstrip()
