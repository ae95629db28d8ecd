"""Times of exit and of entry: from columns of numbers, or from columns of dates."""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from simkm.core.arrays import Bools, Floats
from simkm.io.errors import Note
from simkm.io.subjects.events import split_marks
from simkm.io.subjects.faults import Fault
from simkm.io.subjects.layout import Layout
from simkm.io.values.column import Column
from simkm.io.values.dates import DAY, in_wrong_century, placeholders, read_dates
from simkm.io.values.numbers import Decimal, read_numbers

_NINES = re.compile(r"9{3,}(\.9+)?")


class FollowUp(NamedTuple):
    time: Floats
    entry: Floats | None
    # Written as 6+ or 6*.
    marked: Bools
    faults: list[Fault]


def read_times(columns: Mapping[str, Column], layout: Layout, notes: list[Note]) -> FollowUp:
    """`columns` are by their role. A time that is missing is NaN."""
    time, entry, marked, faults = (_from_numbers if layout.time else _from_dates)(
        columns, layout, notes
    )
    if entry is not None:
        column = columns["entry"]
        # Where all enter at 0 there is no late entry, and a time of 0 is as good as any.
        too_late = (entry >= time) & (entry > 0).any()
        faults += [
            Fault(column, np.isnan(entry), "so the entry is missing"),
            Fault(column, entry < 0, "an entry before time 0", "a negative entry"),
            Fault(column, too_late, "which is not before the exit", "no time at risk"),
        ]
    return FollowUp(time, entry, marked, faults)


def read_amounts(column: Column, decimal: Decimal | None, notes: list[Note]) -> Floats:
    """Numbers that measure something, with a note on those that look like codes instead."""
    numbers = read_numbers(column, decimal)
    if column.value_labels:
        labelled = column.for_cells([text in column.value_labels for text in column.texts])
        notes += column.remark(
            labelled, "which is read as that number: the file does not declare it missing"
        )
    largest = np.fmax.reduce(numbers)
    if (
        _NINES.fullmatch(f"{largest:g}")
        and 0 < 2 * numbers[numbers < largest].max(initial=0) < largest
    ):
        notes += column.remark(
            numbers == largest, "far above the rest: empty it if it means missing"
        )
    return numbers


def _from_numbers(columns: Mapping[str, Column], layout: Layout, notes: list[Note]) -> FollowUp:
    column = columns["time"]
    bare, marked = split_marks(column)
    time = read_amounts(bare, layout.decimal, notes)
    entry = read_amounts(columns["entry"], layout.decimal, notes) if "entry" in columns else None
    missing = Fault(column, np.isnan(time), "so the time is missing")
    return FollowUp(time, entry, marked, [missing, Fault(column, time < 0, "a negative time")])


def _from_dates(columns: Mapping[str, Column], layout: Layout, notes: list[Note]) -> FollowUp:
    dated = [columns[role] for role in ("start", "end", "entry") if role in columns]
    start, end, *entry = dates = read_dates(dated, layout.date_order)
    short_year = "whose year of two digits is read as a future one: write years with four digits"
    if not layout.drop_missing:
        dated[0].refuse(in_wrong_century(dated[0], start) & (end < start), short_year)
    for column, seconds in zip(dated, dates, strict=True):
        notes += column.remark(in_wrong_century(column, seconds), short_year)
        notes += column.remark(
            placeholders(seconds),
            "which is read as a date, but is a common placeholder: empty it if it means missing",
        )
    faults = [
        Fault(dated[0], np.isnan(start), "so the time is missing"),
        Fault(dated[1], np.isnan(end), "so the time is missing"),
        Fault(dated[1], end < start, "before the start, so the time is negative"),
    ]
    late = (entry[0] - start) / DAY if entry else None
    return FollowUp((end - start) / DAY, late, np.zeros(start.size, bool), faults)
