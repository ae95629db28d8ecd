"""Who had the event: from a column of statuses, or from marks on the times."""

import re
from collections.abc import Sequence
from difflib import get_close_matches

import numpy as np

from simkm.core.arrays import Bools, Floats
from simkm.core.errors import InputError
from simkm.io.errors import Note, OptionNeeded
from simkm.io.text import folded, listed, quoted
from simkm.io.values.column import Column, says_unknown
from simkm.io.values.labels import Labels, label_key, read_labels

_YES, _NO = ("1", "true", "t", "yes", "y"), ("0", "false", "f", "no", "n")
_MARKS = ("+", "*", "\u207a")
# Words for a subject without the event. Under such a header, 1 means censored in some people's
# files and dead in others'.
_EVENT_FREE = re.compile(
    r"cens|cnsr|zensi|suspen[ds]|alive|living|surviv(e|or|ing)|free|unfailed"
    r"|\b(still|running|working|operating|ongoing|intact|in service|run ?out|vivant|vivo|lebend)\b"
    r"|\b(no|not|non) ?(event|dead|death|fail|relaps)"
)
# These are censorings in most studies, and the event in a few.
_LEAVING = re.compile(r"withdr|\blost\b|ltfu|drop(ped)? ?out|removed|retained|\bactive\b")
_EVENT = re.compile(r"\b(dead|died|death|deceased|event|fail|relaps|recurr|progress)")


def read_events(column: Column, event_values: Sequence[str], notes: list[Note]) -> Floats:
    """1 for an event, 0 for a censoring and NaN for a missing status."""
    statuses = read_labels(column)
    if event_values:
        events = _stated(column, statuses, event_values, notes)
        others = [name for i, name in enumerate(statuses.shown()) if i not in events]
        if len(others) > 1 or any(map(says_unknown, others)):
            verb = "all count" if len(others) > 1 else "counts"
            notes.append(f"in column {quoted(column.name)}, {listed(others)} {verb} as censored")
        doubt = "which counts as censored, though it is nearly the event's value"
        notes += column.remark(statuses.among(statuses.near(events)), doubt)
    else:
        events = _evident(column, statuses, notes)
    return np.where(statuses.codes < 0, np.nan, statuses.among(events))


def split_marks(column: Column) -> tuple[Column, Bools]:
    """The times without the marks of 6+ and 6*, and which cells had one."""
    marked = [text.endswith(_MARKS) for text in column.texts]
    if any(marked):
        pairs = zip(column.texts, marked, strict=True)
        column = column.with_texts([text[:-1].rstrip() if mark else text for text, mark in pairs])
    return column, column.for_cells(marked)


def _words(text: str) -> str:
    return re.sub(r"[\W_]+", " ", folded(text))


def _means_censored(status: str) -> bool:
    words = re.sub(r"\b(un|not ?)cens", "", _words(status))
    return label_key(status) in _NO or any(p.search(words) for p in (_EVENT_FREE, _LEAVING))


def _means_event(status: str) -> bool:
    named = label_key(status) in _YES or _EVENT.search(_words(status)) is not None
    return named and not _means_censored(status)


def _stated(
    column: Column, statuses: Labels, event_values: Sequence[str], notes: list[Note]
) -> set[int]:
    """A value that never occurs may be a slip, or else nobody has had that event yet."""
    events, absent = statuses.find(event_values, notes)
    others = [folded(name) for i, name in enumerate(statuses.names) if i not in events]
    for value in absent:
        problem = (
            f"column {quoted(column.name)} never has the event value {quoted(value)}, "
            f"only {listed(statuses.shown()) or 'missing values'}"
        )
        if not _could_all_be_censored(others, folded(value)):
            raise InputError(problem)
        notes.append(problem if events else f"{problem}, so there is no event and S is 1")
    return events


def _could_all_be_censored(statuses: list[str], event_value: str) -> bool:
    same = next((words for words in (_YES, _NO) if label_key(event_value) in words), ())
    if any(label_key(status) in same for status in statuses):
        return False
    if all(map(_means_censored, statuses)):
        return True
    if len(statuses) > 1 or get_close_matches(event_value, statuses, cutoff=0.75):
        return False
    # 1 is the censoring where the event is 0 or 2.
    return not _means_event(statuses[0]) or all(
        label_key(text).isdigit() or label_key(text) in _YES + _NO
        for text in (event_value, *statuses)
    )


def _evident(column: Column, statuses: Labels, notes: list[Note]) -> set[int]:
    """The status that says yes, where nothing suggests that yes means censored."""
    shown, title = listed(statuses.shown()), quoted(column.name)
    keys = [label_key(name) for name in statuses.names]
    if not set(keys) <= {*_YES, *_NO}:
        keys = [label_key(texts[0]) for texts in statuses.spellings]
    if strange := [i for i, key in enumerate(keys) if key not in _YES + _NO]:
        raise OptionNeeded(
            f"{column.cite(statuses.among(strange))}, so it is not coded 1/0, true/false or "
            f"yes/no: say which of {shown} is the event",
            "event_value",
        )
    events = {i for i, key in enumerate(keys) if key in _YES}
    # Value labels such as Dead and Alive say more than the name of their column.
    worded = {i: name for i, name in enumerate(statuses.names) if label_key(name) not in _YES + _NO}
    contrary = any((_means_censored if i in events else _means_event)(n) for i, n in worded.items())
    confirmed = any(
        (_means_event if i in events else _means_censored)(n) for i, n in worded.items()
    )
    if contrary or (keys and not confirmed and _EVENT_FREE.search(_words(column.name))):
        advice = f"in a column named {title}, either of {shown} may be the event: say which"
        raise OptionNeeded(advice, "event_value")
    doubtful = _LEAVING.search(_words(column.name)) or (
        _means_censored(column.description) and "=" not in column.description
    )
    if events and not confirmed and (worded or doubtful):
        taken = listed([statuses.shown()[i] for i in sorted(events)])
        described = f" ({quoted(column.description)})" if column.description else ""
        advice = (
            f"in column {title}{described}, {taken} is taken as the event: confirm or change it"
        )
        notes.append(OptionNeeded(advice, "event_value"))
    return events
