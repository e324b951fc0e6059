"""Stream a store's edges as arrays of vertex numbers, for exports and derived graphs."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bigkecc.runtime.arrays import Int32Array, Int64Array
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import kernel
from bigkecc.store.lists import Lists
from bigkecc.structures.adjacency import EVERYTHING, Adjacency, capacity, open_prefix


class ArcBatch(NamedTuple):
    sources: Int32Array
    targets: Int32Array
    capacities: Int64Array


def new_arc_batch(size: int) -> ArcBatch:
    return ArcBatch(np.empty(size, np.int32), np.empty(size, np.int32), np.empty(size, np.int64))


@kernel
def copy_arcs(
    graph: Adjacency,
    label: Int32Array,
    once: bool,
    start: tuple[int, int],
    stop: int,
    out: ArcBatch,
) -> tuple[int, int, int]:
    """Fill `out` from `start`, a vertex and a place in its list; give the count and a start."""
    count, skip = 0, start[1]
    for v in range(start[0], stop):
        if len(label) and label[v] < 0:
            continue
        below = v if once else len(label) if len(label) else EVERYTHING
        # A list that is being continued is still open.
        first, last = (0, skip >> 32) if skip else open_prefix(graph, v, below, EVERYTHING)
        for arc in range(first + (skip & 0xFFFFFFFF), last):
            u = graph.targets[arc]
            if u >= below or (len(label) and label[u] != label[v]):
                continue
            if count == len(out.sources):
                return count, v, (last << 32) | arc
            out.sources[count], out.targets[count], out.capacities[count] = (
                u,
                v,
                capacity(graph, arc),
            )
            if not once:
                out.sources[count], out.targets[count] = v, u
            count += 1
        skip = 0
    return count, stop, 0


def stream_edges(lists: Lists, job: Job, label: Int32Array | None = None) -> Iterator[ArcBatch]:
    """Each edge once, in fresh batches. With `label`, only those inside a non-negative label."""
    rows, once = lists.store.ids.batch_rows(job), not lists.store.directed
    if label is not None and not len(label):
        return
    chosen = np.empty(0, np.int32) if label is None else label
    for span in lists.spans():
        with lists.window(0, span) as graph:
            v, skip = span.start, 0
            while v < span.stop:
                size = max(1, min(rows, span.arcs))
                out = new_arc_batch(size)
                count, v, skip = copy_arcs(graph, chosen, once, (v, skip), span.stop, out)
                if count:
                    yield ArcBatch(out.sources[:count], out.targets[:count], out.capacities[:count])
                job.checkpoint()
