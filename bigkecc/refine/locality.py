"""Put huge clusters in a region order of their own, so that threads can share them by ranges.

Until then they stand in the store's order, where their lists lie together. That order must not
decide a cut, so every tie in growing the regions goes by the ids. Each short run is then ordered as
a cluster is, which keeps the flows in small pieces short.
"""

from itertools import pairwise
from typing import Any

import numpy as np

from bigkecc.refine import batches, tuning
from bigkecc.refine.batches import Loaded, Solver
from bigkecc.refine.order import VertexOrder, even_ranges, sort_sets
from bigkecc.runtime.arrays import Int32Array
from bigkecc.runtime.job import Job
from bigkecc.store.store import Store
from bigkecc.structures import regions
from bigkecc.structures.adjacency import plain_adjacency

_PLACE_BYTES = 24
_PURPOSE = "ordering the clusters"


def _region_order(loaded: Loaded, rank: Int32Array, job: Job) -> tuple[Int32Array, list[int]]:
    """As `region_order`, for one cluster's places. The largest supervertex comes first."""
    offsets, targets = loaded.offsets - loaded.offsets[0], loaded.targets
    if loaded.weight.max(initial=1) > 1:
        heaviest = np.flatnonzero(loaded.weight == loaded.weight.max())
        rank[heaviest[rank[heaviest].argmin()]] = -1
    keys = rank.astype(np.int64) << 32 | np.arange(len(rank))
    keys.sort()
    by_rank = keys.astype(np.int32)
    del keys
    rank = regions.places(by_rank, job)

    def sort_lists(_worker: int, span: tuple[int, int]) -> None:
        ends = offsets[span[0] : span[1] + 1]
        own = targets[ends[0] : ends[-1]]
        own -= loaded.starts[0]
        sort_sets(ends - ends[0], own, rank, False, job.memory.array(len(own), np.int64, None))

    job.map(sort_lists, even_ranges(offsets, job.limits.part_arcs))
    graph, most = plain_adjacency(offsets, targets), (2 * tuning.HUGE, tuning.HUGE // 4 + 1)
    order, starts = regions.region_order(graph, len(rank), job, most, (by_rank, rank))
    degree = np.subtract(offsets[1:], offsets[:-1], out=rank, casting="unsafe")

    def scatter(_worker: int, ends: tuple[int, int]) -> None:
        own = order[slice(*ends)]
        runs = np.r_[0 : len(own) : tuning.LARGE, len(own)]
        sort_sets(runs, own, degree, True, np.empty(len(own), np.int64))

    job.map(scatter, pairwise(starts))
    return order, starts


def order_by_regions(store: Store, order: VertexOrder, solver: Solver, job: Job) -> VertexOrder:
    """Takes over `order`. Clusters are loaded as they will be for the solver."""
    if not len(order.rank):
        return order
    job.prepare(regions)
    # A place's rank is the least of its vertices', until it turns into the place's new number.
    moved = job.memory.array(len(order.vertices) + 1, np.int32, store.num_vertices)
    np.minimum.at(moved, order.place, order.rank)
    is_moved, starts = job.memory.array(len(moved), np.bool_), list[int]()

    def move(_worker: int, loaded: Loaded) -> None:
        start, stop = loaded.starts.tolist()
        with job.memory.reserve(_PLACE_BYTES * (stop - start), _PURPOSE):
            old, firsts = _region_order(loaded, moved[start:stop], job)
            moved[start:stop], is_moved[start:stop] = start + regions.places(old, job), True
            columns: Any = order.vertices[start:stop], loaded.weight, np.diff(loaded.offsets)
            job.map(lambda _, column: np.copyto(column, column[old[: len(column)]]), columns)
            loaded.offsets[1:] = loaded.offsets[0] + columns[2].cumsum()
        starts.extend(start + first for first in firsts[:-1])

    loads, workers = batches.plan_loads(store, order, solver, job)
    for ranges in loads:
        if huge := [each for each in ranges if order.sizes[each[0]] > tuning.HUGE]:
            loaded = batches.load(store, order, huge, job)
            with job.phase("order"):
                job.map(move, loaded, workers)
            del loaded
    step = job.limits.batch_rows
    places = (order.place[start : start + step] for start in range(0, len(order.place), step))
    job.map(lambda _, own: np.copyto(own, moved[own], where=is_moved[own]), places)
    return order._replace(rank=order.rank[:0].copy(), regions=np.sort(starts))
