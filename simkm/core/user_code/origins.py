"""Whose code is it: the user's own, or an installed library's?"""

import sys
import sysconfig
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

_LIBRARIES = (sysconfig.get_path("stdlib"), str(Path(__file__).parents[2]))


def name_of(value: Any) -> str:
    named = value if hasattr(value, "__qualname__") else type(value)
    return f"{getattr(named, '__module__', None)}:{named.__qualname__}"


def is_from_library(value: Any) -> bool:
    module = sys.modules.get(getattr(value, "__module__", None) or "builtins")
    return module is not None and module.__name__ != "__main__" and not is_own_file(module)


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
