"""The figures on degrees that help to choose k, from the lengths of the lists. Needs no kernel."""

from typing import Any

import numpy as np

from bigkecc.runtime.arrays import Int64Array
from bigkecc.runtime.job import Job
from bigkecc.store.lists import Span, open_lists
from bigkecc.store.store import Store
from bigkecc.structures.adjacency import Adjacency
from bigkecc.structures.codec import LONG_LIST

_PERCENTILES = (25, 50, 75, 90, 99)
_STEPS = tuple(step * 10**power for power in range(10) for step in (1, 2, 5))


def _vertices_by_degree(store: Store, job: Job) -> Int64Array:
    counts = job.memory.array(store.max_degree + 1, np.int64)

    def count(_worker: int, graph: Adjacency, span: Span) -> None:
        # As `codec.read_length`, for many lists at once.
        starts = graph.offsets[span.start : span.stop]
        degrees = graph.data[starts].astype(np.int64)
        long = np.flatnonzero(degrees == LONG_LIST)
        degrees[long] = graph.data[starts[long, None] + np.arange(1, 5)].view("<u4")[:, 0]
        found = np.bincount(degrees)
        counts[: len(found)] += found

    with open_lists(store, job, streaming=True) as lists, job.phase("degrees", lists.arcs):
        lists.stream(count, parallel=False)
    return counts


def degree_figures(store: Store, job: Job) -> dict[str, Any]:
    """A degree counts neighbours; in a directed graph, the arcs that leave a vertex."""
    if not (size := store.num_vertices):
        return {}
    counts = _vertices_by_degree(store, job)
    up_to = np.cumsum(counts)
    at_least = size - up_to + counts
    figures: dict[str, Any] = {
        "min_degree": int(up_to.searchsorted(1)),
        "mean_degree": round(store.num_arcs / size, 2),
        "degree_percentiles": {
            str(share): int(up_to.searchsorted(-(-share * size // 100))) for share in _PERCENTILES
        },
        "degree_at_least": {str(k): int(at_least[k]) for k in _STEPS if k <= store.max_degree},
    }
    if store.directed:
        return figures
    figures["isolated_vertices"] = int(counts[0])
    if store.weighted:
        return figures | {"k_at_most": store.units.report(store.max_strength)}
    # A kECC has more than k vertices, each with k neighbours or more.
    return figures | {"k_at_most": int(np.count_nonzero(at_least > np.arange(len(counts)))) - 1}
