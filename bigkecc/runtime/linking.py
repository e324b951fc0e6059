"""Compile a helper only as far as LLVM code, which is optimised and emitted within its kernel.

Left alone, numba optimises each function together with all that it calls, emits machine code for
the lot, and does both again for each caller. That would be half the cost of compiling.
"""

from collections.abc import Callable
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _LinkOnlyLibrary(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        """Each function has been simplified on its own. Inlining is left to the kernel."""

    def _finalize_final_module(self) -> None:
        self._finalized = True


class HelperCompiler(Compiler):
    """numba's pipeline, for a function that has no machine code of its own."""

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        context = self.state.targetctx
        self.state.library = _LinkOnlyLibrary(context.codegen(), function.__qualname__)
        self.state.flags.no_compile = True
        result = super().compile_extra(function)
        # Callers look the code up by its entry point, for which any unique object will do.
        context.insert_user_function(function, result.fndesc, [result.library])
        return result._replace(entry_point=function)
