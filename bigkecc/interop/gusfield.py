"""The one cut tree that NetworkX gives, out of the many that a graph may have.

It is the tree of Gusfield's method (1990) with the vertices in the graph's own order and the
target's side of each cut as small as can be. That takes n-1 flows and O(n^2) steps of NumPy.
"""

import numpy as np

from bigkecc.flow.dinitz import DONE, max_flow
from bigkecc.flow.residual import new_search, search_bytes
from bigkecc.flow.terminals import SOURCE_SIDE, pair_terminals
from bigkecc.runtime.arrays import Int64Array
from bigkecc.runtime.job import Job
from bigkecc.store.lists import open_lists
from bigkecc.store.store import Store


def gusfield_tree(store: Store, job: Job) -> tuple[Int64Array, Int64Array]:
    """The parent of each vertex but the first, and the weight between; all by ascending id."""
    count, room = store.num_vertices, 2 * store.num_vertices + store.num_edges + 64
    job.prepare(max_flow)
    job.memory.require(search_bytes(count, room), "the flows of this tree")
    search = new_search(count, room, job.memory)
    vertex, place = store.ids.order.check().tolist(), store.ids.places(job)
    parent, weight = np.zeros(count, np.int64), np.zeros(count, np.int64)

    def hang(source: int) -> None:
        target = int(parent[source])
        ends = pair_terminals(vertex[target], vertex[source], SOURCE_SIDE)
        outcome = max_flow(lists.graphs[0], ends, search, job.progress)
        job.advance(1)
        assert outcome == DONE, "there is room for flow on every edge"
        with_source = np.ones(count, bool)
        with_source[place[search.vertex[search.counts.side_start : search.counts.side_stop]]] = (
            False
        )
        moving = with_source & (parent == target)
        moving[[0, source]] = False
        parent[moving], weight[source] = source, search.counts.value
        if target != 0 and with_source[parent[target]]:
            parent[source], parent[target] = parent[target], source
            weight[source], weight[target] = weight[target], weight[source]

    with open_lists(store, job) as lists, job.phase("flows", count, "flows"):
        lists.check_all()
        job.map(lambda _, source: hang(source), range(1, count), workers=1)
    return parent[1:], weight[1:]
