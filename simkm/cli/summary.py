"""A first look at a result, as text."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from simkm.core.notes import printable
from simkm.reports.text import label_of as label_of
from simkm.reports.text import with_mcse as with_mcse

if TYPE_CHECKING:
    import xarray

_MOST_ROWS, _MOST_TIMES = 48, 5


def print_table(rows: Sequence[Sequence[object]]) -> None:
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        print("  ".join(map(str.ljust, row, widths)).rstrip())


def print_summary(result: "xarray.Dataset") -> None:
    from simkm.reports.choice import worth_showing
    from simkm.reports.stored import Stored
    from simkm.reports.tables.layout import BRACKETS, NONE_LEFT_OUT, failures_table, tables_of

    stored = Stored(result)
    name = printable(result.attrs["study"])
    print(f"{name}: {stored.extent()} replicates; Monte-Carlo errors in brackets")
    tables = tables_of(stored, worth_showing(stored, "summary"), most_times=_MOST_TIMES)
    for table in (*tables, *failures_table(stored, least_share=1)):
        print(f"\n{printable(table.caption)}")
        print_table([table.header, *table.rows[:_MOST_ROWS]])
        if len(table.rows) > _MOST_ROWS:
            print(f"... and {len(table.rows) - _MOST_ROWS:,} more rows, which simkm table shows")
        for note in table.notes:
            if note not in (BRACKETS, NONE_LEFT_OUT):
                print(printable(note))
