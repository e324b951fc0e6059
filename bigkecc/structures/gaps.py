"""Decode one block of gaps in vector registers.

LLVM does not vectorise the plain loop, with its unaligned bit fields and its running sum. These are
its portable vector operations, which become about twenty instructions with AVX2.
"""

from typing import Any

from llvmlite import ir
from numba import types

from bigkecc.runtime.intrinsics import element, operation

_LANE = ir.IntType(32)
_LANES = ir.VectorType(_LANE, 8)


def _each(*values: int) -> Any:
    """A constant: eight values, or one for all lanes."""
    return _LANES([_LANE(value) for value in values * (8 // len(values))])


def _spread(builder: Any, value: Any) -> Any:
    first = builder.insert_element(_each(0), value, _LANE(0))
    return builder.shuffle_vector(first, first, _each(0))


def _pick(builder: Any, words: Any, places: Any) -> Any:
    picked = _each(0)
    for lane in map(_LANE, range(8)):
        word = builder.extract_element(words, builder.extract_element(places, lane))
        picked = builder.insert_element(picked, word, lane)
    return picked


@operation(
    lambda targets, to, data, at, last: types.int64(
        targets, types.int64, data, types.int64, types.int64
    )
)
def decode_gaps(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """decode_gaps(targets, to, data, at, last): write the eight targets that follow `last`.

    The block is at `at`, and 33 bytes must be readable there. Gives the eighth target.
    """
    block = element(context, builder, signature, args, span=33, at=2)
    width = _spread(builder, builder.zext(builder.load(block), _LANE))
    packed = builder.bitcast(builder.gep(block, [_LANE(1)]), _LANES.as_pointer())
    words, bit = builder.load(packed, align=1), builder.mul(width, _each(*range(8)))
    word, shift = builder.lshr(bit, _each(5)), builder.and_(bit, _each(31))
    low = builder.lshr(_pick(builder, words, word), shift)
    # In two steps, since a shift by 32 is undefined.
    high = builder.shl(_pick(builder, words, builder.add(word, _each(1))), _each(1))
    high = builder.shl(high, builder.xor(shift, _each(31)))
    mask = builder.sub(builder.shl(_each(1), width), _each(1))
    total = builder.add(builder.and_(builder.or_(low, high), mask), _each(1))
    for before in ((8, 0, 1, 2, 8, 4, 5, 6), (8, 8, 0, 1, 8, 8, 4, 5), (8, 8, 8, 8, 3, 3, 3, 3)):
        total = builder.add(total, builder.shuffle_vector(total, _each(0), _each(*before)))
    last = builder.trunc(args[4], _LANE)
    targets = builder.bitcast(element(context, builder, signature, args, 8), _LANES.as_pointer())
    builder.store(builder.add(total, _spread(builder, last)), targets, align=4)
    return builder.sext(builder.add(last, builder.extract_element(total, _LANE(7))), args[4].type)
