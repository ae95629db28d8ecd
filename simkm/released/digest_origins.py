"""How the digests of formats 1 and 2 tell a user's code from a library's. It must never change."""

import sys
import sysconfig
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

from simkm.released.names import pinned_name

# The flag of every class that is not compiled into Python or a library.
_HEAP_TYPE = 1 << 9
_LIBRARIES = (sysconfig.get_path("stdlib"), str(Path(__file__).parents[1]))


def name_of(value: Any) -> str:
    named = value if hasattr(value, "__qualname__") else type(value)
    return pinned_name(str(getattr(named, "__module__", None)), named.__qualname__)


def is_library(module: ModuleType | None) -> bool:
    # The releases kept no module for a file that a config names.
    if module is None or module.__name__.startswith("simkm_user_"):
        return False
    return module.__name__ != "__main__" and not is_own_file(module)


def is_from_library(value: FunctionType | type) -> bool:
    """By where it really is, since `exec` and `functools.wraps` leave a false `__module__`."""
    if isinstance(value, FunctionType):
        module = sys.modules.get(value.__globals__.get("__name__", ""))
        return is_library(module) and vars(module) is value.__globals__
    found: Any = (module := sys.modules.get(value.__module__))
    for name in value.__qualname__.split("."):
        found = getattr(found, "__dict__", {}).get(name)
    return not value.__flags__ & _HEAP_TYPE or (is_library(module) and found is value)


def is_own_file(module: ModuleType) -> bool:
    file = str(getattr(module, "__dict__", {}).get("__file__"))
    installed = "site-packages" in file or "dist-packages" in file or file.startswith(_LIBRARIES)
    return file.endswith(".py") and not installed


def names_used(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from names_used(constant)


def neighbours_imported(function: FunctionType) -> list[bytes]:
    """The source of files beside a function that it imports as it runs, and so are no globals."""
    folder = Path(function.__code__.co_filename).parent
    files = (folder / f"{name}.py" for name in names_used(function.__code__))
    return [x.read_bytes() for x in files if x.stem not in function.__globals__ and x.is_file()]
