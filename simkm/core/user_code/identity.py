"""A hash of all that a user's function, class or object is made of, the same in every process."""

import copyreg
import hashlib
import random
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cached_property
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from simkm.core.user_code.origins import (
    is_from_library,
    is_own_file,
    name_of,
    names_used,
    neighbours_imported,
)
from simkm.released.digest_2 import IN_FORMAT_2, Digests
from simkm.released.names import pinned_bases

_ATOMS = (bool, int, float, complex, str, bytes, type(None), np.generic, np.dtype)
# Every draw changes them, and an unseeded one differs in each process.
_STREAMS = (np.random.Generator, np.random.RandomState, np.random.BitGenerator, random.Random)
_NOT_CONTENT = {"__module__", "__doc__", "__dict__", "__weakref__", "__firstlineno__"}
_NOT_CONTENT |= {"__slotnames__", "__annotations__", "__dataclass_fields__", "__annotate_func__"}
_NOT_CONTENT |= {"__annotations_cache__", "_cache", "_shared", "_last_lookup"}

# By id: each value that has been hashed inside `own_changes_ignored`, and its hash.
Watched = dict[int, tuple[Any, str]]
_WATCHED: ContextVar[Watched | None] = ContextVar("watched", default=None)
_EARLIER: WeakKeyDictionary[Any, dict[str, str]] = WeakKeyDictionary()


def digest(value: Any) -> str:
    """It covers code, constants, state, and the user's own functions that these use.

    A library's functions and classes count by name. Files that the code opens are not seen.
    """
    return digests(value).format_2 if IN_FORMAT_2.get() else _digest(value)


def digests(value: Any) -> Digests:
    """For what must stay known as it is now, in folders of every format."""
    return Digests.of(value, _digest(value))


def _digest(value: Any) -> str:
    watched = _WATCHED.get()
    if watched is not None and id(value) in watched:
        return watched[id(value)][1]
    found = _hash(value)
    with suppress(TypeError):
        found = _EARLIER.get(value, {}).get(found, found)
    if watched is not None:
        watched[id(value)] = value, found
    return found


@contextmanager
def own_changes_ignored(values: Iterable[Any] = ()) -> Iterator[Watched]:
    """What a function changes while it runs, such as a counter or a cache, makes it no other.

    That holds for `values`, and for all that is hashed inside.
    """
    watched: Watched = {id(value): (value, _digest(value)) for value in values}
    token = _WATCHED.set(watched)
    try:
        yield watched
    finally:
        _WATCHED.reset(token)
        for value, before in watched.values():
            # Workers that outlive an interrupted run may still be changing it.
            with suppress(TypeError, RuntimeError):
                _EARLIER.setdefault(value, {})[_hash(value)] = before


def _hash(root: Any) -> str:
    state, waiting = hashlib.sha256(), [root]
    # The values are held too, or else a later one could take the id of one that was freed.
    seen: dict[int, tuple[int, Any]] = {}
    while waiting:
        value = waiting.pop()
        if isinstance(value, _ATOMS):
            token = repr(value)
        elif type(value) is np.ndarray and not value.dtype.hasobject:
            token = f"{value.dtype}{value.shape}{hashlib.sha256(value.tobytes()).hexdigest()}"
        elif id(value) in seen:
            token = f"@{seen[id(value)][0]}"
        else:
            if not isinstance(value, tuple | frozenset | CodeType):
                seen[id(value)] = len(seen), value
            waiting += (parts := _parts(value))
            token = f"({len(parts)}"
        state.update(f"{token}\n".encode())
    return state.hexdigest()[:16]


def _parts(value: Any) -> list[Any]:
    if type(value) in (list, tuple):
        return list(value)
    if isinstance(value, set | frozenset):
        return sorted(
            value, key=lambda x: repr(x) if isinstance(x, (*_ATOMS, tuple)) else name_of(x)
        )
    if isinstance(value, Mapping):
        return [type(value), *value.items()]
    if isinstance(value, CodeType):
        code = value.co_code, value.co_exceptiontable, value.co_names, value.co_consts
        return [*code, value.co_varnames[: value.co_argcount + value.co_kwonlyargcount]]
    if isinstance(value, ModuleType):
        if not is_own_file(value):
            return [value.__name__]
        return [Path(str(value.__file__)).read_bytes()]
    if isinstance(value, FunctionType):
        return _function_parts(value)
    if isinstance(value, type):
        return _class_parts(value)
    return _object_parts(value)


def _class_parts(cls: type) -> list[Any]:
    parts: list[Any] = []
    for base in cls.__mro__:
        if pinned := pinned_bases(base):
            return [*parts, *pinned]
        parts.append(name_of(base) if is_from_library(base) else _content(vars(base)))
    return parts


def _function_parts(function: FunctionType) -> list[Any]:
    closure = []
    for cell in function.__closure__ or ():
        with suppress(ValueError):
            closure.append(cell.cell_contents)
    if is_from_library(function):
        # One that a library made, such as a decorator's wrapper, may hold the user's.
        is_made = "<" in function.__code__.co_qualname
        return [name_of(function), *([function.__defaults__, *closure] if is_made else [])]
    names = list(dict.fromkeys(names_used(function.__code__)))
    used = [function.__globals__.get(name) for name in names]
    modules = [x for x in (*used, *closure) if isinstance(x, ModuleType) and is_own_file(x)]
    used += [vars(module).get(name) for module in modules for name in names]
    defaults = function.__defaults__, function.__kwdefaults__, vars(function)
    return [function.__code__, *defaults, *closure, *used, *neighbours_imported(function)]


def _object_parts(value: Any) -> list[Any]:
    cls = type(value)
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, property | cached_property):
        return [value.fget if isinstance(value, property) else value.func]
    if isinstance(value, staticmethod | classmethod):
        return [value.__func__]
    if isinstance(value, _STREAMS):
        return [name_of(cls)]
    own = getattr(value, "__dict__", {})
    for name in ("py_func", "__wrapped__"):
        if name in own and is_from_library(cls):
            return [own[name]]
    if cls.__module__.startswith("scipy.stats") and cls.__name__.endswith("_gen"):
        return [name_of(cls)]
    if cls.__module__.startswith("pandas") and hasattr(value, "to_numpy"):
        labels = [getattr(value, name, None) for name in ("index", "columns", "dtypes")]
        return [value.to_numpy(), *(np.asarray(x).astype(str) for x in labels if x is not None)]
    called = getattr(value, "__name__", None) if callable(value) else None
    return [cls, called, *_pickled_parts(value, own)]


def _pickled_parts(value: Any, own: Mapping[str, Any]) -> list[Any]:
    """What pickle would store, or the attributes of an object that it refuses."""
    try:
        reducer = copyreg.dispatch_table.get(type(value))
        recipe: Any = reducer(value) if reducer else value.__reduce_ex__(4)
    except Exception:
        recipe = None, (), own
    if isinstance(recipe, str):
        return [recipe]
    state, items = (*recipe, None)[2], [list(x) for x in recipe[3:5] if x is not None]
    if isinstance(state, dict):
        cached = (name for name in state if isinstance(name, str))
        lazy = {x for x in cached if isinstance(getattr(type(value), x, None), cached_property)}
        state = {name: x for name, x in _content(state).items() if name not in lazy}
    return [recipe[1], state, items]


def _content(attributes: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in attributes.items() if name not in _NOT_CONTENT}
