"""Greedy maximal cliques in a plain graph whose lists ascend.

Listing every maximal clique takes exponential time on social graphs. Seeding needs only some
clique through a given edge, which one greedy pass finds.
"""

from bigkecc.runtime.arrays import Int32Array
from bigkecc.runtime.kernel import inline, subroutine
from bigkecc.structures.adjacency import Adjacency


@inline
def search(values: Int32Array, start: int, stop: int, wanted: int) -> int:
    """Where a value is in an ascending range, or -1."""
    while start < stop:
        middle = (start + stop) >> 1
        if values[middle] == wanted:
            return middle
        if values[middle] < wanted:
            start = middle + 1
        else:
            stop = middle
    return -1


@inline
def find_arc(graph: Adjacency, source: int, target: int) -> int:
    return search(graph.targets, graph.offsets[source], graph.offsets[source + 1], target)


@subroutine
def grow_clique(graph: Adjacency, vertices: Int32Array, count: int) -> int:
    """Keep each of the first `count` vertices that is adjacent to all kept so far; count them."""
    size = 0
    for index in range(count):
        v, member = vertices[index], 0
        while member < size and find_arc(graph, v, vertices[size - 1 - member]) >= 0:
            member += 1
        if member == size:
            vertices[size] = v
            size += 1
    return size
