"""The decorators that compile every kernel."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.extending import intrinsic, register_jitable

from simkm.kernels.compiling.cache import KernelCache

_Function = TypeVar("_Function", bound=Callable[..., Any])


class _OptimisedOnce(JITCodeLibrary):
    def _optimize_functions(self, ll_module: Any) -> None:
        """Numba's first round of optimisation serves only to prune reference counts."""
        if any(function.name == "NRT_incref" for function in ll_module.functions):
            super()._optimize_functions(ll_module)
        else:
            ll_module.data_layout = self.codegen._data_layout


class _QuickCompiler(Compiler):
    def compile_extra(self, func: Any) -> Any:
        self.state.library = _OptimisedOnce(self.state.targetctx.codegen(), func.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(func)


_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "pipeline_class": _QuickCompiler,
}


def kernel(function: _Function) -> _Function:
    """Compile on first use, without the GIL and with NumPy's rules for division by zero."""
    return _cached(function)


def inplace_kernel(function: _Function) -> _Function:
    """A kernel that only writes into the arrays it is given. It compiles in half the time."""
    return _cached(function, _nrt=False)


def brief_kernel(function: _Function) -> _Function:
    """An in-place kernel that keeps the GIL, since getting it back would take longer than it."""
    return _cached(function, _nrt=False, nogil=False)


def summing_kernel(function: _Function) -> _Function:
    """An in-place kernel whose sums vectorise, in an order that depends on their length alone."""
    return _cached(function, _nrt=False, fastmath={"reassoc"})


def helper(function: _Function) -> _Function:
    """A step of a kernel that allocates nothing, and so can skip Numba's reference counting."""
    register_jitable(_nrt=False, **_OPTIONS)(function)
    return function


def inlined(function: _Function) -> _Function:
    """A helper that is always copied into its caller, so that the loop around it can vectorise."""
    register_jitable(_nrt=False, forceinline=True, **_OPTIONS)(function)
    return function


def instruction(plain: Callable[..., Any]) -> Callable[[Any], Callable[..., Any]]:
    """A step written in LLVM's own instructions. With NUMBA_DISABLE_JIT, `plain` stands in."""
    return lambda definition: (
        plain if cast(Any, numba.config).DISABLE_JIT else intrinsic(definition)
    )


def _cached(function: _Function, nogil: bool = True, **options: Any) -> _Function:
    compiled: Any = numba.njit(nogil=nogil, **_OPTIONS, **options)(function)
    compiled._cache = KernelCache(function)
    return cast(_Function, compiled)
