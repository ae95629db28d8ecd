"""Laying variables out as tables of text, whatever the format."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from simkm.reports.numbers import Numbers
from simkm.reports.remarks import remarks, title
from simkm.reports.stored import METHODS, Stored
from simkm.reports.text import MISSING, column_with_mcse, distinct_labels, label_of, percent

TRUTH, LEFT_OUT = "Truth", "Left out"
BRACKETS = "Monte-Carlo standard errors stand in round brackets."
NONE_LEFT_OUT = "No replicate is left out."
_MOST_ACROSS = 8
# Of more than _MANY_TIMES, an overview shows _FEW_TIMES.
_FEW_TIMES, _MANY_TIMES = 5, 12


class TextTable(NamedTuple):
    """The first `labels` columns say what a row is, and the others hold numbers."""

    caption: str
    header: list[str]
    rows: list[list[str]]
    labels: int
    notes: list[str]


def tables_of(
    stored: Stored, names: Sequence[str], *, most_times: int | None = _MANY_TIMES
) -> Iterator[TextTable]:
    """A table for each set of variables that share their dimensions."""
    groups: dict[object, list[str]] = {}
    for name in names:
        variable = stored.declared[name]
        key = frozenset(stored.data[name].dims), variable.truth or variable.subject
        groups.setdefault(key, []).append(name)
    for group in groups.values():
        numbers = shown = Numbers.read(stored, group)
        if most_times is not None and len(numbers):
            shown = numbers.at_few_times(_FEW_TIMES, beyond=most_times)
        if len(shown):
            table = _table(shown)
            if len(shown) < len(numbers):
                table.notes.append(f"Only {_FEW_TIMES} of each design's times are shown.")
            yield table


def _table(numbers: Numbers) -> TextTable:
    across, fixed = _dimension_across(numbers), numbers.fixed()
    down = [x for x in numbers.keys if x != across and x not in fixed]
    # A parameter's rows belong together.
    down.sort(key=lambda key: key != "parameter")
    ranks = numbers.ranks(down)
    first = numbers.take(numbers.labels.index[np.unique(ranks, return_index=True)[1]])
    columns = [(x, first.labels[x].map(distinct_labels(first.labels[x])).tolist()) for x in down]
    if "probability" in numbers.keys and "time" in first.labels:
        after = down.index("probability") + 1 if "probability" in down else len(down)
        columns.insert(after, ("time", [label_of(x) for x in first.labels["time"]]))
    labels, lead = len(columns), next(iter(first.of.values()))
    if lead["truth"].notna().any():
        columns.append((TRUTH, _truths(lead["truth"])))
    if across is None:
        columns += _variable_columns(first)
    else:
        (frame,) = numbers.of.values()
        cells = pd.Series(_cells(frame, 0.0), ranks)
        for label, own in _masks(numbers, across):
            columns.append((label, cells[own].reindex(range(len(first))).fillna(MISSING).tolist()))
    header, texts = zip(*columns, strict=True)
    rows = [list(row) for row in zip(*texts, strict=True)]
    notes = [BRACKETS] if any(x["mcse"].notna().any() for x in numbers.of.values()) else []
    notes += [*_left_out_notes(numbers, header, [row[labels:] for row in rows]), *remarks(numbers)]
    return TextTable(title(numbers), list(header), rows, labels, notes)


def _masks(numbers: Numbers, key: str) -> Iterator[tuple[str, np.ndarray]]:
    for label in numbers.stored.data[key].values.tolist():
        if (own := (numbers.labels[key] == label).to_numpy()).any():
            yield label, own


def _dimension_across(numbers: Numbers) -> str | None:
    """A single variable's methods stand side by side, unless each has a truth of its own."""
    counts = {key: numbers.labels[key].nunique() for key in numbers.varying(METHODS)}
    if len(numbers.of) > 1 or not counts:
        return None
    across, (frame,) = max(counts, key=counts.__getitem__), numbers.of.values()
    truths = frame["truth"].groupby(numbers.ranks([x for x in numbers.keys if x != across]))
    share_truth = truths.nunique(dropna=False).max() == 1
    mostly_filled = 2 * len(numbers) > truths.ngroups * counts[across]
    return across if share_truth and mostly_filled and counts[across] <= _MOST_ACROSS else None


def _truths(truths: pd.Series) -> list[str]:
    return [MISSING if np.isnan(truth) else label_of(truth) for truth in truths]


def _variable_columns(numbers: Numbers) -> Iterator[tuple[str, list[str]]]:
    """The row's share left out has a column, and a number with another share says its own."""
    shares = pd.concat([x["left_out"] for x in numbers.of.values()], axis=1).bfill(axis=1)
    common = shares.iloc[:, 0]
    if (common > 0).any():
        yield LEFT_OUT, [percent(share) for share in common]
    for name, frame in numbers.of.items():
        yield numbers.stored.declared[name].heading, _cells(frame, common)


def _cells(frame: pd.DataFrame, common: pd.Series | float) -> list[str]:
    texts = column_with_mcse(frame["value"].tolist(), frame["mcse"].tolist())
    differs = (frame["left_out"] - common).abs() > 1e-12
    return [
        f"{text} [{percent(share)}]" if own else text
        for text, share, own in zip(texts, frame["left_out"], differs, strict=True)
    ]


def _left_out_notes(numbers: Numbers, header: Sequence[str], cells: list[list[str]]) -> list[str]:
    meaning = "the share of the replicates that gave no value and are not counted"
    in_cells = any(cell.endswith("%]") for row in cells for cell in row)
    if LEFT_OUT in header:
        differing = "; in square brackets where it differs" if in_cells else ""
        return [f"Left out: {meaning}{differing}."]
    if in_cells:
        return [f"In square brackets: {meaning}."]
    return [NONE_LEFT_OUT] if any((x["left_out"] == 0).any() for x in numbers.of.values()) else []


def parts_that_fit(table: TextTable, fits: Callable[[TextTable], bool]) -> list[TextTable]:
    """As few tables as fit across a page. Each repeats the columns that bear on all numbers."""
    after = table.header[table.labels : table.labels + 2]
    common = table.labels + sum(heading in (TRUTH, LEFT_OUT) for heading in after)
    others, parts = range(common, len(table.header)), [table]
    for count in range(2, len(others) + 1):
        if all(map(fits, parts)):
            break
        parts = []
        for own in np.array_split(others, count):
            header, *rows = (
                [*x[:common], *x[own[0] : own[-1] + 1]] for x in (table.header, *table.rows)
            )
            parts.append(table._replace(header=header, rows=rows))
    return parts


def failures_table(stored: Stored, *, least_share: float = 0) -> Iterator[TextTable]:
    """The estimators and designs at which fits failed, if there are any."""
    if "failures" not in stored:
        return
    failures, keys = stored.data["failures"], stored.keys(stored.data["failures"].dims)
    share = failures / stored.replicates
    columns = {".count": failures, ".share": share}
    rows = stored.rows((failures > 0) & ~(share < least_share), columns)
    cells = [rows[key].map(distinct_labels(rows[key])) for key in keys]
    cells += [rows[".count"].map("{:,.0f}".format), rows[".share"].map(percent)]
    if len(rows):
        body = [list(row) for row in zip(*cells, strict=True)]
        yield TextTable("Fits that failed", [*keys, "Failures", "Share"], body, len(keys), [])
