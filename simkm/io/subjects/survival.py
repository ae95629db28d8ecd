"""Times, events and groups from a table."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from simkm.core.arrays import Bools, Floats, Ints
from simkm.core.errors import InputError
from simkm.io.errors import Note, OptionNeeded
from simkm.io.formats.files import File, open_table
from simkm.io.subjects.events import read_events
from simkm.io.subjects.faults import Fault, dropped_note, usable_rows
from simkm.io.subjects.layout import Layout
from simkm.io.subjects.lopsided import Dropping
from simkm.io.subjects.selection import rows_where
from simkm.io.subjects.times import exit_times, read_times
from simkm.io.subjects.totals import evident_totals, summaries_of_times
from simkm.io.table import Table
from simkm.io.text import counted, folded, listed, quoted
from simkm.io.values.column import Column
from simkm.io.values.labels import Labels, read_labels
from simkm.io.values.numbers import read_numbers

# Columns that change the answer by convention, with the option that takes each into account.
_TELLING = {
    "_t0": ("entry", "holds Stata's times of entry"),
    "paramcd": ("where", "tells several endpoints apart"),
    **dict.fromkeys(("count", "freq", "frequency"), ("count", "may hold numbers of subjects")),
}
_MOST_SLIPS = 5


class Subjects(NamedTuple):
    time: Floats
    event: Bools
    # These two are None unless their columns are named.
    entry: Floats | None
    counts: Ints | None
    # Each row's position in `labels`. Without a group column, there are no labels.
    group: Ints
    labels: list[str]
    # What the times measure, for an axis.
    unit: str
    notes: list[Note]


def read_subjects(path: File, layout: Layout) -> Subjects:
    with open_table(path, layout.names, sheet=layout.sheet, encoding=layout.encoding) as table:
        if layout.time is None and layout.start is None:
            advice = f"{table.name} has {listed(table.names)}: name the column of times"
            raise OptionNeeded(advice, "time")
        _refuse_two_names_in_one(table, layout.time or layout.end or "")
        overlooked = _overlooked(table, layout)
        names = [*layout.names, *overlooked]
        whole = dict(zip(names, table.read(names), strict=True))
    _refuse_double_use(layout, whole)
    notes = table.notes
    by_role = {role: whole[name] for role, name in layout.roles.items()}
    subjects = ~evident_totals(by_role, layout.decimal, notes)
    whole = {name: column.take(subjects) for name, column in whole.items()}
    chosen = _chosen_rows(table, layout, whole)
    named = {name: column.take(chosen) for name, column in whole.items()}
    notes += _overlooked_notes([named[name] for name in overlooked])
    columns = {role: named[name] for role, name in layout.roles.items()}

    follow_up = read_times(columns, layout, notes)
    entry, marked, wanted = follow_up.entry, follow_up.marked, np.ones(chosen.sum(), bool)
    if "time" in columns:
        wanted = ~summaries_of_times(columns["time"], follow_up.exit, notes)
    if layout.event is None:
        event = _events_from_marks(table, layout, marked)
    else:
        event = _events_from_statuses(whole[layout.event], chosen, wanted, layout, notes)
    time, faults = exit_times(follow_up, event, columns, notes)
    if "event" in columns:
        problem = "so the status is missing"
        # First, since without a status nobody can say which time counts.
        faults.insert(0, Fault(columns["event"], np.isnan(event), problem, remedy="censor_missing"))
    if marked.any():
        columns["time"].refuse(marked & (event == 1), "marked as censored, but it is an event")
    count = np.ones(time.size)
    if "count" in columns:
        count = _counts(columns["count"], layout, wanted)
        faults.append(Fault(columns["count"], np.isnan(count), "so the count is missing"))
        wanted &= count != 0
    factors = []
    for column in {named[name].name: named[name] for name in layout.group}.values():
        factors.append(_groups(column, layout, notes))
        faults.append(Fault(column, factors[-1].codes < 0, "so the group is missing"))

    kept = usable_rows(table.name, faults, wanted, layout.drop_missing)
    if (dropped := wanted & ~kept).any():
        dropping = Dropping(dropped, kept, np.nan_to_num(count, nan=1))
        notes.append(dropped_note(faults, dropped, kept, event, dropping.subjects))
        notes += dropping.warnings(time, event, factors)
    return Subjects(
        time[kept] + 0.0,  # Turns -0 into 0.
        event[kept] == 1,
        None if entry is None else entry[kept] + 0.0,
        count[kept].astype(np.int64) if "count" in columns else None,
        *_crossed(factors, kept),
        columns["time"].name if "time" in columns else "days",
        notes,
    )


def _refuse_two_names_in_one(table: Table, name: str) -> None:
    first, _, second = name.partition(",")
    if not table.has(name) and table.has(first) and table.has(second):
        advice = (
            f"{quoted(name)} is two columns: name that of the events here, and that of the censored"
        )
        raise OptionNeeded(advice, "last_seen")


def _overlooked(table: Table, layout: Layout) -> list[str]:
    named, titles = set(map(folded, layout.names)), list(map(folded, table.names))
    return [
        name
        for name, (option, _) in _TELLING.items()
        if titles.count(name) == 1 and name not in named and option not in layout.roles
    ]


def _overlooked_notes(columns: Sequence[Column]) -> Iterator[Note]:
    for column in columns:
        if len(set(column.texts) - {""}) > 1:
            option, meaning = _TELLING[folded(column.name)]
            yield OptionNeeded(
                f"column {quoted(column.name)} {meaning}, but is ignored: use it", option
            )


def _refuse_double_use(layout: Layout, columns: Mapping[str, Column]) -> None:
    roles: dict[str, str] = {}
    for role, name in [*layout.roles.items(), *(("group", name) for name in layout.group)]:
        title = columns[name].name
        if (first := roles.setdefault(title, role)) != role:
            raise InputError(f"column {quoted(title)} cannot be both {first} and {role}")


def _chosen_rows(table: Table, layout: Layout, columns: Mapping[str, Column]) -> Bools:
    chosen = np.ones(columns[layout.names[0]].rows.size, bool)
    for name, values in layout.conditions.items():
        chosen &= rows_where(columns[name], values, layout.match_case, table.notes)
    if not chosen.any():
        names = listed(list(layout.conditions))
        raise InputError(f"no row of {table.name} meets the conditions on all of {names}")
    return chosen


def _events_from_marks(table: Table, layout: Layout, marked: Bools) -> Floats:
    if not (layout.uncensored or marked.any()):
        raise OptionNeeded(
            f"no time is marked as censored, like 6+, and {table.name} has {listed(table.names)}: "
            "say where the events are",
            "event",
            otherwise="uncensored",
        )
    return (~marked | layout.uncensored).astype(np.float64)


def _events_from_statuses(
    column: Column, chosen: Bools, wanted: Bools, layout: Layout, notes: list[Note]
) -> Floats:
    """The coding is judged on all subjects, since a few chosen rows may hide it."""
    subjects, event = np.ones_like(chosen), np.zeros(chosen.size)
    subjects[chosen] = wanted
    event[subjects] = read_events(column.take(subjects), layout.event_value, notes)
    if layout.censor_missing:
        notes += column.remark(chosen & np.isnan(event), "which counts as censored")
        event = np.nan_to_num(event)
    return event[chosen]


def _counts(column: Column, layout: Layout, wanted: Bools) -> Floats:
    count = read_numbers(column, layout.decimal)
    bad = (count < 0) | (count % 1 > 0) | (count > 1e12)
    column.refuse(wanted & bad, "which is not a number of subjects: 0, 1, 2 and so on")
    if (count[wanted] == 0).all():
        raise InputError(f"column {quoted(column.name)} is 0 in every row, so there is no subject")
    return count


def _groups(column: Column, layout: Layout, notes: list[Note]) -> Labels:
    labels = read_labels(column, layout.match_case, keep_unknown=not layout.drop_missing)
    if merged := [texts for texts in labels.spellings if len(texts) > 1]:
        alike = (
            "differ only in case" if len(set(map(folded, merged[0]))) == 1 else "spell one number"
        )
        more = f", and likewise {counted(len(merged) - 1, 'more label')}" if merged[1:] else ""
        advice = f"{listed(merged[0])} {alike} and are one group{more}: keep them apart"
        notes.append(OptionNeeded(advice, "match_case", True))
    for slip, meant in labels.slips()[:_MOST_SLIPS]:
        doubt = f"a group of its own, though nearly {quoted(labels.names[meant])}"
        notes += column.remark(labels.among([slip]), f"{doubt}: mend it if they are one")
    # Values that share a value label remain groups of their own.
    uses, pairs = Counter(labels.names), zip(labels.names, labels.shown(), strict=True)
    return labels._replace(names=[name if uses[name] == 1 else full for name, full in pairs])


def _crossed(factors: Sequence[Labels], kept: Bools) -> tuple[Ints, list[str]]:
    """Each kept row's group, and the labels of the combinations that occur."""
    group, parts = np.zeros(kept.sum(), np.int64), [list[str]()]
    for names, codes, _ in factors:
        present, group = np.unique(group * len(names) + codes[kept], return_inverse=True)
        parts = [[*parts[i // len(names)], names[i % len(names)]] for i in present.tolist()]
    labels = [", ".join(part) for part in parts if part]
    # "a, b" with "c" must not pass for "a" with "b, c".
    return group, labels if len(set(labels)) == len(labels) else list(map(str, parts))
