"""A user's function: found by name, recognised by content, and sent to remote workers."""

import hashlib
import pickle
import runpy
import sys
import sysconfig
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import lru_cache, partial
from importlib import import_module
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any
from weakref import WeakKeyDictionary

import cloudpickle
import numpy as np

from simkm.core.errors import InputError

_LIBRARIES = (sysconfig.get_path("stdlib"), str(Path(__file__).parents[1]))
_NOT_CODE = ("__module__", "__doc__", "__dict__", "__weakref__", "__firstlineno__", "__slotnames__")
_PACKING = threading.Lock()
_DIGESTS_BEFORE: WeakKeyDictionary[Any, dict[str, str]] = WeakKeyDictionary()


def resolve(function: Any) -> Any:
    """A callable as it is, or the one that "module:name" or "file.py:name" means."""
    if callable(function):
        return function
    place, _, name = str(function).rpartition(":")
    if not place:
        raise InputError(f"a function is written module:name or file.py:name, not {function!r}")
    path = file_of(place)
    try:
        if path.is_file() or place.endswith(".py"):
            names = _run_file(str(path.resolve()), path.stat().st_mtime_ns)
        else:
            names = vars(import_module(place))
    except Exception as error:
        raise InputError(f"cannot load {place}: {type(error).__name__}: {error}") from error
    if not callable(names.get(name)):
        raise InputError(f"{place} has no function {name!r}")
    return names[name]


def file_of(place: str) -> Path:
    return Path(place if place.endswith(".py") else f"{place.replace('.', '/')}.py")


@lru_cache(maxsize=64)
def _run_file(path: str, modified: int) -> dict[str, Any]:
    """Run a file as a script would run, so that it can import its neighbours."""
    if (folder := str(Path(path).parent)) not in sys.path:
        sys.path.append(folder)
    return runpy.run_path(path, run_name=f"simkm_user_{Path(path).stem}")


def name_of(function: Any) -> str:
    named = function if hasattr(function, "__qualname__") else type(function)
    return f"{named.__module__}:{named.__qualname__}"


def digest(function: Any) -> str:
    """A hash of the function's code, and of the user's own functions and constants that it uses."""
    current = hashlib.sha256("\n".join(_contents(function, set())).encode()).hexdigest()[:16]
    with suppress(TypeError):
        return _DIGESTS_BEFORE.setdefault(function, {}).get(current, current)
    return current


@contextmanager
def own_changes_ignored() -> Iterator[None]:
    """What a function changes while it runs, such as a counter or a cache, makes it no other."""
    before = {function: digest(function) for function in list(_DIGESTS_BEFORE)}
    try:
        yield
    finally:
        for function, earlier in before.items():
            _DIGESTS_BEFORE[function][digest(function)] = earlier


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
        return [Path(str(value.__file__)).read_bytes()] if _is_own_file(value) else []
    if _is_library(sys.modules.get(getattr(value, "__module__", None) or "builtins")):
        # Of a library's objects, tables and SciPy's frozen distributions show their content.
        if isinstance(value, type) or not hasattr(value, "to_numpy"):
            return [name_of(value), getattr(value, "args", None), getattr(value, "kwds", None)]
        return [value.to_numpy().tolist()]
    if isinstance(value, FunctionType):
        return _function_parts(value)
    classes = (value if isinstance(value, type) else type(value)).__mro__
    own = [cls for cls in classes if not _is_library(sys.modules.get(cls.__module__))]
    members = [x for cls in own for name, x in vars(cls).items() if name not in _NOT_CODE]
    state = {} if isinstance(value, type) else getattr(value, "__dict__", {})
    return [*(getattr(x, "__func__", getattr(x, "fget", x)) for x in members), state]


def _function_parts(function: FunctionType) -> list[Any]:
    used = [function.__globals__.get(name) for name in _names(function.__code__)]
    # A neighbour that is imported inside the function is no global.
    folder = Path(function.__code__.co_filename).parent
    neighbours = (folder / f"{name}.py" for name in _names(function.__code__))
    used += [
        x.read_bytes() for x in neighbours if x.stem not in function.__globals__ and x.is_file()
    ]
    used += [cell.cell_contents for cell in function.__closure__ or ()]
    return [function.__code__, function.__defaults__, function.__kwdefaults__, *used]


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _is_library(module: ModuleType | None) -> bool:
    return module is not None and module.__name__ != "__main__" and not _is_own_file(module)


def _is_own_file(module: ModuleType) -> bool:
    file = str(getattr(module, "__dict__", {}).get("__file__"))
    installed = "site-packages" in file or "dist-packages" in file or file.startswith(_LIBRARIES)
    return file.endswith(".py") and not installed


def pack(value: Any) -> bytes:
    """Pickle for a worker, with the code of every module that is not installed."""
    with _PACKING:
        already = cloudpickle.list_registry_pickle_by_value()
        own = {
            name: module
            for name, module in list(sys.modules.items())
            if _is_own_file(module) and name == module.__name__ and name not in already
        }
        for module in own.values():
            cloudpickle.register_pickle_by_value(module)
        try:
            return bytes(cloudpickle.dumps(value))
        except Exception as error:
            raise InputError(
                f"the estimator cannot be sent to workers ({error}): use backend=threads"
            ) from error
        finally:
            for module in own.values():
                cloudpickle.unregister_pickle_by_value(module)


@lru_cache(maxsize=64)
def unpack(packed: bytes) -> Any:
    """Once for each worker, so that a Numba function is compiled once."""
    return pickle.loads(packed)
