"""An analysis as a table to read, as CSV and as JSON."""

import csv
import io
import json
import math
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any, TypeVar

from simkm.cli.fit.analysis import Analysis, GroupFit
from simkm.core.notes import printable
from simkm.estimators.tails.averaged_tail import AveragedTailCurve
from simkm.estimators.tails.fixed_tail import FixedTailCurve
from simkm.io.text import counted, quoted, safe_cell

_Curve = TypeVar("_Curve")

_CSV_COLUMNS = ("group", "estimator", "time", "survival", "lower", "upper")
_HEADINGS = {"km": "KM", "sakm": "SAKM", "sfkm": "SFKM"}


def as_table(analysis: Analysis) -> str:
    plan = analysis.plan
    parts = ["\n".join(_group_lines(group, analysis)) for group in analysis.groups]
    if analysis.logrank is not None:
        parts.append(_logrank_line(analysis))
    bootstrap = (
        f"; the others' from {counted(plan.resamples, 'resample')}" if plan.resamples else ""
    )
    own = "; the averaged tail's span its candidates" if plan.averaged_tail else ""
    footer = (
        f"In brackets: {100 * plan.level:g}% intervals. KM's are {plan.interval}{own}{bootstrap}."
    )
    if plan.given is not None:
        footer += f"\nAll is conditional on survival past {_brief(plan.given)}."
    if any(_extrapolated(group, analysis) for group in analysis.groups):
        footer += "\n* Extrapolated: beyond the last time observed."
    return "\n\n".join([*parts, footer])


def as_csv(analysis: Analysis) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(_CSV_COLUMNS)
    for group in analysis.groups:
        for row in _estimates(group, analysis):
            numbers = (_exact(row[column]) for column in _CSV_COLUMNS[2:])
            writer.writerow([safe_cell(group.label), row["estimator"], *numbers])
    return text.getvalue().removesuffix("\n")


def beside_csv(analysis: Analysis) -> list[str]:
    """What a reader of the CSV should know, and its columns have no room for."""
    notes: list[str] = []
    for group in analysis.groups:
        notes += (f"{quoted(group.label)}: {line}" for line in _tail_lines(group))
        if beyond := _extrapolated(group, analysis):
            notes.append(
                f"{quoted(group.label)}: extrapolated at {', '.join(map(_exact, beyond))}, "
                f"beyond the last time, {_brief(group.km.last_time)}"
            )
    return notes if analysis.logrank is None else [*notes, _logrank_line(analysis)]


def as_json(analysis: Analysis) -> str:
    plan, test = analysis.plan, analysis.logrank
    document = {
        "level": plan.level,
        "interval": plan.interval,
        "resamples": plan.resamples,
        "seed": plan.seed,
        **({} if plan.given is None else {"given": plan.given}),
        "groups": [_group_record(group, analysis) for group in analysis.groups],
        "logrank": test and {"statistic": test.statistic, "df": test.df, "pvalue": test.pvalue},
    }
    return json.dumps(_with_nulls(document), indent=2)


FORMATS = {"table": as_table, "csv": as_csv, "json": as_json}


def _extrapolated(group: GroupFit, analysis: Analysis) -> list[float]:
    return [time for time in analysis.times.tolist() if time > group.km.last_time]


def _estimates(group: GroupFit, analysis: Analysis) -> Iterator[dict[str, Any]]:
    times, at_risk = analysis.times.tolist(), group.km.at_risk(analysis.times).tolist()
    for name, reading in group.readings.items():
        for i, time in enumerate(times):
            yield {
                "estimator": name,
                "time": time,
                "survival": float(reading.survival[i]),
                "lower": float(reading.lower[i]),
                "upper": float(reading.upper[i]),
                "at_risk": at_risk[i],
                "extrapolated": time > group.km.last_time,
            }


def _fitted(group: GroupFit, kind: type[_Curve]) -> _Curve | None:
    return next((r.curve for r in group.readings.values() if isinstance(r.curve, kind)), None)


