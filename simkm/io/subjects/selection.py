"""Which rows of a table are subjects, and which of those are wanted."""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from simkm.core.arrays import Bools, Floats
from simkm.core.errors import InputError
from simkm.io.errors import Note
from simkm.io.text import folded, listed, quoted, row_list, tidy
from simkm.io.values.column import Column, is_missing
from simkm.io.values.labels import read_labels

# A total or a mean is often rounded.
_ROUNDING = 0.005
_STRAY = ".,;:*'\" "


def rows_where(column: Column, values: Sequence[str], match_case: bool, notes: list[Note]) -> Bools:
    """The cells with one of the values. An empty value stands for the missing cells."""
    labels = read_labels(column, match_case, keep_unknown=True)
    found, absent = labels.find(values, notes, match_case)
    if (labels.codes < 0).any() and any(is_missing(tidy(value)) for value in absent):
        found, absent = found | {-1}, [value for value in absent if not is_missing(tidy(value))]
    if absent:
        raise InputError(
            f"column {quoted(column.name)} never has {quoted(absent[0])}, "
            f"only {listed(labels.shown()) or 'missing values'}"
        )
    bare = [folded(name).strip(_STRAY) for name in labels.names]
    chosen = {bare[i] for i in found - {-1}}
    alike = {i for i, name in enumerate(bare) if name in chosen and name != folded(labels.names[i])}
    notes += column.remark(labels.among(alike - found), "which is left out, though nearly the same")
    # In a column of flags, such as Y or nothing, a gap means no.
    if len(labels.names) > 1 and -1 not in found:
        notes += column.remark(labels.codes < 0, "so it meets no condition and is left out")
    return labels.among(found)


def summary_rows(
    column: Column, time: Floats, words: Mapping[int, str], notes: list[Note]
) -> Bools:
    """Totals and means. "Total" may be a true label, so the times have to bear it out."""
    worded = np.isin(column.rows, list(words))
    if worded.any() and not worded.all():
        rows = column.rows[worded]
        marks = [words[row] for row in rows.tolist()]
        named = f"{row_list(rows)}, marked {quoted(marks[0])}"
        if (worded[0] or worded[-1]) and _summarise(marks, time[worded], time[~worded]):
            notes.append(f"left out {named}: a total or an average of the others is no subject")
            return worded
        if worded[worded.argmax() :].all() and len(set(marks)) == len(marks):
            notes.append(f"kept {named}: delete what is a total or an average, and no subject")
            return np.zeros_like(worded)
    if np.count_nonzero(time[:-1] > 0) > 3 and np.isclose(time[-1], np.nansum(time[:-1]), atol=0):
        last = np.arange(time.size) == time.size - 1
        notes += column.remark(last, "the total of the rows above: delete it if it is no subject")
    return np.zeros_like(worded)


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
