"""The decorators that compile functions with numba, and the only place that sets its options.

Every compiled function has one signature, read from its annotations: `int`, `float`, `bool`, the
array types of `runtime.arrays`, records, and (named) tuples of those. Compiled code releases the
GIL and has no reference counting, which makes passing tuples of arrays free. In return it cannot
allocate, return an array or assign one slice to another: Python allocates, within the budget.
"""

import contextlib
import gc
import inspect
import typing
from collections.abc import Callable, Iterable, Iterator
from types import ModuleType
from typing import Any, TypeVar, cast

import numpy as np
from numba import from_dtype, types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher
from numba.core.typing.typeof import typeof_impl

from bigkecc.runtime.kernel_cache import BOUNDS_CHECKED, KernelCache
from bigkecc.runtime.linking import HelperCompiler, KernelCompiler, publish
from bigkecc.runtime.record import Record

Function = TypeVar("Function", bound=Callable[..., Any])

_SCALARS = {int: types.int64, float: types.float64, bool: types.boolean}
_OPTIONS = {
    "nopython": True,
    "nogil": True,
    "_nrt": False,
    "error_model": "numpy",
    "boundscheck": BOUNDS_CHECKED,
    "no_cfunc_wrapper": True,
}
_compile_listeners: list[Callable[[], None]] = []


def _numba_type(annotation: Any) -> Any:
    if annotation in _SCALARS:
        return _SCALARS[annotation]
    if typing.get_origin(annotation) is tuple:
        return types.Tuple([_numba_type(member) for member in typing.get_args(annotation)])
    if arguments := typing.get_args(annotation):
        # NDArray[x] expands to ndarray[shape, dtype[x]] unless NumPy declares it a lazy alias.
        (scalar,) = typing.get_args(arguments[-1]) or arguments[-1:]
        return types.Array(from_dtype(np.dtype(scalar)), 1, "C")
    if issubclass(annotation, Record):
        return from_dtype(annotation.dtype())
    if issubclass(annotation, np.generic):
        return from_dtype(np.dtype(annotation))
    members = [_numba_type(member) for member in typing.get_type_hints(annotation).values()]
    return types.BaseTuple.from_types(members, annotation)


def _learn_classes(annotations: Iterable[Any]) -> None:
    """numba's first look at a class takes a millisecond, which belongs with loading the kernel."""
    for annotation in annotations:
        kind = typing.get_origin(annotation) or annotation
        typeof_impl.dispatch(kind if isinstance(kind, type) else np.ndarray)
        if kind is tuple:
            _learn_classes(typing.get_args(annotation))
        elif hasattr(annotation, "_fields"):
            _learn_classes(typing.get_type_hints(annotation).values())


@contextlib.contextmanager
def _collecting_seldom() -> Iterator[None]:
    """The compiler makes lasting objects, which the collector would scan again and again."""
    thresholds = gc.get_threshold()
    gc.set_threshold(50_000)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


class _Compiled(CPUDispatcher):
    """A dispatcher that compiles its declared signature on first use, and no other."""

    def load(self) -> None:
        with global_compiler_lock:
            if not self.overloads:
                hints = typing.get_type_hints(self.py_func)
                names = inspect.signature(self.py_func).parameters
                with _collecting_seldom():
                    self.compile(tuple(_numba_type(hints[name]) for name in names))
                self.disable_compile()
                _learn_classes(hints[name] for name in names)

    def add_overload(self, result: Any) -> None:
        super().add_overload(result)
        publish(result, self.targetctx)

    def _compile_for_args(self, *args: Any, **kwargs: Any) -> Any:
        self.load()
        return self

    def get_call_template(self, args: Any, kwargs: Any) -> Any:
        self.load()
        return super().get_call_template(args, kwargs)


class _Helper(_Compiled):
    """A step of kernels, which has no machine code of its own."""

    def add_overload(self, result: Any) -> None:
        self.overloads[tuple(result.signature.args)] = result

    def _compile_for_args(self, *args: Any, **kwargs: Any) -> Any:
        raise TypeError(f"only compiled code can call {self.py_func.__name__}")


def _helper(function: Callable[..., Any], **options: bool) -> _Helper:
    chosen = _OPTIONS | options | {"no_cpython_wrapper": True}
    return _Helper(function, {}, chosen, pipeline_class=HelperCompiler)


def _announce_compile() -> None:
    for listener in _compile_listeners:
        listener()


def kernel(function: Function) -> Function:
    """Compile a function that Python or another kernel calls. It is cached on disk."""
    compiled = _Compiled(function, {}, dict(_OPTIONS), pipeline_class=KernelCompiler)
    compiled._cache = KernelCache(function, _announce_compile)
    compiled.is_entry = True
    return cast(Function, compiled)


def subroutine(function: Function) -> Function:
    """Compile a large step that only compiled code may call."""
    return cast(Function, _helper(function))


def inline(function: Function) -> Function:
    """Compile a small step that only compiled code may call, into each caller."""
    return cast(Function, _helper(function, forceinline=True))


def load_kernels(*owners: Any) -> None:
    """Compile, or load from the cache, these kernels and all that these modules define."""
    for owner in owners:
        if not isinstance(owner, ModuleType):
            owner.load()
            continue
        for member in vars(owner).values():
            if hasattr(member, "is_entry") and member.__module__ == owner.__name__:
                member.load()


def on_compile(listener: Callable[[], None]) -> None:
    """Call `listener` whenever a kernel is missing from the cache and must be compiled."""
    _compile_listeners.append(listener)
