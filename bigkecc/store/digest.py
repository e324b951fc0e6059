"""What a saved tree or hierarchy records of its graph, so as to know it again.

The digest of the edges is a sum of one hash for each, of its capacity and of its ends' places among
the ascending ids. So it does not depend on how a store numbers its vertices. One pass, O(n) memory.
Saved results hold it, so it must never change.
"""

import hashlib
import json
import weakref

from bigkecc.runtime.arrays import Int32Array
from bigkecc.runtime.intrinsics import shift_right
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import inline, kernel
from bigkecc.store.group import Group
from bigkecc.store.lists import Span, open_lists
from bigkecc.store.store import GRAPH, Store
from bigkecc.structures.adjacency import Adjacency, capacity, open_list

_known: "weakref.WeakKeyDictionary[Group, str]" = weakref.WeakKeyDictionary()


@inline
def _scramble(value: int) -> int:
    """The finaliser of SplitMix64."""
    value = (value ^ shift_right(value, 30)) * -0x40A7B892E31B1A47
    value = (value ^ shift_right(value, 27)) * -0x6B2FB644ECCEEE15
    return value ^ shift_right(value, 31)


@kernel
def sum_edge_hashes(graph: Adjacency, place: Int32Array, start: int, stop: int) -> int:
    total = 0
    for v in range(start, stop):
        first, last = open_list(graph, v)
        for arc in range(first, last):
            u = graph.targets[arc]
            if u < v:
                ends = (min(place[u], place[v]) << 32) | max(place[u], place[v])
                total += _scramble(_scramble(ends) + capacity(graph, arc))
    return total


def _arrays_digest(group: Group) -> str:
    """Stores that share this have the same bytes, which spares the pass over the edges."""
    return hashlib.sha256(json.dumps(group.header["arrays"], sort_keys=True).encode()).hexdigest()


def _edges_digest(group: Group, job: Job) -> str:
    def step(_worker: int, graph: Adjacency, span: Span) -> int:
        return sum_edge_hashes(graph, place, span.start, span.stop)

    if group not in _known:
        store = Store(group)
        job.prepare(sum_edge_hashes)
        with job.memory.reserve(4 * store.num_vertices, "the digest of the graph"):
            place = store.ids.places(job)
            with open_lists(store, job, streaming=True) as lists, job.phase("digest", lists.arcs):
                _known[group] = f"{sum(lists.stream(step)) % 2**64:016x}"
    return _known[group]


def graph_record(group: Group, job: Job) -> dict[str, str] | None:
    """The digests of a store, or of a saved result's graph. The oldest results have none."""
    if group.kind != GRAPH:
        return group.header.get("graph")
    return {"edges": _edges_digest(group, job), "arrays": _arrays_digest(group)}


def has_edges(store: Store, record: dict[str, str], job: Job) -> bool:
    """Whether an undirected store with the recorded graph's ids also has its edges."""
    same_bytes = record["arrays"] == _arrays_digest(store.group)
    return same_bytes or record["edges"] == _edges_digest(store.group, job)
