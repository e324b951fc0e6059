"""What each kind of graph provides: the rows of any of its units, in any order.

A unit is a vertex or a row. Its rows depend on no other unit's, so a graph can be streamed in
constant memory, and shuffled by taking the units in another order.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from bigkecc.runtime.arrays import Int64Array
from bigkecc.runtime.kernel import inline

MAX_WEIGHT = 100


class Rows(NamedTuple):
    """Columns of equal length to write into."""

    source: Int64Array
    target: Int64Array
    weight: Int64Array


class Recipe(NamedTuple):
    """One graph, on ids below `vertices`."""

    vertices: int
    units: int
    rows_each: int
    """About how many rows a unit has."""
    fill: Callable[[Int64Array, Rows], tuple[int, int]]
    """Write the rows of as many of these units as fit; give the units done and the rows written.

    There is room for `rows_each` rows a unit.
    """
    kernels: list[Any]
    has_weights: bool = False
    """Whether `fill` writes similarities, from 1 to `MAX_WEIGHT`."""
    run: int = 1
    """How many consecutive units a shuffle keeps together, because they share work."""


@inline
def last_at_most(starts: Int64Array, value: int) -> int:
    """The last position in rising `starts`, which begin at 0, that holds at most `value`."""
    low, high = 0, len(starts)
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if starts[middle] <= value else (low, middle)
    return low
