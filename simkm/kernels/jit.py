"""The decorators that compile and cache every kernel."""

import getpass
import hashlib
import os
import re
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import intrinsic, register_jitable

_Function = TypeVar("_Function", bound=Callable[..., Any])
_HERE = Path(__file__).parent


def kernel(function: _Function) -> _Function:
    """Compile on first use, without the GIL and with NumPy's rules for division by zero."""
    compiled = numba.njit(nogil=True, error_model="numpy")(function)
    root, config = _cache_root(), cast(Any, numba.config)
    if root is not None and not config.DISABLE_JIT:
        # Numba would miss an edit to a callee in another file, so the folder is named by content.
        folder = root / _source_digest(function.__module__.rpartition(".")[2])
        before, config.CACHE_DIR = config.CACHE_DIR, str(folder)
        try:
            compiled.enable_caching()
        finally:
            config.CACHE_DIR = before
    return cast(_Function, compiled)


def helper(function: _Function) -> _Function:
    """A step of a kernel that allocates nothing, and so can skip Numba's reference counting."""
    register_jitable(error_model="numpy", _nrt=False)(function)
    return function


def inlined(function: _Function) -> _Function:
    """A helper that is always copied into its caller, so that the loop around it can vectorise."""
    register_jitable(error_model="numpy", _nrt=False, forceinline=True)(function)
    return function


def instruction(definition: Callable[..., Any]) -> Callable[..., Any]:
    """A step written in LLVM's own instructions, for what Numba's Python cannot say."""
    return cast(Callable[..., Any], intrinsic(definition))


@cache
def _source_digest(module: str) -> str:
    source = (_HERE / f"{module}.py").read_text(encoding="utf-8")
    callees = re.findall(r"^from simkm\.kernels\.(\w+) import", source, flags=re.MULTILINE)
    content = source + "".join(map(_source_digest, callees))
    return hashlib.sha256(content.encode()).hexdigest()[:16]


@cache
def _cache_root() -> Path | None:
    """The first place that can be written to. Without one, each process compiles anew."""
    for folder, shared in _cache_candidates():
        with suppress(OSError):
            folder.mkdir(mode=0o700 if shared else 0o777, parents=True, exist_ok=True)
            # A cache is code: in a shared place, trust only a folder of one's own.
            if shared and hasattr(os, "getuid") and folder.lstat().st_uid != os.getuid():
                continue
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


def _cache_candidates() -> Iterator[tuple[Path, bool]]:
    if os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(os.environ["NUMBA_CACHE_DIR"]) / "simkm", False
    yield _HERE / "__pycache__", False
    with suppress(RuntimeError):
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "simkm", False
    with suppress(OSError):
        user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
        yield Path(tempfile.gettempdir()) / f"simkm-{user}", True
