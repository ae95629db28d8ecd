"""Where simkm's public functions and classes stood in format 2.

Stored digests and the keys of random streams hold these names, private modules included. Each line
of names.txt is a function, or a class and its bases. The file must never change.
"""

from functools import cache
from pathlib import Path


def pinned_name(module: str, qualified_name: str) -> str:
    """The name "module:name", with the module that it had if it is one of simkm's."""
    outermost = qualified_name.partition(".")[0]
    if module.startswith("simkm.") and outermost in _lines():
        module = _lines()[outermost][0].partition(":")[0]
    return f"{module}:{qualified_name}"


def pinned_bases(cls: type) -> list[str] | None:
    """The names of one of simkm's classes and of the bases that it had."""
    if not cls.__module__.startswith("simkm."):
        return None
    return _lines().get(cls.__qualname__)


def reserved_names() -> set[str]:
    """The variables and columns of format 2, which a generator's argument gives way to.

    A later variable is not added here, since that would rename a released study's dimension.
    """
    return set(Path(__file__).with_name("reserved.txt").read_text(encoding="utf-8").split())


@cache
def _lines() -> dict[str, list[str]]:
    text = Path(__file__).with_name("names.txt").read_text(encoding="utf-8")
    lines = [line.split() for line in text.splitlines()]
    return {names[0].partition(":")[2]: names for names in lines}
