"""A config as result files hold it: JSON that is enough to run the study again."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from simkm.core import user_code
from simkm.core.settings import Settings, convert, is_list, to_config
from simkm.lifetimes.base import Censoring


def as_json(config: Any) -> str:
    """Functions, and objects that have no such form, go by their names and digests."""
    return json.dumps(_plain(config))


def _plain(value: Any, is_argument: bool = False) -> Any:
    """A function's argument must come back as the very object that it is, never as a config."""
    if isinstance(value, np.generic | np.ndarray) and not value.ndim:
        value = value.item()
    if isinstance(value, str | int | float | None):
        return value
    if is_argument and isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        return {user_code.ARRAY: value.tolist()}
    if isinstance(value, Mapping) and not (is_argument and {*map(type, value)} - {str}):
        return {
            str(key): _arguments(item) if key == "arguments" else _plain(item, is_argument)
            for key, item in value.items()
        }
    if is_list(value):
        return [_plain(item, is_argument) for item in value]
    if isinstance(value, Path):
        return str(value)
    if is_argument:
        return user_code.reference(value)
    if isinstance(value, Settings):
        if value.kind or not isinstance(value, Censoring):
            return _plain(({"kind": value.kind} if value.kind else {}) | value._given())
    elif (law := as_built_in_law(value)) is not None:
        return _plain(to_config(law) if law.kind == "scipy" else law)
    return user_code.reference(value)


def _arguments(given: Any) -> Any:
    """An array here is a factor, and within a factor it is one level."""
    if not isinstance(given, Mapping):
        return _plain(given)
    return {str(k): _plain(list(x) if is_list(x) else x, True) for k, x in given.items()}


def as_built_in_law(value: Any) -> Censoring | None:
    """One of SciPy's distributions, or a fitted curve, as the law of plain numbers that it is."""
    if hasattr(value, "rvs") or hasattr(value, "confidence_interval"):
        try:
            law: Censoring = convert(Censoring, value, "")
        except ValueError:
            return None
        return law if isinstance(getattr(law, "distribution", ""), str) else None
    return None
