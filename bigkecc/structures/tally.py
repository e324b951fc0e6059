"""A sum of capacities per vertex, in four bytes where that is enough and in eight elsewhere.

One type for both widths lets one compiled kernel serve graphs with and without capacities.
"""

from typing import NamedTuple

import numpy as np

from bigkecc.runtime.arrays import Array, Int32Array, Int64Array
from bigkecc.runtime.budget import Budget
from bigkecc.runtime.intrinsics import atomic_add
from bigkecc.runtime.kernel import inline


class Tally(NamedTuple):
    narrow: Int32Array
    wide: Int64Array


def tally_width(largest: int) -> int:
    """Bytes per vertex for sums up to `largest`."""
    return 4 if largest < 2**31 else 8


def new_tally(size: int, largest: int, memory: Budget) -> Tally:
    narrow = size if tally_width(largest) == 4 else 0
    return Tally(memory.array(narrow, np.int32), memory.array(size - narrow, np.int64))


def tally_values(tally: Tally) -> Array:
    return tally.wide if len(tally.wide) else tally.narrow


@inline
def read(tally: Tally, v: int) -> int:
    return tally.wide[v] if len(tally.wide) else tally.narrow[v]


@inline
def write(tally: Tally, v: int, value: int) -> None:
    if len(tally.wide):
        tally.wide[v] = value
    else:
        tally.narrow[v] = value


@inline
def take(tally: Tally, v: int, amount: int) -> int:
    """Subtract, while other threads may do so too; give the value before."""
    if len(tally.wide):
        return atomic_add(tally.wide, v, -amount)
    return atomic_add(tally.narrow, v, -amount)
