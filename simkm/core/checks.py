"""Checks of the arrays given to a fit. Each returns a private, contiguous copy."""

import sys
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from simkm.core.arrays import Bools, Floats
from simkm.core.errors import InputError
from simkm.core.frames import is_missing


def refuse_where(bad: Bools, values: NDArray[Any], name: str, rule: str) -> None:
    """Raise an error that shows the first offending value, if there is one."""
    if np.count_nonzero(bad):
        first, count = int(bad.argmax()), int(bad.sum())
        others = f" (and {count - 1} more)" if count > 1 else ""
        value = values.ravel()[first : first + 1].tolist()[0]
        shown = "NaN" if isinstance(value, float) and np.isnan(value) else repr(value)
        raise InputError(f"{name} {rule}, but {name}[{first}] is {shown}{others}")


def as_numbers(values: ArrayLike, name: str) -> Floats:
    """Any shape of numbers as floats; missing values become NaN."""
    if type(values) is np.ndarray and values.dtype.kind in "biuf":
        return values.astype(np.float64, "C")
    if np.ma.isMaskedArray(values):
        values = np.ma.filled(np.ma.asarray(values, dtype=object), np.nan)
    try:
        given = np.asarray(values)
    except ValueError:
        raise InputError(f"{name} must be numbers, but its rows differ in length") from None
    if given.dtype.kind in "biuf":
        return np.array(given, dtype=np.float64, order="C")
    if given.dtype.kind in "mMc":
        raise InputError(f"{name} must be real numbers, not {given.dtype}: convert it first")
    items = np.asarray(values, dtype=object)
    numbers = np.empty(items.shape)
    for position, item in enumerate(items.flat):
        try:
            if isinstance(item, str | bytes):
                raise TypeError
            numbers.flat[position] = np.nan if is_missing(item) else float(item)
        except (TypeError, ValueError, OverflowError):
            raise InputError(
                f"{name} must be numbers, but {name}[{position}] is {item!r}"
            ) from None
    return numbers


def as_column(values: ArrayLike, name: str, length: int | None = None) -> Floats:
    """One number for each subject."""
    column = as_numbers(values, name)
    if column.ndim != 1:
        raise InputError(f"{name} must be one-dimensional, but its shape is {column.shape}")
    if length is not None and column.size != length:
        raise InputError(f"time and {name} differ in length: {length} and {column.size}")
    if column.size == 0:
        raise InputError(f"the sample is empty: {name} has no values")
    return column


def as_times(values: ArrayLike, name: str = "time", length: int | None = None) -> Floats:
    """Finite times of zero or more."""
    time = as_column(values, name, length)
    if np.count_nonzero((time >= 0) & (time <= sys.float_info.max / time.size)) < time.size:
        refuse_where(~np.isfinite(time), time, name, "must be finite")
        refuse_where(time < 0, time, name, "must not be negative")
        raise InputError(f"{name} is too large to add up ({time.max():g}): use a longer unit")
    return time


def as_events(values: ArrayLike, length: int, name: str = "event") -> Bools:
    """True for a death and False for a censoring."""
    codes = as_column(values, name, length)
    event = codes == 1
    refuse_where(codes != event, codes, name, "must be 0/1 or boolean")
    return event


def as_entries(values: ArrayLike, time: Floats) -> Floats:
    """Times of entry into the risk set, each before its subject's exit."""
    entry = as_times(values, "entry", time.size)
    refuse_where(entry >= time, entry, "entry", "must come before its time")
    return entry


def as_query_times(values: ArrayLike, name: str = "t") -> Floats:
    """The times at which a curve is read, flattened. Any real number or infinity will do."""
    times = as_numbers(values, name).ravel()
    refuse_where(np.isnan(times), times, name, "must be a number")
    return times


def as_probabilities(values: ArrayLike, name: str = "p") -> Floats:
    """Probabilities from 0 to 1, flattened."""
    p = as_numbers(values, name).ravel()
    refuse_where(~((p >= 0) & (p <= 1)), p, name, "must lie between 0 and 1")
    return p
