"""Sending a user's code to workers as it is loaded here, whatever they have loaded or can find."""

import builtins
import io
import pickle
import sys
import threading
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from simkm.core.caching import keep_latest
from simkm.core.errors import InputError
from simkm.core.user_code.bytecode import Import
from simkm.core.user_code.folders import Folder
from simkm.core.user_code.origins import is_own, is_own_module, own_modules, places_of
from simkm.core.user_code.reach import Reach
from simkm.core.user_code.stale import is_compiled, is_memoised
from simkm.core.user_code.survey import Survey

_PACKING = threading.Lock()
_THIS_PROCESS = uuid.uuid4().hex
_MODULE_NAMES = ("__name__", "__file__", "__package__")
_NOT_SENT = ("__builtins__", "__spec__", "__loader__", "__path__")
_FUNCTION_FIELDS = ("__name__", "__qualname__", "__module__", "__doc__", "__dict__")
_FUNCTION_FIELDS += ("__defaults__", "__kwdefaults__")  # type: ignore[assignment]
_MOST_COMPILED = 64
# In a worker: the Numba functions that it has been sent, and when it last opened a parcel.
_COMPILED: dict[tuple[Any, ...], Any] = {}
_last_opened = 0.0


def pack(value: Any) -> bytes:
    """Pickle for a worker, with the code of every module that is not installed."""
    with _PACKING:
        # For the user's classes, which cloudpickle would otherwise send by name.
        already = cloudpickle.list_registry_pickle_by_value()
        modules = [module for name, module in own_modules().items() if name not in already]
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        try:
            with suppress(Exception):
                return _Packer(sends_imports=True).packed(value)
            # A module may be imported inside a function just because it cannot be pickled.
            return _Packer(sends_imports=False).packed(value)
        except Exception as error:
            raise InputError(
                f"your function cannot be sent to workers ({error}): use backend=threads"
            ) from error
        finally:
            for module in modules:
                cloudpickle.unregister_pickle_by_value(module)


@lru_cache(maxsize=8)
def unpack(packed: bytes) -> Any:
    """Once for each worker, so that a function keeps its caches from task to task."""
    file = io.BytesIO(packed)
    sender, _ = pickle.load(file)
    if sender != _THIS_PROCESS:
        _forget_edited_modules()
    return pickle.load(file)


class _Call:
    """It is unpickled as the result of a call, which all who refer to it then share."""

    def __init__(self, function: Callable[..., Any], *arguments: Any) -> None:
        self._recipe = function, arguments

    def __reduce__(self) -> tuple[Any, ...]:
        return self._recipe


