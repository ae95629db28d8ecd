"""What, besides the config, decides the last digits of a result."""

import hashlib
import platform
from collections.abc import Iterable, Mapping
from functools import cache

import numba
import numpy
import scipy
from llvmlite import binding

from simkm.core.version import __version__

_OWN_LIBRARIES = "; your code uses "


@cache
def environment() -> str:
    """Library versions and CPU features, on one line."""
    libraries = ", ".join(f"{m.__name__} {m.__version__}" for m in (numpy, scipy, numba))
    try:
        features = hashlib.sha256(binding.get_host_cpu_features().flatten().encode()).hexdigest()
    except RuntimeError:
        features = "unknown"
    cpu = f"{platform.machine()} {binding.get_host_cpu_name()} (features {features[:8]})"
    return f"simkm {__version__}, {libraries}, Python {platform.python_version()}, {cpu}"


def with_libraries(line: str, libraries: Mapping[str, str]) -> str:
    """An environment's line, with the further libraries that a user's code uses."""
    named = (module.__name__ for module in (numpy, scipy, numba))
    further = [f"{name} {libraries[name]}" for name in sorted(libraries.keys() - named)]
    return line + _OWN_LIBRARIES + ", ".join(further) if further else line


def are_mixed(lines: Iterable[str]) -> bool:
    """Whether machines or versions differ. One job may well use a library that another does not."""
    machines, libraries = set[str](), set[str]()
    for machine, _, own in (line.partition(_OWN_LIBRARIES) for line in lines):
        machines.add(machine)
        libraries.update(own.split(", "))
    return len(machines) > 1 or len({x.partition(" ")[0] for x in libraries}) < len(libraries)
