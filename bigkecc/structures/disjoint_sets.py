"""Disjoint sets in one int32 array, with union by size and path halving.

An entry is the element's parent, or minus the size of its set if it is the leader: fill with -1.
"""

from bigkecc.runtime.arrays import Int32Array
from bigkecc.runtime.kernel import inline


@inline
def find(sets: Int32Array, element: int) -> int:
    """The leader of an element's set."""
    while sets[element] >= 0:
        parent = sets[element]
        if sets[parent] < 0:
            return parent
        sets[element] = sets[parent]
        element = sets[parent]
    return element


@inline
def unite(sets: Int32Array, first: int, second: int) -> int:
    """Merge the sets of two different leaders; give the leader of the union."""
    if sets[first] > sets[second]:
        first, second = second, first
    sets[first] += sets[second]
    sets[second] = first
    return first


@inline
def flatten(sets: Int32Array) -> None:
    """Turn the array into plain labels: each element's leader. It is no set structure after."""
    for element in range(len(sets)):
        if sets[element] >= 0:
            sets[element] = find(sets, element)
    for element in range(len(sets)):
        if sets[element] < 0:
            sets[element] = element
