"""Load as many clusters at a time as the budget holds, and work on them with all threads."""

from collections.abc import Callable

import numpy as np

from bigkecc.flow.residual import FLOWS, NODE_BYTES, WORK
from bigkecc.refine import balanced, splitting
from bigkecc.refine import line as lines
from bigkecc.refine.line import Line
from bigkecc.refine.paths import Network
from bigkecc.refine.pieces import Splits
from bigkecc.refine.sides import ARCS_READ
from bigkecc.runtime.arrays import Bytes, Int64Array
from bigkecc.runtime.errors import ResourceError
from bigkecc.runtime.job import Job
from bigkecc.store.lists import lists_bytes
from bigkecc.store.store import Store

_WATCHES_PER_VERTEX = 4
_LEAST_WATCHES, _MOST_WATCHES = 1 << 12, 1 << 30
# Beside the state: the first watches, as many again to grow into, a flow, and temporaries.
# Splitting in rounds takes less.
_VERTEX_BYTES = (
    lines.NETWORK_BYTES + splitting.STATE_BYTES + 16 * _WATCHES_PER_VERTEX + NODE_BYTES + 28
)
_BATCHES_PER_WORKER = 64


def loading_bytes(store: Store, vertices: int, arcs: int, job: Job) -> int:
    """What refining clusters of this size at one time takes, beside the line and the result."""
    reading = 8 * store.num_vertices + lists_bytes(store, streaming=True)
    fixed = reading + lines.sorting_bytes(store, job) + 32 * _LEAST_WATCHES * job.threads
    return fixed + _VERTEX_BYTES * vertices + lines.ARC_BYTES * arcs


def each_load(
    store: Store, line: Line, more: int, work: Callable[[Line, Network, slice], None], job: Job
) -> None:
    """Call `work(section, network, clusters)` on each load. It may take `more` bytes an arc."""
    cost = job.memory.array(len(line.starts), np.int64, None)
    cost[:] = _VERTEX_BYTES * line.starts + (lines.ARC_BYTES + more) * line.offsets[line.starts]
    fixed, first = loading_bytes(store, 0, 0, job), 0
    largest = int(np.diff(cost).max(initial=0))
    while first < len(cost) - 1:
        job.memory.require(fixed + largest, "the edges of the largest cluster")
        stop = int(np.searchsorted(cost, cost[first] + job.memory.free - fixed, "right")) - 1
        part = lines.section(line, first, stop, job)
        work(part, lines.load_network(store, part, job), slice(first, stop))
        job.count("loads", 1)
        first = stop
        del part


def each_batch(line: Line, phase: str, work: Callable[[int, int], None], job: Job) -> None:
    """Call `work(first, stop)` on ranges of clusters; many small clusters make one range."""
    size = line.starts + line.offsets[line.starts]
    batches = lines.even_ranges(size, int(size[-1]) // (_BATCHES_PER_WORKER * job.threads) + 1)
    # The largest first, so that no thread starts on one when the others are nearly done.
    batches.sort(key=lambda batch: size[batch[0]] - size[batch[1]])
    with job.phase(phase, len(line.vertices), "vertices"):
        job.map(lambda _worker, batch: work(*batch), batches)


def split_singly(
    line: Line, network: Network, needs: Int64Array, splits: Splits, condition: Bytes, job: Job
) -> None:
    """Label each place in the line by the first place of its piece, one cut at a time."""
    shared = splitting.new_state(network, splits, job.memory)

    def split_batch(first: int, stop: int) -> None:
        largest = int(np.diff(line.starts[first : stop + 1]).max())
        room = min(max(_WATCHES_PER_VERTEX * largest, _LEAST_WATCHES), job.limits.watches)
        while first < stop:
            room = min(room, _MOST_WATCHES)
            state = splitting.for_thread(shared, room // _WATCHES_PER_VERTEX + 4, room, job.memory)
            todo = line.starts[first : stop + 1], needs, condition[first:stop]
            first += job.call(splitting.split_clusters, state, *todo, job.pulse)
            job.count("flows", int(state.search.flow.state[FLOWS]))
            job.count("flow_arcs", int(state.search.flow.state[WORK]))
            del state
            if first < stop and room == _MOST_WATCHES:
                raise ResourceError("a cluster is too large to refine; cluster more finely")
            room = 2 * room + 1

    each_batch(line, "split", split_batch, job)


def in_rounds(
    line: Line,
    network: Network,
    phase: str,
    work: Callable[[balanced.Rounds, Int64Array, slice], None],
    job: Job,
) -> None:
    """Call `work(state, starts, clusters)` on each batch, with the state that rounds need."""
    shared = balanced.new_rounds(network.graph, network.line.label, job.memory)

    def run_batch(first: int, stop: int) -> None:
        state = balanced.for_thread(shared)
        work(state, line.starts[first : stop + 1], slice(first, stop))
        job.count("flow_arcs", int(state.flow.counts[ARCS_READ]))

    each_batch(line, phase, run_batch, job)
