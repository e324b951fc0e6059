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
    graph: Adjacency,
    leader: Int32Array,
    seeds: tuple[int, int],
    k: int,
    span: tuple[int, int, int],
) -> tuple[int, int]:
    """Absorb into the first seed; give the gain, and some of their capacity to the second.

    The gain is in arcs read: negative if the failures cost more than the rest will save. This gives
    up once it has lost a small share of the arcs of the span.
    """
    (seed, other), (start, stop, arcs), gain, contact = seeds, span, 0, 0
    for v in range(start, stop):
        if leader[v] != v or v == seed:
            continue
        length, wanted = list_length(graph, v), 1 if graph.weighted else k
        attachment = beside = read = 0
        while attachment < k and read < length:
            first, last = open_below(graph, v, len(leader), wanted)
            for arc in range(arc_index(first + read), arc_index(last)):
                own, amount = leader[vertex_index(graph.targets[arc])], capacity(graph, arc)
                attachment += amount * (own == seed)
                beside += amount * (own == other)
            read = last - first if last - first >= wanted else length
            wanted = 4 * read
        if attachment >= k:
            leader[v], contact = seed, contact + beside
        gain += ABSORBING_GAIN * length if attachment >= k else -length
        if ABSORBING_GAIN * gain < -arcs:
            break
    return gain, contact


def absorb_span(
    graph: Adjacency, leader: Int32Array, seeds: tuple[int, int], k: int, span: Span
) -> tuple[int, int]:
    """About how many arcs went, negative if that did not pay; and the capacity as above.

    A pass that pays is repeated, since it has left the seed larger.
    """
    passes = [absorb_vertices(graph, leader, seeds, k, span[2:])]
    while passes[-1][0] > 0:
        passes.append(absorb_vertices(graph, leader, seeds, k, span[2:]))
    gone = sum(gain for gain, _ in passes[:-1] or passes) // ABSORBING_GAIN
    return gone, sum(contact for _, contact in passes)
