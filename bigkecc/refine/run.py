"""Refine as many clusters at a time as the budget holds, on all threads."""

import numpy as np

from bigkecc.flow.residual import FLOWS, NODE_BYTES, WORK
from bigkecc.refine import line as lines
from bigkecc.refine import splitting
from bigkecc.refine.line import Line
from bigkecc.runtime.arrays import Bytes, Int32Array, Int64Array
from bigkecc.runtime.errors import ResourceError
from bigkecc.runtime.job import Job
from bigkecc.store.lists import lists_bytes
from bigkecc.store.store import Store

KERNELS = (*lines.KERNELS, splitting)

_WATCHES_PER_VERTEX = 4
_LEAST_WATCHES, _MOST_WATCHES = 1 << 12, 1 << 30
# Beside the state: the first watches, as many again to grow into, a flow, and temporaries.
_VERTEX_BYTES = (
    lines.NETWORK_BYTES + splitting.STATE_BYTES + 16 * _WATCHES_PER_VERTEX + NODE_BYTES + 28
)
_BATCHES_PER_WORKER = 64


def loading_bytes(store: Store, vertices: int, arcs: int, job: Job) -> int:
    """What refining clusters of this size at one time takes, beside the line and the result."""
    reading = 8 * store.num_vertices + lists_bytes(store, streaming=True)
    fixed = reading + lines.sorting_bytes(store, job) + 32 * _LEAST_WATCHES * job.threads
    return fixed + _VERTEX_BYTES * vertices + lines.ARC_BYTES * arcs


def refine_line(store: Store, line: Line, needs: Int64Array, job: Job) -> tuple[Int32Array, Bytes]:
    """A label for each vertex's piece, or -1 outside all clusters, and each cluster's condition."""
    label = job.memory.array(store.num_vertices, np.int32, -1)
    condition = job.memory.array(len(line.starts) - 1, np.uint8)
    cost = job.memory.array(len(line.starts), np.int64, None)
    cost[:] = _VERTEX_BYTES * line.starts + lines.ARC_BYTES * line.offsets[line.starts]
    fixed, first = loading_bytes(store, 0, 0, job), 0
    job.memory.require(
        fixed + int(np.diff(cost).max(initial=0)), "the edges of the largest cluster"
    )
    room = job.memory.free - fixed
    while first < len(condition):
        stop = int(np.searchsorted(cost, cost[first] + room, "right")) - 1
        part = lines.section(line, first, stop, job)
        label[part.vertices] = part.vertices[_split(store, part, needs, condition[first:stop], job)]
        job.figures["loads"] = job.figures.get("loads", 0) + 1
        first = stop
        del part
    return label, condition


def _split(store: Store, line: Line, needs: Int64Array, condition: Bytes, job: Job) -> Int32Array:
    """For each place in the line, the first place of its piece."""
    shared = splitting.new_state(lines.load_network(store, line, job), job.memory)
    work = line.starts + line.offsets[line.starts]
    batches = lines.even_ranges(work, int(work[-1]) // (_BATCHES_PER_WORKER * job.threads) + 1)
    # The largest first, so that no thread starts on one when the others are nearly done.
    batches.sort(key=lambda batch: work[batch[0]] - work[batch[1]])

    def split_batch(_worker: int, batch: tuple[int, int]) -> Int64Array:
        (first, stop), counts = batch, np.zeros(2, np.int64)
        largest = int(np.diff(line.starts[first : stop + 1]).max())
        room = min(max(_WATCHES_PER_VERTEX * largest, _LEAST_WATCHES), job.limits.watches)
        while first < stop:
            room = min(room, _MOST_WATCHES)
            state = splitting.for_thread(shared, room // _WATCHES_PER_VERTEX + 4, room, job.memory)
            todo = line.starts[first : stop + 1], needs, condition[first:stop]
            first += job.call(splitting.split_clusters, state, *todo, job.pulse)
            counts += state.search.flow.state[[FLOWS, WORK]]
            del state
            if first < stop and room == _MOST_WATCHES:
                raise ResourceError("a cluster is too large to refine; cluster more finely")
            room = 2 * room + 1
        return counts

    with job.phase("split", len(line.vertices), "vertices"):
        totals = sum(job.map(split_batch, batches), np.zeros(2, np.int64))
    for name, total in zip(("flows", "flow_arcs"), totals.tolist(), strict=True):
        job.figures[name] = job.figures.get(name, 0) + total
    return shared.network.line.label
