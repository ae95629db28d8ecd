"""Plain data, and the state of objects, in the parts that are the same in every process."""

import hashlib
import sys
from collections.abc import Iterable
from contextlib import suppress
from functools import cached_property
from pathlib import PurePath
from types import FunctionType, NoneType
from typing import Any

import numpy as np

from simkm.core.user_code.bytecode import script_of
from simkm.core.user_code.origins import is_own, name_of, package_of

_PLAIN = {bool, float, complex, str, bytes, NoneType}
# The standard library's values. Its other objects are handles, clocks, streams and the like.
_VALUES = {"argparse", "array", "builtins", "collections", "configparser", "dataclasses"}
_VALUES |= {"datetime", "decimal", "enum", "fractions", "functools", "operator", "pathlib", "re"}
_VALUES |= {"statistics", "string", "types", "zoneinfo"}
# Third parties' objects of that other sort.
_HANDLES = ("numpy.random", "rpy2", "matplotlib", "tqdm", "rich", "distributed")
# What a library fills in as it is used.
_LAZY = ("cache", "_shared", "_last_lookup")


def token_of(value: Any) -> str | None:
    """The whole of a number, a text, or a list or array of them; None for what has parts."""
    if type(value) in _PLAIN:
        return repr(value)
    if type(value) is int:
        return hex(value)
    if type(value) in (list, tuple) and {*map(type, value)} <= {*_PLAIN, int}:
        # At one go, for speed. Python refuses to write out a number of thousands of digits.
        with suppress(ValueError):
            return repr(value)
    if type(value) is np.ndarray or issubclass(type(value), np.generic):
        # The other kinds have gaps between their bytes, or pointers.
        if value.dtype.char in "gG":
            return token_of(value.astype(np.complex128))
        if value.dtype.kind in "biufcmMSU":
            content = np.ascontiguousarray(value).reshape(-1).view(np.uint8)
            return f"{value.dtype.str}{value.shape}{hashlib.sha256(content.data).hexdigest()}"
    return None


def in_order(values: Iterable[Any]) -> list[Any]:
    """The members of a set or the keys of a mapping, whose own order may differ by process."""
    return sorted(values, key=_outline)


def is_handle(value: Any) -> bool:
    """Whether its state belongs to this process, as that of a file or a random stream does."""
    if any(value is x for x in (sys.argv, sys.path, sys.modules)):
        return True
    cls = type(value)
    if is_own(cls):
        return False
    if (package := package_of(cls)) in sys.stdlib_module_names:
        return package not in _VALUES or hasattr(cls, "__next__")
    return f"{cls.__module__}.".startswith(tuple(f"{name}." for name in _HANDLES))


def table_parts(value: Any) -> list[Any] | None:
    """The labels and values of an array, a column or a frame; None for anything else."""
    if isinstance(value, np.ma.MaskedArray):
        return [value.filled(), np.ma.getmaskarray(value)]
    if isinstance(value, np.ndarray):
        if value.dtype.names:
            return [(name, value[name]) for name in value.dtype.names]
        is_plain = value.dtype.kind in "biufcmMSU"
        return [np.asarray(value)] if is_plain else [value.shape, value.ravel().tolist()]
    if isinstance(value, np.void):
        return [value.tolist()]
    if isinstance(value, np.dtype):
        return [str(value)]
    packages = {package_of(cls) for cls in type(value).__mro__}
    if "pandas" in packages and hasattr(value, "to_numpy"):
        return _pandas_parts(value)
    if "xarray" in packages and hasattr(value, "to_dict"):
        return [value.to_dict(data="array")]
    if packages & {"polars", "pyarrow"}:
        for method in ("get_columns", "to_list", "to_pylist"):
            if hasattr(type(value), method):
                return [getattr(value, "name", None), getattr(value, method)()]
    return None


def library_name(value: Any) -> list[Any]:
    """Of a function that is compiled into a library, such as `math.sqrt` or `numpy.exp`."""
    return [getattr(value, x, None) for x in ("__module__", "__name__")] if callable(value) else []


def constructor_parts(value: Any) -> list[Any]:
    """What a value such as a date, a path or a partial is made from, or the built-in in a class."""
    for plain in (str, bytes, int, float, complex):
        if isinstance(value, plain):
            return list(plain.__getnewargs__(value))  # type: ignore[union-attr, arg-type]
    if package_of(value) == "re":
        return [value.pattern, value.flags]
    if package_of(value) in _VALUES or "pandas" in package_of(value):
        with suppress(Exception):
            recipe = value.__reduce_ex__(4)
            # A state that is a dict holds the attributes, which are read apart.
            parts = [recipe] if isinstance(recipe, str) else recipe[1:3]
            return [x for x in parts if type(x) is not dict]
    return []


def attributes_of(value: Any) -> dict[str, Any]:
    """An object's state, without what a library keeps there for itself."""
    if isinstance(value, PurePath):
        return {}
    state: Any = None
    with suppress(Exception):
        state = value.__getstate__()
    if type(state) is not dict:
        state = object.__getstate__(value)
    if isinstance(state, tuple):
        state = (state[0] or {}) | state[1]
    cls = type(value)
    is_users = is_own(cls) or package_of(cls) in ("types", "argparse")
    return {
        name: item
        for name, item in dict(state or {}).items()
        if not is_special(name)
        and not isinstance(getattr(cls, name, None), cached_property)
        and (is_users or not is_bookkeeping(name, item))
    }


def is_special(name: Any) -> bool:
    return not isinstance(name, str) or (name.startswith("__") and name.endswith("__"))


def is_bookkeeping(name: str, value: Any) -> bool:
    """In a library's object: a cache, or a private hash, address, flag or time stamp."""
    is_private_mark = name.startswith("_") and type(value) in (bool, int, str, NoneType)
    return is_private_mark or any(word in name for word in _LAZY)


def _pandas_parts(value: Any) -> list[Any]:
    if hasattr(type(value), "columns"):
        return [value.columns, value.index, *(column.array for _, column in value.items())]
    if hasattr(type(value), "iloc"):
        return [value.name, value.index, value.array]
    if hasattr(type(value), "levels"):
        return [value.get_level_values(i) for i in range(value.nlevels)]
    if hasattr(type(value), "nlevels"):
        return [value.name, value.array]
    if hasattr(type(value), "categories"):
        return [value.categories, value.ordered, value.codes]
    return [str(getattr(value, "dtype", "")), value.to_numpy()]


def _outline(value: Any, depth: int = 3) -> str:
    """Enough of a value to sort by."""
    if (token := token_of(value)) is not None:
        return token
    if isinstance(value, FunctionType):
        return name_of(value) + script_of(value.__code__).digest
    if not depth or isinstance(value, type) or is_handle(value):
        return name_of(value)
    if isinstance(value, frozenset | set):
        return repr(sorted(_outline(x, depth - 1) for x in value))
    if isinstance(value, tuple | list):
        return repr([_outline(x, depth) for x in value])
    parts = [*library_name(value), *constructor_parts(value)]
    parts += attributes_of(value).values()
    return name_of(value) + repr([_outline(x, depth - 1) for x in parts])
