"""Leaner LLVM code for functions that take large tuples of arrays and count no references.

numba gives most variables a slot on the stack, clears it after its last use, and passes a tuple as
all the numbers in it: hundreds, for the state of a flow. LLVM undoes all that, but making and
undoing it is much of the time to compile.
"""

from collections import Counter
from typing import Any

from numba.core import ir, typed_passes, untyped_passes
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import register_pass
from numba.core.datamodel import default_manager, models
from numba.core.lowering import Lower
from numba.core.types.containers import NamedTuple

# For closures and for expressions on whole arrays, which kernels do not have.
_UNUSED_PASSES = untyped_passes.InlineClosureLikes, typed_passes.NopythonRewrites


class _WholeTuple(models.TupleModel):
    def get_argument_type(self) -> Any:
        return self.get_value_type()

    def as_argument(self, _builder: Any, value: Any) -> Any:
        return value

    from_argument = as_argument


def _tuple_model(manager: Any, kind: Any) -> Any:
    """The tuples of other users of numba stay as they are."""
    is_ours = kind.instance_class.__module__.startswith("bigkecc.")
    return (_WholeTuple if is_ours else models.TupleModel)(manager, kind)


default_manager.register(NamedTuple, _tuple_model)


class _Lower(Lower):
    def init(self) -> None:
        """What is set only once, in the first block, needs no slot."""
        super().init()
        targets = {
            label: [each.target.name for each in block.find_insts(ir.Assign)]
            for label, block in self.blocks.items()
        }
        times = Counter(name for names in targets.values() for name in names)
        self._singly_assigned_vars |= {name for name in targets[self.firstblk] if times[name] == 1}

    def delvar(self, name: str) -> None:
        """There is no reference to drop."""


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(typed_passes.NativeLowering):
    _name = "bigkecc_lowering"
    lowering_class = _Lower


class LeanCompiler(CompilerBase):
    def define_pipelines(self) -> list[Any]:
        pipeline = DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [
            (_Lowering if step is typed_passes.NativeLowering else step, purpose)
            for step, purpose in pipeline.passes
            if step not in _UNUSED_PASSES
        ]
        pipeline.finalize()
        return [pipeline]