def _group_record(group: GroupFit, analysis: Analysis) -> dict[str, Any]:
    km, sfkm, averaged = group.km, _fitted(group, FixedTailCurve), _fitted(group, AveragedTailCurve)
    scan = ("threshold", "tail_mean", "break_time", "critical_value", "rejected", "verdict")
    lower, upper = group.median_limits
    return {
        "group": group.label,
        "n": km.n,
        "events": km.events,
        "censored": km.n - km.events,
        "last_time": km.last_time,
        "median": {"estimate": group.median, "lower": lower, "upper": upper},
        "sakm": group.sakm and {name: getattr(group.sakm, name) for name in scan},
        "goodness_of_fit": group.tail_test and asdict(group.tail_test),
        "sfkm": sfkm and {"threshold": sfkm.threshold, "tail_mean": sfkm.tail_mean},
        **({"averaged": _averaged_record(averaged)} if averaged else {}),
        "weights": group.weights or None,
        "estimates": list(_estimates(group, analysis)),
    }


def _averaged_record(curve: AveragedTailCurve) -> dict[str, Any]:
    if curve.pooling == "hazard":
        return {"tail_start": curve.tail_start}
    return {"tail_start": curve.tail_start, "pooling": curve.pooling}


def _with_nulls(value: Any) -> Any:
    """JSON has neither NaN nor infinity."""
    if isinstance(value, dict):
        return {key: _with_nulls(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_with_nulls, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _group_lines(group: GroupFit, analysis: Analysis) -> Iterator[str]:
    km = group.km
    yield (
        f"{printable(group.label)}: {counted(km.n, 'subject')}, {counted(km.events, 'event')}, "
        f"{km.n - km.events:,} censored; last time {_brief(km.last_time)}"
    )
    median, lower, upper = (
        _brief(x) if math.isfinite(x) else "not reached"
        for x in (group.median, *group.median_limits)
    )
    yield f"  Median: {median} [{lower}, {upper}]"
    yield from (f"  {line}" for line in _tail_lines(group))
    if sfkm := _fitted(group, FixedTailCurve):
        tail = "is flat" if sfkm.tail_mean == math.inf else f"has mean {sfkm.tail_mean:.6g}"
        yield f"  SFKM: the tail from {_brief(sfkm.threshold)} {tail}."
    if group.weights:
        weights = (f"{printable(label)} {weight:.3f}" for label, weight in group.weights.items())
        yield f"  Weights: {', '.join(weights)}"
    yield ""
    yield from _survival_table(group, analysis)


def _tail_lines(group: GroupFit) -> Iterator[str]:
    if group.sakm:
        yield f"SAKM: {group.sakm.verdict}"
    if averaged := _fitted(group, AveragedTailCurve):
        tail = "an averaged tail" if averaged.pooling == "hazard" else "a mean of survival curves"
        yield f"Averaged: KM up to {_brief(averaged.tail_start)}, and {tail} beyond."
    if test := group.tail_test:
        yield (
            f"Goodness of fit of a constant hazard: largest LR = {test.statistic:.3g}, "
            f"p = {test.pvalue:.3g} ({counted(test.null_samples, 'null sample')})"
        )


def _survival_table(group: GroupFit, analysis: Analysis) -> Iterator[str]:
    times = [_exact(t) + ("*" if t > group.km.last_time else " ") for t in analysis.times.tolist()]
    counts = [f"{count:,}" for count in group.km.at_risk(analysis.times)]
    columns = [_padded(["Time ", *times], ">"), _padded(["At risk", *counts], ">")]
    for name, (_, *values) in group.readings.items():
        heading = _HEADINGS.get(name, name.capitalize())
        columns.append(_padded([heading, *map(_cell, *values)], "<"))
    for row in zip(*columns, strict=True):
        yield f"  {'   '.join(row)}".rstrip()


def _padded(cells: list[str], alignment: str) -> list[str]:
    width = max(map(len, cells))
    return [f"{cell:{alignment}{width}}" for cell in cells]


def _cell(survival: float, lower: float, upper: float) -> str:
    if math.isnan(survival):
        return "undefined"
    return f"{survival:.4f}" + ("" if math.isnan(lower) else f" [{lower:.4f}, {upper:.4f}]")


def _logrank_line(analysis: Analysis) -> str:
    test = analysis.logrank
    assert test is not None
    pvalue = f"= {test.pvalue:.3g}" if test.pvalue > 1e-300 else "< 1e-300"
    return f"Log-rank test: chi-square = {test.statistic:.4g} on {test.df} df, p {pvalue}"


def _brief(number: float) -> str:
    return f"{number:.8g}"


def _exact(number: float) -> str:
    """The shortest text that reads back as the same number; none for NaN."""
    return "" if math.isnan(number) else repr(number).removesuffix(".0")
