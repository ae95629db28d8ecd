"""What a user's generator returns, checked and copied as the columns of one replicate."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simkm.core.errors import InputError
from simkm.core.frames import as_pandas, as_table, column_of, is_table, plain_column
from simkm.samples.columns import Indexes
from simkm.samples.replicate import DrawnColumns

EXAMPLE = 'def generate(rng, n): return {"time": rng.exponential(size=n), "event": np.ones(n)}'

_NAMED = ("time", "event", "entry", "group")


def drawn_columns(returned: Any) -> DrawnColumns:
    """A generator's return value, checked and copied."""
    frame = None
    if type(returned) is not dict:
        if not is_table(returned):
            raise InputError(
                f"it must return a mapping of columns or a DataFrame, not "
                f"{type(returned).__name__}; for example {EXAMPLE}"
            )
        if not isinstance(returned, Mapping | np.ndarray):
            frame = as_pandas(returned).copy()
        returned = as_table(returned) if frame is None else frame
    columns = {k: x.copy() if type(x) is np.ndarray else _array(x) for k, x in returned.items()}
    if frame is None and len(series := {k: x for k, x in returned.items() if _is_series(x)}) > 1:
        indexes = Indexes()
        for name, column in series.items():
            indexes.compare(column, name)
    if len(sizes := {len(x) for x in columns.values() if x.ndim}) != 1:
        lengths = {name: len(x) if x.ndim else "one value" for name, x in columns.items()}
        raise InputError(f"its columns must have one length, not {lengths}; for example {EXAMPLE}")
    for name in _NAMED:
        if name in columns and not columns[name].ndim:
            columns[name] = np.full(max(sizes), columns[name])
    if frame is None and any(map(_is_categorical, returned.values())):
        # Without their indexes, by which pandas would pair the rows.
        by_position = {k: x.array if _is_series(x) else x for k, x in returned.items()}
        frame = as_pandas({k: x for k, x in by_position.items() if columns[k].ndim < 2}).copy()
    return DrawnColumns(columns, (), frame)


def categorical_of(replicate: DrawnColumns, name: str) -> Any:
    """A column as a pandas Categorical, if it was returned as one; else None."""
    if replicate.frame is None or name not in replicate.frame:
        return None
    column = column_of(replicate.frame, name)
    return column.array if _is_categorical(column) else None


def _is_series(column: Any) -> bool:
    return type(column) is not np.ndarray and hasattr(getattr(column, "index", None), "equals")


def _is_categorical(column: Any) -> bool:
    return type(column) is not np.ndarray and hasattr(getattr(column, "dtype", None), "categories")


def _array(column: Any) -> NDArray[Any]:
    if np.ma.is_masked(column):
        missing: Any = np.nan if column.dtype.kind in "biuf" else None
        return np.where(column.mask, missing, column.data)
    column = plain_column(column)
    return np.array(column.to_numpy() if hasattr(column, "to_numpy") else column)
