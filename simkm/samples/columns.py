"""The one place where a user's columns become the numbers and labels of a single fit."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from simkm.core.arrays import Floats, Ints
from simkm.core.caching import cached_property
from simkm.core.checks import as_column, as_entries, as_events, as_times, refuse_where
from simkm.core.errors import InputError, suggestion
from simkm.core.frames import as_table, column_of, is_table, plain_column
from simkm.core.memory import available_bytes
from simkm.core.notes import warn
from simkm.kernels.numerics.screening import sound_sample
from simkm.samples.block import Samples
from simkm.samples.labels import Labels, as_labels, crossed, present
from simkm.samples.near_ties import TOLERANCE, Clock, merge_near_ties

# A subject's columns, their ordered copies, and a fit's work on them.
_BYTES_PER_SUBJECT = 160
_BYTES_PER_COVARIATE = 40


class Columns:
    """A user's `samples`, as a block of one row, and a reader of the other columns beside them.

    A column is a sequence, an array or a series of any library, or the name of one in `data`.
    Rows are matched by position. Each stands for `counts` subjects, and is repeated that often.
    """

    def __init__(
        self, time: Any, event: Any, entry: Any = None, *, data: Any = None, counts: Any = None
    ) -> None:
        self.data: Any = None if data is None else as_table(data)
        # The row of each subject, if rows are not subjects.
        self._row_of: Ints | None = None
        times, codes = self.given(time, "time"), self.given(event, "event")
        if entry is None and counts is None and (sound := sound_sample(times, codes, TOLERANCE)):
            self.samples = Samples(sound[0], sound[1])
            self.samples.ordered, self.rows = sound[2], self.samples.n
            return
        times = as_times(times)
        self.rows = times.size
        events = as_events(codes, self.rows)
        entries = None if entry is None else as_entries(self.given(entry, "entry"), times)
        if counts is not None:
            self._row_of = self._read_counts(counts)
        blocks: Any = (x if x is None else self.repeated(x)[None] for x in (times, events, entries))
        self.samples = merge_near_ties(Samples(*blocks))

    @cached_property
    def _indexes(self) -> "Indexes":
        return Indexes()

    @property
    def names(self) -> list[Any]:
        """The names of the columns of `data`."""
        return [] if self.data is None else list(self.data.keys())

    def given(self, column: Any, name: str) -> Any:
        """A column as the user gave it, with one value for each row and none of them checked."""
        if type(column) is np.ndarray:
            return column
        if not isinstance(column, str):
            self._indexes.compare(column, name)
            return plain_column(column)
        if self.data is None:
            raise InputError(
                f"{name} must be one-dimensional, or a column's name: if {column!r} names a "
                "column, data= must give the table"
            )
        return self.named(column, name)

    def named(self, key: Any, name: str) -> Any:
        """The same for the column of `data` that has this key."""
        try:
            column = column_of(self.data, key)
        except KeyError:
            raise InputError(f"data has no column {key!r}; {suggestion(key, self.names)}") from None
        # A frame has one index, which is quicker to recognise than its columns' views of it.
        self._indexes.compare(self.data if hasattr(type(self.data), "index") else column, name)
        return plain_column(column)

    def repeated(self, values: NDArray[Any]) -> NDArray[Any]:
        """From values by row, along the first axis, to values by subject."""
        if self._row_of is None:
            return values
        if values.ndim > 1:
            self.require_memory(values.shape[1])
        return values[self._row_of]

    def require_memory(self, covariates: int) -> None:
        """Refuse counts that are too large for a model with this many columns."""
        if self._row_of is not None:
            _require_memory(self._row_of.size, covariates)

    def numbers(self, column: Any, name: str) -> Floats:
        """A number for each subject, which is NaN where it is missing."""
        return self.repeated(as_column(self.given(column, name), name, self.rows))

    def times(self, column: Any, name: str) -> Floats:
        """The same for further times, which tie with the sample's where they nearly equal them."""
        return Clock(self.samples).tie(self.numbers(column, name))

    def tied(self, time: float) -> float:
        """One time, such as a threshold, or else the sample's time that it nearly equals."""
        return float(Clock(self.samples).tie_queries(np.array([time], np.float64))[0])

    def labels(self, column: Any, name: str) -> Labels:
        """The labels that occur, in order, and each subject's code.

        Several columns, as a list or a table, are crossed: their labels are tuples.
        """
        if type(column) is np.ndarray and column.dtype.names is None and self._row_of is None:
            return as_labels(column, name, self.rows)
        parts = [as_labels(self.given(part, name), name, self.rows) for part in self._parts(column)]
        if not parts:
            raise InputError(f"{name} has no columns")
        labels, codes = parts[0] if len(parts) == 1 else crossed(parts)
        return (labels, codes) if self._row_of is None else present(labels, self.repeated(codes))

    def strata(self, column: Any) -> Labels:
        """The same for strata, where None is a single stratum."""
        if column is None or not self._parts(column):
            return (None,), np.zeros(self.samples.n, np.int64)
        return self.labels(column, "strata")

    def _parts(self, value: Any) -> list[Any]:
        """The columns in `value`, which may itself be just one."""
        if is_table(value):
            table = as_table(value)
            return [table[name] for name in table]
        if not isinstance(value, list | tuple):
            return [value]
        if not value or any(np.iterable(x) and not isinstance(x, str | bytes) for x in value[:9]):
            return list(value)
        if self.data is None or not all(isinstance(x, str) for x in value):
            return [value]
        # A word for each row is a label, unless the words name that many columns.
        named = len(set(value) & set(self.names))
        return [value] if named < len(value) == self.rows else list(value)

    def _read_counts(self, column: Any) -> Ints:
        counts = as_column(self.given(column, "counts"), "counts", self.rows)
        whole = np.rint(counts)
        valid = np.isfinite(counts) & (whole >= 0) & np.isclose(counts, whole, 1e-12, 0)
        refuse_where(~valid, counts, "counts", "must be whole numbers of subjects, zero or more")
        if not whole.any():
            raise InputError("the sample is empty: every one of the counts is 0")
        _require_memory(float(np.minimum(whole, 1e290).sum()), 0)
        return np.repeat(np.arange(self.rows), whole.astype(np.int64))


class Indexes:
    """The indexes of some pandas columns, whose rows simkm matches by position."""

    def __init__(self) -> None:
        self._seen: list[tuple[str, Any]] = []

    def compare(self, column: Any, name: str) -> None:
        """Warn, once for each index, where pandas would have paired the rows differently."""
        index: Any = getattr(column, "index", None)
        if not hasattr(index, "equals"):
            return
        if any(index is known or index.equals(known) for _, known in self._seen):
            return
        for other, known in self._seen:
            if len(index) == len(known) and index.isin(known).all() and known.isin(index).all():
                warn(
                    f"the indexes of {other} and {name} are in different orders, but rows are "
                    "matched by position: take both from one table, or sort both by their index"
                )
                break
        self._seen.append((name, index))


def _require_memory(subjects: float, covariates: int) -> None:
    needed = subjects * (_BYTES_PER_SUBJECT + _BYTES_PER_COVARIATE * covariates)
    # Asking the system costs more than a small fit.
    if needed > 1e8 and needed > (available := available_bytes()):
        raise InputError(
            f"counts add up to {subjects:.4g} subjects, who need about {needed / 1e9:.3g} GB of "
            f"memory, and {available / 1e9:.3g} GB is available"
        )