class _Packer(cloudpickle.Pickler):  # type: ignore[misc]
    """Functions and modules are made empty and then filled, since they may refer to each other."""

    def __init__(self, sends_imports: bool) -> None:
        self._file, self._sends_imports = io.BytesIO(), sends_imports
        # By the id of a namespace or of a closure's cell: that, and its empty stand-in.
        self._stand_ins: dict[int, tuple[Any, _Call]] = {}
        super().__init__(self._file)

    def packed(self, value: Any) -> bytes:
        # No two parcels are equal, or a worker would take up one of an earlier run, whose classes
        # cloudpickle may have overwritten since.
        pickle.dump((_THIS_PROCESS, uuid.uuid4().hex), self._file)
        self.dump(value)
        return self._file.getvalue()

    def reducer_override(self, value: Any) -> Any:
        if type(value) is FunctionType and is_own(value):
            return self._function(value)
        if is_own_module(value):
            variables = {name: x for name, x in vars(value).items() if name not in _NOT_SENT}
            return _itself, (self._module(vars(value)),), variables, None, None, _fill_module
        if is_memoised(value):
            return _memoised, (value.__wrapped__, value.cache_parameters())
        if is_compiled(value):
            key = _THIS_PROCESS, id(value), Survey(value).digest
            # Numba has no public way to ask whether the signatures were given.
            signatures = None if getattr(value, "_can_compile", True) else value.nopython_signatures
            options = value.targetoptions | {"locals": value.locals}
            return _compiled, (key, value.py_func, signatures, options)
        return super().reducer_override(value)

    def _function(self, function: FunctionType) -> tuple[Any, ...]:
        reach, namespace = Reach(function), function.__globals__
        names = [use.path[0] for use in reach.uses if use.origin == "global"]
        found = [x for use in reach.uses for *_, x in reach.along(use)]
        contents = {}
        for i, cell in enumerate(cells := function.__closure__ or ()):
            with suppress(ValueError):
                contents[i] = cell.cell_contents
        state = {
            # Unpickling these imports them: `scipy.stats` is not there after `import scipy`.
            "libraries": [x for x in found if type(x) is ModuleType and not is_own_module(x)],
            "fields": {name: getattr(function, name) for name in _FUNCTION_FIELDS},
            "variables": {x: namespace[x] for x in names if x in namespace and x not in _NOT_SENT},
            "cells": contents,
            "imports": reach.imported if self._sends_imports else {},
        }
        with suppress(NameError):
            state["fields"]["__annotations__"] = function.__annotations__  # type: ignore[index]
        empty_cells = tuple(self._stand_in(cell, _empty_cell) for cell in cells)
        made_from = function.__code__, self._module(namespace), empty_cells
        return _empty_function, made_from, state, None, None, _fill_function

    def _module(self, namespace: dict[str, Any]) -> _Call:
        names = {name: namespace[name] for name in _MODULE_NAMES if name in namespace}
        available = namespace.get("__builtins__")
        importer = available.get("__import__") if isinstance(available, dict) else None
        folder = importer if isinstance(importer, Folder) else None
        return self._stand_in(namespace, _empty_module, names, folder)

    def _stand_in(self, original: Any, make: Callable[..., Any], *arguments: Any) -> _Call:
        return self._stand_ins.setdefault(id(original), (original, _Call(make, *arguments)))[1]


class _SentImports:
    """A worker's `__import__`, which answers with the modules that came with a function."""

    def __init__(self, folder: Folder | None) -> None:
        self.modules: dict[Import, ModuleType] = {}
        self._otherwise = folder or builtins.__import__

    def __call__(
        self, name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
    ) -> ModuleType:
        sent = self.modules.get(Import(name, tuple(fromlist or ()), level))
        return sent or self._otherwise(name, globals, locals, fromlist, level)


def _itself(value: Any) -> Any:
    return value


def _empty_cell() -> CellType:
    return CellType()


def _empty_module(names: dict[str, Any], folder: Folder | None) -> ModuleType:
    if folder is not None:
        folder.forget_if_edited()
    module = ModuleType("")
    vars(module).update(names, __builtins__=vars(builtins) | {"__import__": _SentImports(folder)})
    return module


def _fill_module(module: ModuleType, variables: dict[str, Any]) -> None:
    vars(module).update(variables)


def _empty_function(code: CodeType, module: ModuleType, cells: tuple[CellType, ...]) -> Any:
    return FunctionType(code, vars(module), closure=cells)


def _fill_function(function: Any, state: dict[str, Any]) -> None:
    for name, value in state["fields"].items():
        setattr(function, name, value)
    for i, value in state["cells"].items():
        function.__closure__[i].cell_contents = value
    function.__globals__.update(state["variables"])
    function.__builtins__["__import__"].modules.update(state["imports"])


def _memoised(function: Any, parameters: dict[str, Any]) -> Any:
    return lru_cache(**parameters)(function)


def _compiled(key: tuple[Any, ...], function: Any, signatures: Any, options: Any) -> Any:
    """Compiled once for each digest. Numba's own pickle would keep it through an edit."""
    import numba

    if key not in _COMPILED:
        _COMPILED[key] = numba.jit(signatures, **options)(function)
        keep_latest(_COMPILED, _MOST_COMPILED)
    return _COMPILED[key]


def _forget_edited_modules() -> None:
    """Of those that a worker had to import by itself, in an earlier run."""
    global _last_opened
    since, _last_opened = _last_opened, time.time()
    modules = own_modules()
    places = [Path(x) for module in modules.values() for x in places_of(module)]
    if since and any(x.is_file() and x.stat().st_mtime >= since for x in places):
        for name in modules:
            del sys.modules[name]
