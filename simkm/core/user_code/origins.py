"""Whose code is it: the user's own, or an installed library's?"""

import os
import sys
import sysconfig
from functools import cache
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

from simkm.released.names import pinned_name

# The module of a file that a config names is called this, and then the file's name.
FILE_MODULE = "simkm_user_"
# The flag of every class that is not compiled into Python or a library.
_HEAP_TYPE = 1 << 9


def name_of(value: Any) -> str:
    named = value if hasattr(value, "__qualname__") else type(value)
    return pinned_name(str(getattr(named, "__module__", None)), named.__qualname__)


def package_of(value: Any) -> str:
    """The outermost package of a module, a function, a class, or an object's class."""
    if issubclass(type(value), ModuleType):
        return str(value.__name__).partition(".")[0]
    defined = value if issubclass(type(value), type | FunctionType) else type(value)
    return str(defined.__module__).partition(".")[0]


def is_own(value: FunctionType | type) -> bool:
    """By where it really is, since `exec` and `functools.wraps` leave a false `__module__`."""
    if isinstance(value, FunctionType):
        module = sys.modules.get(value.__globals__.get("__name__", ""))
        if module is not None and namespace_of(module) is value.__globals__:
            return is_own_module(module)
    elif not value.__flags__ & _HEAP_TYPE:
        return False
    found: Any = (module := sys.modules.get(value.__module__))
    for name in value.__qualname__.split("."):
        found = getattr(found, "__dict__", {}).get(name)
    return found is not value or is_own_module(module)


def is_own_module(module: Any) -> bool:
    if not issubclass(type(module), ModuleType):
        return False
    namespace = namespace_of(module)
    name = str(namespace.get("__name__"))
    if name == "__main__" or name.startswith(FILE_MODULE):
        return True
    if places := places_of(module):
        return all(map(_is_own_place, places))
    # It is built into Python or a library, unless the user made it on the spot.
    return name.partition(".")[0] not in sys.modules


def is_own_import(name: str) -> bool:
    """Whether `import name` would give a module of the user's. It imports nothing."""
    package = name.partition(".")[0]
    if package in sys.modules:
        return is_own_module(sys.modules[package])
    return (spec := find_spec(package)) is not None and is_own_spec(spec)


def is_library_import(package: str) -> bool:
    return (package in sys.modules or find_spec(package) is not None) and not is_own_import(package)


def is_own_spec(spec: ModuleSpec) -> bool:
    places = [spec.origin] if spec.has_location else list(spec.submodule_search_locations or ())
    return bool(places) and all(map(_is_own_place, places))


def own_modules() -> dict[str, ModuleType]:
    """Those that are imported now, without the running script."""
    return {
        name: module
        for name, module in list(sys.modules.items())
        if is_own_module(module) and name == module.__name__ != "__main__"
    }


def namespace_of(module: ModuleType) -> dict[str, Any]:
    """Its variables, read without waking a module that loads itself on first use."""
    try:
        return object.__getattribute__(module, "__dict__")  # type: ignore[no-any-return]
    except AttributeError:
        return {}


def places_of(module: ModuleType) -> list[str]:
    """Its file, or the folders of a package without an `__init__.py`."""
    namespace = namespace_of(module)
    if isinstance(file := namespace.get("__file__"), str):
        return [file]
    try:
        return [str(folder) for folder in namespace.get("__path__", ())]
    except (KeyError, TypeError):
        return []


@cache
def _is_own_place(place: str) -> bool:
    path, real = Path(place), Path(place).resolve()
    if {"site-packages", "dist-packages"} & {*path.parts, *real.parts}:
        return False
    # Homebrew names the standard library by a link, and imports it from the link's target.
    libraries = sysconfig.get_path("stdlib"), Path(os.__file__).parent, Path(__file__).parents[2]
    if any(real.is_relative_to(Path(folder).resolve()) for folder in libraries):
        return False
    return path.suffix == ".py" or real.is_dir()
