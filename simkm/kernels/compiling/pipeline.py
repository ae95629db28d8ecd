"""Numba's compiler, less a round of optimisation that most kernels do not need."""

from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

from simkm.kernels.compiling.internals import optional_internals, require

require(JITCodeLibrary, "_optimize_functions", "enable_object_caching", "codegen")
require(Compiler, "compile_extra")


class _OptimisedOnce(JITCodeLibrary):
    def _optimize_functions(self, ll_module: Any) -> None:
        """Numba's first round of optimisation serves only to prune reference counts."""
        with optional_internals():
            if all(function.name != "NRT_incref" for function in ll_module.functions):
                ll_module.data_layout = self.codegen._data_layout
                return
        super()._optimize_functions(ll_module)


class QuickCompiler(Compiler):
    def compile_extra(self, func: Any) -> Any:
        with optional_internals():
            library = _OptimisedOnce(self.state.targetctx.codegen(), func.__qualname__)
            library.enable_object_caching()
            self.state.library = library
        return super().compile_extra(func)
