"""The decorators that compile every kernel."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.extending import intrinsic, is_jitted, register_jitable

from simkm.kernels.compiling.internals import optional_internals, require

_Function = TypeVar("_Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"error_model": "numpy"}
_UNCOUNTED: dict[str, Any] = {}
_INLINED: dict[str, Any] = {}

with optional_internals():
    from simkm.kernels.compiling.pipeline import QuickCompiler

    _OPTIONS["pipeline_class"] = QuickCompiler

with optional_internals():
    from numba.core.cpu import CPUTargetOptions

    require(CPUTargetOptions, "no_cfunc_wrapper", "_nrt", "forceinline")
    _OPTIONS["no_cfunc_wrapper"] = True
    _UNCOUNTED["_nrt"] = False
    _INLINED["forceinline"] = True


def kernel(function: _Function) -> _Function:
    """Compile on first use, without the GIL and with NumPy's rules for division by zero."""
    return _cached(function)


def inplace_kernel(function: _Function) -> _Function:
    """A kernel that only writes into the arrays it is given. It compiles in half the time."""
    return _cached(function, **_UNCOUNTED)


def brief_kernel(function: _Function) -> _Function:
    """An in-place kernel that keeps the GIL, since getting it back would take longer than it."""
    return _cached(function, nogil=False, **_UNCOUNTED)


def summing_kernel(function: _Function) -> _Function:
    """An in-place kernel whose sums vectorise, in an order that depends on their length alone."""
    return _cached(function, fastmath={"reassoc"}, **_UNCOUNTED)


def helper(function: _Function) -> _Function:
    """A step of a kernel that allocates nothing, and so can skip Numba's reference counting."""
    register_jitable(**_UNCOUNTED, **_OPTIONS)(function)
    return function


def inlined(function: _Function) -> _Function:
    """A helper that is always copied into its caller, so that the loop around it can vectorise."""
    register_jitable(**_UNCOUNTED, **_INLINED, **_OPTIONS)(function)
    return function


def instruction(plain: Callable[..., Any]) -> Callable[[Any], Callable[..., Any]]:
    """A step written in LLVM's own instructions. With NUMBA_DISABLE_JIT, `plain` stands in."""
    return lambda definition: (
        plain if cast(Any, numba.config).DISABLE_JIT else intrinsic(definition)
    )


def _cached(function: _Function, nogil: bool = True, **options: Any) -> _Function:
    options |= {"nogil": nogil, **_OPTIONS}
    compiled: Any = numba.njit(**options)(function)
    if is_jitted(compiled) and not _given_own_cache(compiled):
        # Numba's cache fails where it finds no folder to write to.
        with suppress(Exception):
            compiled = numba.njit(cache=True, **options)(function)
    return cast(_Function, compiled)


def _given_own_cache(compiled: Any) -> bool:
    with optional_internals():
        from simkm.kernels.compiling.cache import KernelCache

        require(compiled, "_cache")
        compiled._cache = KernelCache(compiled.py_func)
        return True
    return False
