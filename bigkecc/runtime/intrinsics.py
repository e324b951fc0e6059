"""Machine operations that numba does not expose. Only compiled code can call them."""

import sys
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

CAN_READ_AT = sys.platform != "win32"

_BYTE, _INT, _WORD = ir.IntType(8), ir.IntType(32), ir.IntType(64)


def element(
    context: Any, builder: Any, signature: Any, args: Any, span: int = 1, at: int = 0
) -> Any:
    """The address of args[at][args[at + 1]]; with bounds checks, `span` elements must be there."""
    array = context.make_array(signature.args[at])(context, builder, args[at])
    if span and context.enable_boundscheck:
        for step in {0, span - 1}:
            index = builder.add(args[at + 1], _WORD(step))
            cgutils.do_boundscheck(context, builder, index, array.nitems)
    return builder.gep(array.data, [args[at + 1]])


def operation(signature: Callable[..., Any]) -> Callable[[Any], Callable[..., Any]]:
    """Make an intrinsic of a code generator and a function from argument types to a signature."""

    def define(generate: Any) -> Callable[..., Any]:
        typers = {
            1: lambda _, a: (signature(a), generate),
            2: lambda _, a, b: (signature(a, b), generate),
            3: lambda _, a, b, c: (signature(a, b, c), generate),
            4: lambda _, a, b, c, d: (signature(a, b, c, d), generate),
            5: lambda _, a, b, c, d, e: (signature(a, b, c, d, e), generate),
        }
        typer = typers[signature.__code__.co_argcount]
        typer.__name__, typer.__doc__ = generate.__name__, generate.__doc__
        return intrinsic(typer)

    return define


@operation(lambda data, at: types.int64(data, types.int64))
def load_word(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """load_word(data, at): the 8 bytes at any position of a byte array, as an int64."""
    address = element(context, builder, signature, args, span=8)
    return builder.load(builder.bitcast(address, _WORD.as_pointer()), align=1)


@operation(lambda data, at, word: types.void(data, types.int64, types.int64))
def store_word(context: Any, builder: Any, signature: Any, args: Any) -> None:
    """store_word(data, at, word): the inverse of `load_word`."""
    address = element(context, builder, signature, args, span=8)
    builder.store(args[2], builder.bitcast(address, _WORD.as_pointer()), align=1)


@operation(lambda array, index: types.void(array, types.int64))
def prefetch(context: Any, builder: Any, signature: Any, args: Any) -> None:
    """prefetch(array, index): start to load an element into the cache. Any index is safe."""
    address = builder.bitcast(element(context, builder, signature, args, 0), _BYTE.as_pointer())
    kind = ir.FunctionType(ir.VoidType(), [_BYTE.as_pointer(), _INT, _INT, _INT])
    function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    builder.call(function, [address, _INT(0), _INT(3), _INT(1)])


@operation(lambda array, index: types.int64(array, types.int64))
def atomic_load(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """atomic_load(array, index): read an int64 that another thread may be changing."""
    return builder.load_atomic(element(context, builder, signature, args), "monotonic", 8)


@operation(lambda array, index, amount: array.dtype(array, types.int64, array.dtype))
def atomic_add(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """atomic_add(array, index, amount): add to an integer element and return its old value."""
    return builder.atomic_rmw("add", element(context, builder, signature, args), args[2], "acq_rel")


@operation(lambda array, index, value: array.dtype(array, types.int64, array.dtype))
def atomic_swap(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """atomic_swap(array, index, value): set an integer element and return its old value."""
    address = element(context, builder, signature, args)
    return builder.atomic_rmw("xchg", address, args[2], "acq_rel")


@operation(lambda word: types.int64(types.int64))
def bit_length(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """bit_length(word): the position of the highest set bit, from 1; 0 for 0."""
    return builder.sub(_WORD(64), builder.ctlz(args[0], ir.IntType(1)(0)))


@operation(lambda word: types.int64(types.int64))
def trailing_zeros(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """trailing_zeros(word): the position of the lowest set bit, from 0; 64 for 0."""
    return builder.cttz(args[0], ir.IntType(1)(0))


@operation(lambda word, bits: types.int64(types.int64, types.int64))
def shift_right(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """shift_right(word, bits): shift zeros in from the left, with no detour through uint64."""
    return builder.lshr(args[0], args[1])


@operation(lambda buffer, file, at, size: types.int64(buffer, *[types.int64] * 3))
def read_at(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """read_at(buffer, file, at, size): POSIX `pread`. Gives -1 where there is no such call."""
    if not CAN_READ_AT:
        return _WORD(-1)
    buffer = context.make_array(signature.args[0])(context, builder, args[0])
    if context.enable_boundscheck:
        cgutils.do_boundscheck(context, builder, args[3], builder.add(buffer.nitems, _WORD(1)))
    kind = ir.FunctionType(_WORD, [_INT, _BYTE.as_pointer(), _WORD, _WORD])
    function = cgutils.get_or_insert_function(builder.module, kind, "pread")
    return builder.call(function, [builder.trunc(args[1], _INT), buffer.data, args[3], args[2]])
