"""Groups and strata: labels of any type, turned into codes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simkm.core.arrays import Floats, Ints
from simkm.core.checks import refuse_where
from simkm.core.errors import InputError
from simkm.core.frames import is_missing

# The distinct labels, and each subject's position among them.
Labels = tuple[tuple[Any, ...], Ints]


def as_labels(values: Any, name: str, length: int) -> Labels:
    """The labels that occur, sorted or in a categorical's own order."""
    if type(values) is np.ndarray and values.shape == (length,) and (two := _two_labels(values)):
        return two
    # From a list NumPy would make text of everything, a NaN among words included.
    plain = hasattr(values, "dtype") and not np.ma.isMaskedArray(values)
    labels = np.asarray(values) if plain else np.ma.array(values, dtype=object).filled(np.nan)
    if labels.ndim != 1:
        raise InputError(f"{name} must be one-dimensional, but its shape is {labels.shape}")
    if labels.size != length:
        raise InputError(f"time and {name} differ in length: {length} and {labels.size}")
    if labels.dtype != object:
        refuse_where(labels != labels, labels, name, "must not be missing")
        distinct, codes = np.unique(labels, return_inverse=True)
        found = list(distinct) if labels.dtype.kind in "mM" else distinct.tolist()
    else:
        found, codes = _code_objects(labels, name)
    categories = getattr(getattr(values, "dtype", None), "categories", None)
    if categories is None:
        return tuple(found), codes
    order = np.argsort(categories.get_indexer(found))
    return tuple(found[i] for i in order), np.argsort(order)[codes]


def _two_labels(values: NDArray[Any]) -> Labels | None:
    """Two arms, which need no sort; or None for anything else."""
    if values.dtype.kind not in "biufU":
        return None
    # NumPy compares with an array of no dimensions sooner than with a number.
    is_other = values != values[0, ...]
    at = int(is_other.argmax())
    is_first = values != values[at, ...]
    if np.count_nonzero(is_first) + np.count_nonzero(is_other) != values.size:
        return None
    first, other = values.item(0), values.item(at)
    if first < other:
        return (first, other), is_other.astype(np.int64)
    return ((other, first), is_first.astype(np.int64)) if other < first else None


def crossed(columns: Sequence[Labels]) -> Labels:
    """The combinations that occur, as tuples."""
    rows, codes = np.unique([codes for _, codes in columns], axis=1, return_inverse=True)
    parts = [[labels[i] for i in row] for (labels, _), row in zip(columns, rows, strict=True)]
    return tuple(zip(*parts, strict=True)), codes.ravel()


def present(labels: Sequence[Any], codes: Ints) -> Labels:
    """Without the labels that nobody has."""
    used = np.bincount(codes) > 0
    return tuple(labels[i] for i in np.flatnonzero(used).tolist()), (np.cumsum(used) - 1)[codes]


def ranks(*columns: Floats) -> Ints:
    """The codes that each row of a block would get by itself. Several columns are crossed."""
    codes = _ranks(columns[0])
    for column in columns[1:]:
        codes = _ranks(codes * column.shape[1] + _ranks(column))
    return codes


def _ranks(values: NDArray[Any]) -> Ints:
    is_higher = values > values.min(axis=1, keepdims=True)
    if np.array_equal(is_higher, is_higher & (values == values.max(axis=1, keepdims=True))):
        return np.asarray(is_higher, np.int64)
    order, codes = values.argsort(), np.zeros(values.shape, np.int64)
    ordered = np.take_along_axis(values, order, 1)
    np.put_along_axis(codes, order[:, 1:], np.cumsum(ordered[:, 1:] > ordered[:, :-1], 1), 1)
    return codes


def _code_objects(labels: Any, name: str) -> tuple[list[Any], Ints]:
    try:
        distinct = set(labels)
    except TypeError:
        raise InputError(f"{name} must hold one label for each subject") from None
    if any(map(is_missing, distinct)):
        refuse_where(np.array(list(map(is_missing, labels))), labels, name, "must not be missing")
    try:
        found = sorted(distinct)
    except TypeError:
        found = sorted(distinct, key=repr)
    code = {label: i for i, label in enumerate(found)}
    codes = np.fromiter(map(code.__getitem__, labels), np.int64, labels.size)
    return [x.item() if isinstance(x, np.generic) else x for x in found], codes
