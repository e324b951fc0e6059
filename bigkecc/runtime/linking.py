"""How compiled functions become machine code, each of them once.

Left alone, numba optimises each function together with all that it calls, emits machine code for
the lot, and does both again for each caller. Here a helper stops at LLVM code, which is optimised
and emitted within its kernel. A kernel that another one calls is not copied, but found by its name.
"""

import copy
from collections.abc import Callable
from typing import Any

from llvmlite import binding
from numba import config
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import CompileResult

from bigkecc.runtime.lowering import LeanCompiler


class _Library(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """The passes over the whole kernel would repeat these."""
        module.data_layout = self._codegen._data_layout


class _LinkOnlyLibrary(_Library):
    def _optimize_final_module(self) -> None:
        """Left to the kernel."""

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _KernelLibrary(_Library):
    def _optimize_final_module(self) -> None:
        """Most loops run over one short list. Vectors and unrolling would add a loop for the
        remainder, and its mispredicted end costs more than they save."""
        options = binding.create_pipeline_tuning_options(int(config.OPT))
        options.loop_vectorization = options.loop_interleaving = options.loop_unrolling = False
        builder = binding.create_pass_builder(self._codegen._tm, options)
        builder.getModulePassManager().run(self._final_module, builder)


class HelperCompiler(LeanCompiler):
    """numba's pipeline, for a function that has no machine code of its own."""

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        context = self.state.targetctx
        self.state.library = _LinkOnlyLibrary(context.codegen(), function.__qualname__)
        self.state.flags.no_compile = True
        result = super().compile_extra(function)
        # Callers look the code up by its entry point, for which any unique object will do.
        context.insert_user_function(function, result.fndesc, [result.library])
        return result._replace(entry_point=function)


class KernelCompiler(LeanCompiler):
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.library = _KernelLibrary(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


def publish(result: CompileResult, context: Any) -> None:
    """Let other kernels call this one as `module:name`, which is the same in every process."""
    named = copy.copy(result.fndesc)
    named.mangled_name = f"{named.modname}:{named.qualname}"
    address = result.library.get_pointer_to_function(result.fndesc.mangled_name)
    binding.add_symbol(named.mangled_name, address)
    context.remove_user_function(result.entry_point)
    context.insert_user_function(result.entry_point, named)


def called_kernels(result: CompileResult) -> list[str]:
    """As `module:name`. They must be loaded before this one is."""
    functions = result.library._final_module.functions
    return [each.name for each in functions if each.is_declaration and ":" in each.name]
