"""The hash by which format 1 knows a function. It serves only to recognise those folders.

It sees no state in a library's objects, which later digests do. It must never change.
"""

import hashlib
import sys
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from simkm.released.digest_origins import (
    is_library,
    is_own_file,
    name_of,
    names_used,
    neighbours_imported,
)

_NOT_CODE = ("__module__", "__doc__", "__dict__", "__weakref__", "__firstlineno__", "__slotnames__")


def released_digest(function: Any) -> str:
    return hashlib.sha256("\n".join(_contents(function, set())).encode()).hexdigest()[:16]


def _contents(value: Any, seen: set[int]) -> Iterator[str]:
    value = getattr(value, "py_func", value)
    if isinstance(value, bool | int | float | str | bytes | np.generic | None):
        yield repr(value)
    elif isinstance(value, np.ndarray) and value.dtype != object:
        yield hashlib.sha256(value.tobytes()).hexdigest()
    elif isinstance(value, tuple) or id(value) not in seen:
        if not isinstance(value, tuple):
            seen.add(id(value))
        for part in _parts(value):
            yield from _contents(part, seen)


def _parts(value: Any) -> list[Any]:
    if isinstance(value, list | tuple):
        return list(value)
    if isinstance(value, frozenset):
        return sorted(map(repr, value))
    if isinstance(value, Mapping):
        return list(value.items())
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, CodeType):
        return [value.co_code, value.co_names, value.co_consts]
    if isinstance(value, ModuleType):
        return [Path(str(value.__file__)).read_bytes()] if is_own_file(value) else []
    if _names_a_library(value):
        if isinstance(value, type) or not hasattr(value, "to_numpy"):
            return [name_of(value), getattr(value, "args", None), getattr(value, "kwds", None)]
        return [value.to_numpy().tolist()]
    if isinstance(value, FunctionType):
        used = [value.__globals__.get(name) for name in names_used(value.__code__)]
        used += [*neighbours_imported(value), *(x.cell_contents for x in value.__closure__ or ())]
        return [value.__code__, value.__defaults__, value.__kwdefaults__, *used]
    classes = (value if isinstance(value, type) else type(value)).__mro__
    own = [cls for cls in classes if not _names_a_library(cls)]
    members = [x for cls in own for name, x in vars(cls).items() if name not in _NOT_CODE]
    state = {} if isinstance(value, type) else getattr(value, "__dict__", {})
    return [*(getattr(x, "__func__", getattr(x, "fget", x)) for x in members), state]


def _names_a_library(value: Any) -> bool:
    return is_library(sys.modules.get(getattr(value, "__module__", None) or "builtins"))
