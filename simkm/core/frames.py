"""Tables of any library as columns by name, and their columns as NumPy or pandas holds them.

pandas and narwhals are imported only for input that needs them.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from simkm.core.errors import InputError

_FOREIGN = ("polars", "pyarrow")


def is_table(value: Any) -> bool:
    """Whether `value` holds columns by name."""
    if isinstance(value, np.ndarray):
        return value.dtype.names is not None
    # Asked of the type, since a pandas Series offers its labels as attributes.
    return isinstance(value, Mapping) or hasattr(type(value), "columns")


def as_table(table: Any, name: str = "data") -> Any:
    """Something that lists its columns' names, and gives a column for a name."""
    if _library(table) in (*_FOREIGN, "narwhals") and is_table(table):
        import narwhals.stable.v2 as narwhals

        if hasattr(table, "num_rows"):
            table = narwhals.from_arrow(table, backend="pyarrow")
        frame = narwhals.from_native(table).lazy().collect()
        return {column: frame[column].to_native() for column in frame.columns}
    if isinstance(table, np.ndarray) and table.dtype.names:
        return {column: table[column] for column in table.dtype.names}
    if is_table(table) or hasattr(table, "keys"):
        return table
    raise InputError(
        f"{name} must be a data frame or a mapping of columns, not {type(table).__name__}"
    )


def column_of(table: Any, key: Any) -> Any:
    """`table[key]`, but a pandas frame's plain numbers come as an array."""
    # Building a Series takes longer than checking its values, so pandas' own shortcut is tried.
    if hasattr(type(table), "_get_column_array") and type(at := table.columns.get_loc(key)) is int:
        values = table._get_column_array(at)
        if type(values) is np.ndarray and values.dtype.kind in "biuf":
            return values
    return table[key]


def plain_column(column: Any) -> Any:
    """A series as an array or a pandas categorical. Nullable pandas types are left as they are."""
    dtype = getattr(column, "dtype", None)
    if isinstance(dtype, np.dtype):
        return column.values if _library(column) == "pandas" else column
    if hasattr(getattr(dtype, "pyarrow_dtype", None), "index_type"):
        # An Arrow categorical inside pandas.
        column = getattr(column, "array", column).__arrow_array__()
    if _library(column) not in _FOREIGN or is_table(column) or not hasattr(column, "__len__"):
        return column
    import narwhals.stable.v2 as narwhals

    if _library(column) == "pyarrow":
        import pyarrow

        column = pyarrow.chunked_array(getattr(column, "chunks", [column]), column.type)
    series = narwhals.from_native(column, series_only=True)
    if series.dtype not in (narwhals.Categorical, narwhals.Enum):
        return series.to_numpy()
    import pandas

    # Levels without a declared order are sorted, so that the order of the rows cannot matter.
    ordered = narwhals.is_ordered_categorical(series)
    levels = series.cat.get_categories().to_list() if ordered else None
    return pandas.Categorical(series.to_list(), levels)


def as_pandas(table: Any) -> Any:
    """A table of any library, or whatever else pandas takes for one, as a pandas DataFrame."""
    import pandas

    if is_table(table) and not isinstance(table, pandas.DataFrame):
        table = {name: plain_column(column) for name, column in as_table(table).items()}
    return pandas.DataFrame(table)


def is_missing(value: Any) -> bool:
    """Whether one value is None, NaN, or pandas' NA or NaT."""
    try:
        return value is None or bool(value != value)
    except TypeError:
        # NA refuses to be true or false.
        return True


def _library(value: Any) -> str:
    return type(value).__module__.partition(".")[0]
