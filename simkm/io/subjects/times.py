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
from simkm.io.text import quoted
from simkm.io.values.column import Column
from simkm.io.values.dates import DAY, in_wrong_century, placeholders, read_dates
from simkm.io.values.numbers import Decimal, read_numbers

_NINES = re.compile(r"9{3,}(\.9+)?")


class FollowUp(NamedTuple):
    """Times by the role of their column, NaN where missing. Dates count days from the start."""

    exit: Floats
    last_seen: Floats | None
    entry: Floats | None
    # Written as 6+ or 6*.
    marked: Bools
    # Rows that have no start date.
    unstarted: Bools


def read_times(columns: Mapping[str, Column], layout: Layout, notes: list[Note]) -> FollowUp:
    """`columns` are by their role."""
    return (_from_numbers if layout.time else _from_dates)(columns, layout, notes)


def exit_times(
    follow_up: FollowUp, event: Floats, columns: Mapping[str, Column], notes: list[Note]
) -> tuple[Floats, list[Fault]]:
    """Each row's time, which its status may take from either of two columns, and its faults."""
    column, time = columns.get("time") or columns["end"], follow_up.exit
    sources = [(column, np.ones(time.size, bool))]
    if (seen := follow_up.last_seen) is not None:
        # An event never takes the time of a last visit, which would move it forward.
        takes_seen = (event == 0) & (~np.isnan(seen) | np.isnan(time))
        second = columns["last_seen"]
        doubt = f"later than in {quoted(second.name)}, which counts since the subject is censored"
        notes += column.remark(takes_seen & (time > seen), doubt)
        time = np.where(takes_seen, seen, time)
        sources = [(column, ~takes_seen), (second, takes_seen)]
    faults, missing = [], "so the time is missing"
    negative = "a negative time"
    if "start" in columns:
        faults.append(Fault(columns["start"], follow_up.unstarted, missing))
        negative = "before the start, so the time is negative"
    for source, rows in sources:
        gaps = rows & np.isnan(time)
        # Where most of the censored have no time, theirs are likely to be in another column.
        is_elsewhere = seen is None and 2 * np.sum(gaps & (event == 0)) > np.sum(event == 0)
        faults.append(Fault(source, gaps, missing, remedy="last_seen" if is_elsewhere else ""))
        faults.append(Fault(source, rows & (time < 0), negative))
    if (entry := follow_up.entry) is not None:
        # Where all enter at 0 there is no late entry, and a time of 0 is as good as any.
        too_late = (entry >= time) & (entry > 0).any()
        faults += [
            Fault(columns["entry"], np.isnan(entry), "so the entry is missing"),
            Fault(columns["entry"], entry < 0, "an entry before time 0", "a negative entry"),
            Fault(columns["entry"], too_late, "which is not before the exit", "no time at risk"),
        ]
    return time, faults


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
    bare, marked = split_marks(columns["time"])
    time = read_amounts(bare, layout.decimal, notes)
    last_seen, entry = (
        read_amounts(columns[role], layout.decimal, notes) if role in columns else None
        for role in ("last_seen", "entry")
    )
    return FollowUp(time, last_seen, entry, marked, np.zeros_like(marked))


def _from_dates(columns: Mapping[str, Column], layout: Layout, notes: list[Note]) -> FollowUp:
    roles = [role for role in ("start", "end", "last_seen", "entry") if role in columns]
    dates = read_dates([columns[role] for role in roles], layout.date_order)
    start = dates[0]
    days = {role: (seconds - start) / DAY for role, seconds in zip(roles, dates, strict=True)}
    short_year = "whose year of two digits is read as a future one: write years with four digits"
    if not layout.drop_missing:
        first = columns["start"]
        first.refuse(in_wrong_century(first, start) & (days["end"] < 0), short_year)
    for role, seconds in zip(roles, dates, strict=True):
        notes += columns[role].remark(in_wrong_century(columns[role], seconds), short_year)
        notes += columns[role].remark(
            placeholders(seconds),
            "which is read as a date, but is a common placeholder: empty it if it means missing",
        )
    unmarked = np.zeros(start.size, bool)
    return FollowUp(
        days["end"], days.get("last_seen"), days.get("entry"), unmarked, np.isnan(start)
    )
