"""Rows that cannot be used: refused, or else dropped and accounted for."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from simkm.core.arrays import Bools, Floats
from simkm.core.errors import InputError
from simkm.io.errors import OptionNeeded
from simkm.io.text import counted, row_list
from simkm.io.values.column import Column


class Fault(NamedTuple):
    column: Column
    cells: Bools
    # The end of the message that cites the cells, and the reason in the note on dropped rows.
    problem: str
    reason: str = "a missing value or a negative time"
    # The option that would keep the rows.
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
        if first.remedy == "last_seen":
            advice = f"{cause}: name the column with the times of the censored, or drop such rows,"
            raise OptionNeeded(advice, "last_seen", otherwise="drop_missing")
        verb = "drop or censor" if first.remedy else "drop"
        advice = f"{cause}: mend the file, or {verb} such rows"
        raise OptionNeeded(advice, "drop_missing", True, otherwise=first.remedy)
    return wanted & ~bad


def dropped_note(
    faults: Sequence[Fault], dropped: Bools, kept: Bools, event: Floats, count: Floats
) -> str:
    """Which rows were dropped and why, and how many subjects they hold of each status."""
    rows = faults[0].column.rows[dropped]
    reasons = dict.fromkeys(fault.reason for fault in faults if (fault.cells & dropped).any())
    events, censorings, unknown = (
        int(count[dropped & kind].sum()) for kind in (event == 1, event == 0, np.isnan(event))
    )
    tally = f"{counted(events, 'event')}, {counted(censorings, 'censoring')}"
    if unknown:
        tally += f", {unknown:,} without a status"
    return (
        f"dropped {counted(rows.size, 'row')} of {rows.size + kept.sum():,} for "
        f"{', or '.join(reasons)} ({row_list(rows)}): {tally}"
    )
