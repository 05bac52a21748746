"""Tells the optimizer that nothing but one kernel calls the routines that are linked into it."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from llvmlite.binding import Linkage
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

F = TypeVar("F", bound=Callable[..., Any])


def sealed(kernel: F) -> F:
    """Mark a kernel with many routines, so that they may be merged and lose unused arguments."""
    if not numba.config.DISABLE_JIT:
        cast(Any, kernel)._compiler.pipeline_class = _Sealer
    return kernel


class _SealedLibrary(JITCodeLibrary):  # type: ignore[misc]
    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if not function.is_declaration and function.linkage == Linkage.linkonce_odr:
                function.linkage = Linkage.internal
                # The loader links by name, internal or not. Under its own name, this copy with its
                # altered arguments would replace the routine in every kernel that is loaded later.
                function.name += ".sealed"
        super()._optimize_final_module()


class _Sealer(Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.library = _SealedLibrary(self.state.targetctx.codegen(), function.__qualname__)
        # Without this, the machine code is not kept for the cache.
        self.state.library.enable_object_caching()
        return super().compile_extra(function)
