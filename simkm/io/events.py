"""Who had the event: from a column of statuses, or from marks on the times."""

import re
from collections.abc import Sequence

import numpy as np

from simkm.core.arrays import Bools, Floats
from simkm.core.errors import InputError
from simkm.io.column import Column
from simkm.io.errors import OptionNeeded
from simkm.io.labels import read_labels
from simkm.io.text import folded, listed, quoted

_YES, _NO = ("1", "true", "t", "yes", "y"), ("0", "false", "f", "no", "n")
_MARKS = ("+", "*", "\u207a")
_WHOLE = re.compile(r"([+-]?[0-9]{1,15})(?:[.,]0*)?(?:e[+-]?0+)?")
# Under such a header, 1 means censored in some people's files and dead in others'.
_TWO_FACED = re.compile(r"cens|cnsr|zensi|alive|living|survived|survivor|free")


def read_events(column: Column, event_values: Sequence[str], notes: list[str]) -> Floats:
    """1 for an event, 0 for a censoring and NaN for a missing status."""
    names, codes, _ = read_labels(column)
    keys = list(map(_key, names))
    if event_values:
        events = _stated(column, names, event_values)
        others = {key: name for key, name in zip(keys, names, strict=True) if key not in events}
        if len(others) > 1:
            notes.append(
                f"in column {quoted(column.name)}, {listed(list(others.values()))} "
                "all count as censored"
            )
    else:
        _refuse_unclear(column, names)
        events = set(_YES)
    return np.array([key in events for key in keys] + [np.nan])[codes]


def split_marks(column: Column) -> tuple[Column, Bools]:
    """The times without the marks of 6+ and 6*, and which cells had one."""
    marked = [text.endswith(_MARKS) for text in column.texts]
    if any(marked):
        pairs = zip(column.texts, marked, strict=True)
        column = column.with_texts([text[:-1].rstrip() if mark else text for text, mark in pairs])
    return column, column.for_cells(marked)


def _key(status: str) -> str:
    """What 1, 1.0 and 1,0E+00 have in common, and Dead with dead."""
    whole = _WHOLE.fullmatch(folded(status))
    return str(int(whole[1])) if whole else folded(status)


def _stated(column: Column, names: list[str], event_values: Sequence[str]) -> set[str]:
    present, events = set(map(_key, names)), set()
    for value in event_values:
        # A status may hold a comma itself; otherwise commas part several statuses.
        for part in [value] if _key(value) in present else value.split(","):
            if _key(part) not in present:
                raise InputError(
                    f"column {quoted(column.name)} never has the event value {quoted(part)}, "
                    f"only {listed(names) or 'missing values'}"
                )
            events.add(_key(part))
    return events


def _refuse_unclear(column: Column, names: list[str]) -> None:
    strange = {name.casefold() for name in names if _key(name) not in _YES + _NO}
    if strange:
        cells = column.for_cells([text.casefold() in strange for text in column.texts])
        raise OptionNeeded(
            f"{column.cite(cells)}, so it is not coded 1/0, true/false or yes/no: "
            f"say which of {listed(names)} is the event",
            "event_value",
        )
    if names and _TWO_FACED.search(folded(column.name)):
        raise OptionNeeded(
            f"in a column named {quoted(column.name)}, either of {listed(names)} may be "
            "the event: say which",
            "event_value",
        )
