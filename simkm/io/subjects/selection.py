"""The rows of a table that meet a user's conditions."""

from collections.abc import Sequence

from simkm.core.arrays import Bools
from simkm.core.errors import InputError
from simkm.io.errors import Note
from simkm.io.text import listed, quoted, tidy
from simkm.io.values.column import Column, is_missing
from simkm.io.values.labels import read_labels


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
    notes += column.remark(
        labels.among(labels.near(found)), "which is left out, though nearly the same"
    )
    # In a column of flags, such as Y or nothing, a gap means no.
    if len(labels.names) > 1 and -1 not in found:
        notes += column.remark(labels.codes < 0, "so it meets no condition and is left out")
    return labels.among(found)
