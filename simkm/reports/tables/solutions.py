"""A solved study's table."""

import pandas as pd

from simkm.reports.solved import aim_of, question_of, shown_labels, solution_remarks, solution_rows
from simkm.reports.stored import Stored
from simkm.reports.tables.layout import BRACKETS, TextTable
from simkm.reports.text import MISSING, distinct_labels, place, with_mcse


def solutions_table(stored: Stored) -> TextTable:
    rows, keys = solution_rows(stored)
    shown, fixed = shown_labels(rows, keys)
    columns = [(key, rows[key].map(distinct_labels(rows[key]))) for key in shown]
    errors = rows.get(".solution_mcse", rows[".solution"] * 0)
    columns.append((question_of(stored)["vary"], list(map(with_mcse, rows[".solution"], errors))))
    for name, heading in ((".next_whole", "Rounded up"), (".replicate_count", "Replicates")):
        if name in rows:
            columns.append((heading, [MISSING if pd.isna(x) else f"{x:,.0f}" for x in rows[name]]))
    if ".status" in rows and (rows[".status"] != "solved").any():
        columns.append(("Status", rows[".status"]))
    header, cells = zip(*columns, strict=True)
    caption = aim_of(stored)
    return TextTable(
        f"{caption} ({place(fixed)})" if fixed else caption,
        list(header),
        [list(row) for row in zip(*cells, strict=True)],
        len(shown),
        [BRACKETS, *solution_remarks(rows, shown)],
    )


def solutions_frame(stored: Stored) -> pd.DataFrame:
    """Unrounded, for CSV."""
    return solution_rows(stored)[0].rename(columns=lambda name: name.removeprefix("."))
