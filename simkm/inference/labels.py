"""Groups and strata: labels of any type, turned into codes."""

from typing import Any

import numpy as np

from simkm.core.arrays import Ints
from simkm.core.checks import refuse_where
from simkm.core.errors import InputError


def as_labels(values: Any, name: str, length: int) -> tuple[tuple[Any, ...], Ints]:
    """The distinct labels, sorted or in a categorical's own order, and each subject's code."""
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


def as_strata(values: Any, length: int) -> tuple[tuple[Any, ...], Ints]:
    """The same for strata, where None is a single stratum."""
    if values is None:
        return (None,), np.zeros(length, np.int64)
    return as_labels(values, "strata", length)


def _code_objects(labels: Any, name: str) -> tuple[list[Any], Ints]:
    try:
        distinct = set(labels)
    except TypeError:
        raise InputError(f"{name} must hold one label for each subject") from None
    if any(map(_is_missing, distinct)):
        refuse_where(np.array(list(map(_is_missing, labels))), labels, name, "must not be missing")
    try:
        found = sorted(distinct)
    except TypeError:
        found = sorted(distinct, key=repr)
    code = {label: i for i, label in enumerate(found)}
    codes = np.fromiter(map(code.__getitem__, labels), np.int64, labels.size)
    return [x.item() if isinstance(x, np.generic) else x for x in found], codes


def _is_missing(label: Any) -> bool:
    try:
        return label is None or bool(label != label)
    except TypeError:
        # pandas' NA refuses to be true or false.
        return True
