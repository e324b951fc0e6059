"""The minimum cut between two vertices, by one bidirectional flow on the mapped store."""

import numpy as np

from bigkecc.cuttree.auto import count_work, first_room, least_room
from bigkecc.flow.dinitz import DONE, max_flow
from bigkecc.flow.ends import EITHER_SIDE, pair_ends
from bigkecc.flow.residual import SIDE_START, SIDE_STOP, VALUE, new_search, search_bytes
from bigkecc.runtime.arrays import Bytes
from bigkecc.runtime.job import Job
from bigkecc.store.lists import lists_bytes, open_lists
from bigkecc.store.store import Store


def pair_cut_bytes(store: Store) -> int:
    size = store.num_vertices
    return size + search_bytes(size, least_room(store)) + lists_bytes(store)


def pair_cut(store: Store, u: int, v: int, job: Job) -> tuple[int, Bytes]:
    """The cut's value, and 1 for each vertex on u's side."""
    size, side = store.num_vertices, job.memory.array(store.num_vertices, np.uint8)
    # A flow ends soonest from the vertex with fewer edges, which stands later in the store.
    ends = pair_ends(max(u, v), min(u, v), EITHER_SIDE)
    room = first_room(2 * size + 64, least_room(store), job)
    while True:
        needed = search_bytes(size, room) + lists_bytes(store)
        if needed > job.memory.free:
            raise job.memory.refusal(needed, "the flow between these vertices", certain=False)
        search = new_search(size, room, job.memory)
        with open_lists(store, job) as lists, job.phase("flow", lists.arcs):
            lists.check_all()
            outcome = job.call(max_flow, lists.graphs[0], ends, search, job.pulse)
        count_work(job, [search])
        if outcome == DONE:
            break
        del search
        room *= 2
    side[search.vertex[search.state[SIDE_START] : search.state[SIDE_STOP]]] = 1
    if not side[u]:
        side ^= 1
    return int(search.state[VALUE]), side
