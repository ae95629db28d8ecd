"""Rows that sum up the others, and are no subjects."""

from collections import Counter
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from simkm.core.arrays import Bools, Floats
from simkm.core.errors import InputError
from simkm.io.errors import Note
from simkm.io.text import quoted, row_list
from simkm.io.values.column import Column
from simkm.io.values.numbers import Decimal, read_numbers

# A total or a mean is often rounded.
_ROUNDING = 0.005
_FOOT_ROWS = 4
_TIMES = ("time", "start", "end", "last_seen")


def evident_totals(
    columns: Mapping[str, Column], decimal: Decimal | None, notes: list[Note]
) -> Bools:
    """Rows with two signs of a total: a word that says so, no time, or the sum of a column above.

    `columns` are by their role, and not yet read, since such a row may not be readable.
    """
    times = [columns[role] for role in _TIMES if role in columns]
    rows, words = times[0].rows, times[0].summary_words
    uses = Counter(words.values())
    # A word that several rows have is a label, as in "Total" beside "Partial".
    worded = np.isin(rows, [row for row, word in words.items() if uses[word] == 1])
    totals = np.zeros(rows.size, bool)
    # They stand at the top or at the foot, perhaps several together.
    for i in {0, *range(max(rows.size - _FOOT_ROWS, 0), rows.size)}:
        is_timeless = not any(_has_digit(column, i) for column in times)
        signs = int(worded[i]) + is_timeless
        if i == rows.size - 1:
            tallies = (columns[role] for role in ("event", "count") if role in columns)
            signs += sum(_ends_in_its_sum(column, decimal) for column in tallies)
            # Among few rows, one time may be the sum of the others by chance.
            if signs == 1 and "time" in columns and rows.size > 4:
                signs += _ends_in_its_sum(columns["time"], decimal)
        totals[i] = signs >= 2
    if totals.any() and not totals.all():
        notes.append(_left_out(rows[totals], words))
        return totals
    return np.zeros_like(totals)


def summaries_of_times(column: Column, time: Floats, notes: list[Note]) -> Bools:
    """Totals and means. "Total" may be a true label, so the times have to bear it out."""
    words = column.summary_words
    worded = np.isin(column.rows, list(words))
    if worded.any() and not worded.all():
        rows = column.rows[worded]
        marks = [words[row] for row in rows.tolist()]
        if (worded[0] or worded[-1]) and _summarise(marks, time[worded], time[~worded]):
            notes.append(_left_out(rows, words))
            return worded
        if worded[worded.argmax() :].all() and len(set(marks)) == len(marks):
            named = f"{row_list(rows)}, marked {quoted(marks[0])}"
            notes.append(f"kept {named}: delete what is a total or an average, and no subject")
            return np.zeros_like(worded)
    if np.count_nonzero(time[:-1] > 0) > 3 and np.isclose(time[-1], np.nansum(time[:-1]), atol=0):
        last = np.arange(time.size) == time.size - 1
        notes += column.remark(last, "the total of the rows above: delete it if it is no subject")
    return np.zeros_like(worded)


def _left_out(rows: NDArray[np.int32], words: Mapping[int, str]) -> str:
    named = row_list(rows)
    if word := words.get(int(rows[0])):
        named += f", marked {quoted(word)}"
    return f"left out {named}: a total or an average of the others is no subject"


def _has_digit(column: Column, cell: int) -> bool:
    return any(map(str.isdigit, column.texts[column.codes[cell]]))


def _ends_in_its_sum(column: Column, decimal: Decimal | None) -> bool:
    try:
        numbers = read_numbers(column, decimal)
    except InputError:
        return False
    above = numbers[:-1]
    return bool(np.count_nonzero(above > 0) > 1 and np.isclose(numbers[-1], np.nansum(above)))


def _summarise(marks: list[str], claimed: Floats, times: Floats) -> bool:
    """Whether a row with a mark of its own holds what that mark says of the times."""
    times, uses = times[~np.isnan(times)], Counter(marks)
    if times.size < 2:
        return False
    total, mean, median = times.sum(), times.mean(), np.median(times)
    averages = {"mean": mean, "average": mean, "median": median}
    for mark, value in zip(marks, claimed.tolist(), strict=True):
        due = next((x for word, x in averages.items() if word in mark.lower()), total)
        if uses[mark] == 1 and abs(value - due) <= _ROUNDING * due:
            return True
    return False
