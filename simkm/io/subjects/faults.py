"""Rows that cannot be used: refused, or else dropped and accounted for."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from simkm.core.arrays import Bools, Floats
from simkm.core.errors import InputError
from simkm.io.errors import Note, OptionNeeded
from simkm.io.text import counted, row_list
from simkm.io.values.column import Column


class Fault(NamedTuple):
    column: Column
    cells: Bools
    # The end of the message that cites the cells, and the reason in the note on dropped rows.
    problem: str
    reason: str = "a missing value or a negative time"
    # A switch that would keep the rows.
    remedy: str = ""


def usable_rows(name: str, faults: Sequence[Fault], wanted: Bools, drop: bool) -> Bools:
    """Those of the `wanted` rows that have no fault."""
    bad = wanted & np.logical_or.reduce([fault.cells for fault in faults])
    if not bad.any():
        return wanted
    first = next(fault for fault in faults if fault.cells[bad.argmax()])
    cause = f"{first.column.cite(first.cells & wanted)}, {first.problem}"
    if (bad == wanted).all():
        raise InputError(f"no row of {name} can be used: {cause}")
    if not drop:
        advice = "mend the file, or drop" + " or censor" * bool(first.remedy)
        raise OptionNeeded(
            f"{cause}: {advice} such rows", "drop_missing", True, otherwise=first.remedy
        )
    return wanted & ~bad


def dropped_notes(
    faults: Sequence[Fault], dropped: Bools, kept: Bools, event: Floats, count: Floats
) -> list[Note]:
    """What was dropped, and a warning where that seems to depend on the outcome."""
    if not dropped.any():
        return []
    rows = faults[0].column.rows[dropped]
    reasons = dict.fromkeys(fault.reason for fault in faults if (fault.cells & dropped).any())
    events, censorings, unknown = (
        int(count[dropped & kind].sum()) for kind in (event == 1, event == 0, np.isnan(event))
    )
    notes: list[Note] = [
        f"dropped {counted(rows.size, 'row')} of {rows.size + kept.sum():,} for "
        f"{', or '.join(reasons)} ({row_list(rows)}): {counted(events, 'event')}, "
        f"{counted(censorings, 'censoring')}" + f", {unknown:,} without a status" * (unknown > 0)
    ]
    if unknown and (event[kept] == 1).all():
        advice = (
            "every row that is left is an event, which may bias the curve downwards: if a missing "
            "status means censored, say so"
        )
        notes.append(OptionNeeded(advice, "censor_missing", True))
    elif unknown and (event[kept] == 0).all():
        notes.append("every row that is left is censored, which may bias the curve upwards")
    elif censorings and not events:
        notes.append(
            "all dropped rows with a status are censored, which may bias the curve downwards: "
            "a censored subject needs the last time at which it was seen"
        )
    elif events and not censorings and (event[kept] == 0).any():
        notes.append("all dropped rows with a status are events, which may bias the curve upwards")
    return notes
