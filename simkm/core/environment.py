"""What, besides the config, decides the last digits of a result."""

import hashlib
import platform
from functools import cache

import numba
import numpy
import scipy
from llvmlite import binding

from simkm.core.version import __version__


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
