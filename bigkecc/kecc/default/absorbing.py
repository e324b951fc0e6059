"""Absorb each vertex that has k capacity into one supervertex, while that pays.

Lists are ascending, and a store has its hubs first or else grows region by region. So once there
is a seed, most vertices find k neighbours in it among the first bytes of their lists.
"""

from bigkecc.kecc.tuning import ABSORBING_GAIN
from bigkecc.runtime.arrays import Int32Array
from bigkecc.runtime.casts import arc_index, vertex_index
from bigkecc.runtime.kernel import kernel
from bigkecc.store.lists import Span
from bigkecc.structures.adjacency import Adjacency, capacity, list_length, open_below


@kernel
def absorb_vertices(
    graph: Adjacency, leader: Int32Array, seed: int, k: int, vertices: tuple[int, int], arcs: int
) -> int:
    """Give the gain, in arcs read: negative if the failures cost more than the rest will save.

    Gives up once it has lost a small share of the `arcs` that these vertices have.
    """
    gain = 0
    for v in range(vertices[0], vertices[1]):
        if leader[v] != v or v == seed:
            continue
        length, wanted = list_length(graph, v), 1 if graph.weighted else k
        attachment = read = 0
        while attachment < k and read < length:
            first, last = open_below(graph, v, len(leader), wanted)
            for arc in range(arc_index(first + read), arc_index(last)):
                u = vertex_index(graph.targets[arc])
                attachment += capacity(graph, arc) * (leader[u] == seed)
            read = last - first if last - first >= wanted else length
            wanted = 4 * read
        if attachment >= k:
            leader[v] = seed
        gain += ABSORBING_GAIN * length if attachment >= k else -length
        if ABSORBING_GAIN * gain < -arcs:
            break
    return gain


def absorb_span(graph: Adjacency, leader: Int32Array, seed: int, k: int, span: Span) -> int:
    """About how many arcs went; negative if it did not pay. A pass that pays is repeated."""
    gains: list[int] = []
    while not gains or gains[-1] > 0:
        gains.append(absorb_vertices(graph, leader, seed, k, (span.start, span.stop), span.arcs))
    return sum(gains[:-1] or gains) // ABSORBING_GAIN
