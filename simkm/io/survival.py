"""Times, events and groups from a table."""

from typing import NamedTuple

import numpy as np

from simkm.core.arrays import Bools, Floats, Ints
from simkm.core.errors import InputError
from simkm.core.settings import Settings
from simkm.io.column import Column
from simkm.io.dates import DateOrder, days_between
from simkm.io.errors import OptionNeeded
from simkm.io.events import read_events, split_marks
from simkm.io.labels import read_labels
from simkm.io.numbers import Decimal, read_numbers
from simkm.io.table import File, Table, open_table
from simkm.io.text import counted, listed, quoted

_ROLES = ("time", "start", "end", "event", "group")


class Layout(Settings):
    """Where a file has what. `simkm.datasets.read` describes the settings."""

    time: str | None = None
    start: str | None = None
    end: str | None = None
    event: str | None = None
    event_value: tuple[str, ...] = ()
    uncensored: bool = False
    group: str | None = None
    match_case: bool = False
    drop_missing: bool = False
    decimal: Decimal | None = None
    date_order: DateOrder | None = None
    sheet: str | None = None
    encoding: str | None = None

    def _check(self) -> None:
        if self.time is not None and (self.start, self.end) != (None, None):
            raise InputError("name either a column of times, or columns of start and end dates")
        if (self.start is None) != (self.end is None):
            absent = "start" if self.start is None else "end"
            raise OptionNeeded(f"one date gives no time: name the {absent} dates' column", absent)
        if self.event_value and self.event is None:
            raise OptionNeeded("an event value needs a column to be found in: name it", "event")
        if self.uncensored and self.event is not None:
            raise InputError("uncensored data have no event column: give one or the other")


class Subjects(NamedTuple):
    time: Floats
    event: Bools
    # Each subject's position in `labels`. Without a group column, there are no labels.
    group: Ints
    labels: list[str]
    # What the times measure, for an axis.
    unit: str
    notes: list[str]


class _Fault(NamedTuple):
    """Rows that cannot be used, and the end of the message that cites them."""

    column: Column
    cells: Bools
    problem: str


def read_subjects(path: File, layout: Layout) -> Subjects:
    names = {role: name for role in _ROLES if (name := getattr(layout, role)) is not None}
    with open_table(path, names.values(), sheet=layout.sheet, encoding=layout.encoding) as table:
        if layout.time is None and layout.start is None:
            advice = f"{table.name} has {listed(table.names)}: name the column of times"
            raise OptionNeeded(advice, "time")
        columns = dict(zip(names, table.read(list(names.values())), strict=True))
    _refuse_double_use(columns)

    time, marked, faults = _times(columns, layout)
    event = _events(table, columns, layout, marked)
    if "event" in columns:
        faults.append(_Fault(columns["event"], np.isnan(event), "so the status is missing"))
    labels, group = list[str](), np.zeros(time.size, np.int64)
    if "group" in columns:
        labels, group, merged = read_labels(columns["group"], layout.match_case)
        faults.append(_Fault(columns["group"], group < 0, "so the group is missing"))
        if merged:
            more = f", and likewise {counted(len(merged) - 1, 'more label')}" * (len(merged) > 1)
            table.notes.append(f"{listed(merged[0])} differ only in case and are one group{more}")

    kept = _usable_rows(table, faults, layout.drop_missing)
    present = np.bincount(group[kept], minlength=len(labels)) > 0
    return Subjects(
        time[kept] + 0.0,  # Turns -0 into 0.
        event[kept] == 1,
        (np.cumsum(present) - 1)[group[kept]],
        [label for i, label in enumerate(labels) if present[i]],
        columns["time"].name if "time" in columns else "days",
        table.notes,
    )


def _refuse_double_use(columns: dict[str, Column]) -> None:
    roles: dict[str, str] = {}
    for role, column in columns.items():
        if (first := roles.setdefault(column.name, role)) != role:
            raise InputError(f"column {quoted(column.name)} cannot be both {first} and {role}")


def _times(columns: dict[str, Column], layout: Layout) -> tuple[Floats, Bools, list[_Fault]]:
    """The times, which of them are marked as censored, and which cannot be used."""
    if "time" in columns:
        column = columns["time"]
        bare, marked = split_marks(column)
        time = read_numbers(bare, layout.decimal)
        missing = [_Fault(column, np.isnan(time), "so the time is missing")]
        return time, marked, [*missing, _Fault(column, time < 0, "a negative time")]
    start, end = columns["start"], columns["end"]
    time = days_between(start, end, layout.date_order)
    missing = [
        _Fault(column, column.missing(), "so the time is missing") for column in (start, end)
    ]
    early = _Fault(end, time < 0, "before the start, so the time is negative")
    return time, np.zeros(time.size, bool), [*missing, early]


def _events(table: Table, columns: dict[str, Column], layout: Layout, marked: Bools) -> Floats:
    if "event" in columns:
        event = read_events(columns["event"], layout.event_value, table.notes)
    elif layout.uncensored:
        event = np.ones(marked.size)
    elif marked.any():
        return (~marked).astype(np.float64)
    else:
        raise OptionNeeded(
            f"no time is marked as censored, like 6+, and {table.name} has {listed(table.names)}: "
            "say where the events are",
            "event",
            otherwise="uncensored",
        )
    if marked.any():
        columns["time"].refuse(marked & (event == 1), "marked as censored, but it is an event")
    return event


def _usable_rows(table: Table, faults: list[_Fault], drop: bool) -> Bools:
    bad = np.logical_or.reduce([fault.cells for fault in faults])
    if not bad.any():
        return ~bad
    column, cells, problem = next(fault for fault in faults if fault.cells[bad.argmax()])
    if bad.all():
        raise InputError(f"no row of {table.name} can be used: {column.cite(cells)}, {problem}")
    if not drop:
        raise OptionNeeded(
            f"{column.cite(cells)}, {problem}: mend the file, or drop such rows",
            "drop_missing",
            True,
        )
    rows = column.rows[bad]
    shown = ", ".join(map(str, rows[:10])) + ", ..." * (rows.size > 10)
    table.notes.append(
        f"dropped {counted(rows.size, 'row')} of {bad.size:,} for a missing value or a negative "
        f"time (row{'s' * (rows.size > 1)} {shown})"
    )
    return ~bad
