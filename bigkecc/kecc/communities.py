"""Find the kECCs of a graph of dense communities, on which flows read whole communities again.

A maximum adjacency search, once inside a dense community, takes all of it before it leaves. So runs
of that search are a cheap guess at the communities. Whatever the guess, a kECC of a run's own edges
is safe to contract, and what remains is solved in memory.
"""

import numpy as np

from bigkecc.kecc import contracted, engine
from bigkecc.kecc.contracted import Contracted
from bigkecc.reduce import peel
from bigkecc.reduce.peel import Core, open_live
from bigkecc.reduce.pieces import sets_to_labels
from bigkecc.runtime.arrays import Int32Array
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import kernel
from bigkecc.runtime.pulse import Pulse, advance, stopped
from bigkecc.runtime.sizes import MIB
from bigkecc.store.lists import open_lists
from bigkecc.store.store import Store
from bigkecc.structures import max_queue
from bigkecc.structures.adjacency import Adjacency, capacity
from bigkecc.structures.max_queue import MaxQueue

_COMPILER_BYTES = 64 * MIB
_RUN_BYTES = 40
_LEAST_SHRINKING = 4


@kernel
def find_runs(graph: Adjacency, runs: Core, k: int, queue: MaxQueue, pulse: Pulse) -> int:
    """Label each vertex by its run; give their number. A vertex of piece p comes in as -2 - p.

    A run ends when attachments, having reached k, fall below half of that.
    """
    label, count = runs.label, 0
    for seed in range(len(label)):
        waiting, dense, ended = label[seed], False, False
        if waiting >= -1:
            continue
        max_queue.raise_key(queue, seed, 0)
        while max_queue.queued(queue) and not stopped(pulse):
            v = max_queue.pop(queue)
            ended |= dense and 2 * queue.key[v] < k
            if ended:
                continue
            dense, label[v] = dense or queue.key[v] == k, count
            start, stop = open_live(graph, runs, v)
            advance(pulse, stop - start)
            for arc in range(start, stop):
                u = graph.targets[np.uint64(arc)]
                if label[np.uint32(u)] == waiting:
                    attachment = queue.key[u] if max_queue.holds(queue, u) else 0
                    if attachment < k:
                        max_queue.raise_key(queue, u, min(k, attachment + capacity(graph, arc)))
        count += 1
    return count


def _kecc_of_runs(store: Store, core: Core, k: int, job: Job) -> Int32Array | None:
    """Label the kECCs inside each run. None if the runs are of no help."""
    vertices = len(core.label)
    runs = peel.new_core(store, vertices, job)
    np.subtract(-2, np.maximum(core.label, -1, out=runs.label), out=runs.label)
    queue = max_queue.new_max_queue(vertices, k, job.memory)
    with open_lists(store, job, vertices) as lists, job.phase("communities", lists.arcs):
        count = job.call(find_runs, lists.graphs[0], runs, k, queue, job.pulse)
    del queue
    job.figures["communities"] = count
    needed = engine.engine_bytes(store, vertices) + _RUN_BYTES * count
    if count <= core.label.max() + 1 or needed > job.memory.free:
        return None
    with open_lists(store, job, vertices) as lists, job.phase("peel"):
        peel.peel_pieces(lists, runs, k, job)
    task = engine.Task(runs, engine.number_pieces(runs.label, job), np.array([k], np.int64))
    return None if engine.prove(store, task, job).any() else runs.label


def labels_by_communities(store: Store, core: Core, k: int, job: Job) -> Int32Array | None:
    """The kECCs of a core, which is left as it is. None if it has no communities, or no room."""
    vertices = len(core.label)
    needed = peel.core_bytes(store, vertices) + engine.engine_bytes(store, vertices)
    if needed + _COMPILER_BYTES > job.memory.free:
        return None
    job.prepare(find_runs, sets_to_labels, *contracted.KERNELS)
    if (label := _kecc_of_runs(store, core, k, job)) is None:
        return None
    worthwhile = store.num_edges // _LEAST_SHRINKING + store.max_degree + job.limits.batch_rows
    if (room := min(contracted.edge_room(store, vertices, False, job), worthwhile)) <= 0:
        return None
    graph = Contracted(vertices, False, room, job)
    graph.merge_labels(label, k)
    del label
    with (
        open_lists(store, job, vertices, streaming=True) as lists,
        job.phase("contract", lists.arcs),
    ):
        for span in lists.spans():
            live = np.flatnonzero(core.label[span.start : span.stop] >= 0).astype(np.int32)
            with lists.window(0, span._replace(arcs=span.arcs - len(live))):
                if graph.gather(lists, live + span.start, k) < len(live):
                    return None
    with job.phase("contracted"):
        if not job.call(graph.merge_components, k):
            return None
        job.call(sets_to_labels, graph.merged.sets)
    return graph.merged.sets
