"""Compiled kernels on disk. The cache only saves time, so none of its faults may end a run."""

import getpass
import hashlib
import os
import pickle
import re
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, cast

import numba
from llvmlite import binding
from numba.core.caching import IndexDataCacheFile, NullCache
from numba.core.codegen import get_host_cpu_features
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from simkm.kernels.compiling.internals import optional_internals, require

require(NullCache, "load_overload", "save_overload")
require(IndexDataCacheFile, "load", "save", "_load_index")
require(CompileResult, "_reduce", "_rebuild")
require(rtsys, "initialize")

_KERNELS = Path(__file__).parents[1]


class KernelCache(NullCache):
    """One kernel's machine code, in a folder named by the processor and by the source.

    Numba's own cache lets the nodes of a cluster overwrite each other's code, misses an edit to a
    callee in another file, and loads whatever a file holds.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._module, self._name = (
            function.__module__.removeprefix("simkm.kernels."),
            function.__name__,
        )
        # Read at import, since the file may be edited before the kernel's first call.
        self._source = _source_digest(self._module)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with suppress(Exception), optional_internals():
            # Numba would import all of its compiler here, which takes a quarter of a second.
            rtsys.initialize(target_context)
            if (parts := self._stored_parts(sig)) is not None:
                return CompileResult._rebuild(target_context, *parts)  # type: ignore[attr-defined]
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        with suppress(OSError), optional_internals():
            # Code that holds addresses is good for this process alone.
            if not cres.library.has_dynamic_globals:
                content = dumps((sig, cres._reduce()))
                self._files().save(sig, (_digest(content), content))

    def _stored_parts(self, sig: Any) -> Any:
        """None unless a sound file holds code for these argument types."""
        with suppress(Exception):
            checksum, content = self._files().load(sig)
            if checksum == _digest(content):
                stored_sig, parts = pickle.loads(content)
                return parts if stored_sig == sig else None
        return None

    def _files(self) -> IndexDataCacheFile:
        if (root := _root()) is None:
            raise OSError("no folder can be written to")
        folder = root / _machine_digest() / self._source
        folder.mkdir(parents=True, exist_ok=True)
        return _ForgivingFiles(str(folder), f"{self._module}.{self._name}", self._source)


class _ForgivingFiles(IndexDataCacheFile):
    def _load_index(self) -> Any:
        """A damaged index counts as empty, and so the next save replaces it."""
        try:
            return {key: os.fspath(name) for key, name in super()._load_index().items()}
        except Exception:
            return {}


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def _machine_digest() -> str:
    """What the code is compiled for and by, with NUMBA_CPU_NAME and NUMBA_CPU_FEATURES."""
    config = cast(Any, numba.config)
    name = binding.get_host_cpu_name() if config.CPU_NAME is None else config.CPU_NAME
    features = get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
    compiler = numba.__version__, binding.llvm_version_info, sys.implementation.cache_tag
    return _digest(repr((binding.get_process_triple(), name, features, compiler)).encode())


@cache
def _source_digest(module: str) -> str:
    """Of a module of kernels, such as "curves.counts", and of all those that it imports."""
    source = _file_of(module).read_text(encoding="utf-8")
    callees = []
    for home, name in re.findall(r"^ *from simkm\.kernels\.([\w.]+) import (\w*)", source, re.M):
        callees.append(home if _file_of(home).is_file() else f"{home}.{name}")
    return _digest((source + "".join(map(_source_digest, callees))).encode())


def _file_of(module: str) -> Path:
    return _KERNELS / f"{module.replace('.', '/')}.py"


@cache
def _root() -> Path | None:
    """The first place that can be written to. Without one, each process compiles anew."""
    for folder, shared in _candidates():
        with suppress(OSError):
            folder.mkdir(mode=0o700 if shared else 0o777, parents=True, exist_ok=True)
            # A cache is code: in a shared place, trust only a folder of one's own.
            if shared and hasattr(os, "getuid") and folder.lstat().st_uid != os.getuid():
                continue
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


def _candidates() -> Iterator[tuple[Path, bool]]:
    if os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(os.environ["NUMBA_CACHE_DIR"]) / "simkm", False
    # What pip does not remove from an installed package would hide a later editable install.
    if not {"site-packages", "dist-packages"} & {*_KERNELS.parts}:
        yield _KERNELS / "__pycache__", False
    with suppress(RuntimeError):
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "simkm", False
    with suppress(OSError):
        user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
        yield Path(tempfile.gettempdir()) / f"simkm-{user}", True
