"""The k-VCCs for all k: each vertex's structural cohesion (Moody and White, 2003).

A k-VCC lies in exactly one (k-1)-VCC, so each level splits only the sets of the level below.
"""

from typing import Any, Unpack

import numpy as np

from bigkecc.kvcc import exact
from bigkecc.kvcc.sets import Sets
from bigkecc.runtime.arrays import Array, Int32Array
from bigkecc.runtime.job import Job, JobOptions, start_job
from bigkecc.store.graph import Graph, store_of
from bigkecc.store.ids import is_single
from bigkecc.store.results import ColumnTable, Table, VertexValues
from bigkecc.store.store import Store

_LEVEL_COLUMNS = ("k", "components", "vertices", "largest")


class VertexHierarchy(VertexValues):
    """Each vertex's largest k with a k-VCC, or 0. As a table it is `vertex,connectivity`."""

    def __init__(self, store: Store, values: Int32Array, table: Array) -> None:
        super().__init__(store.ids, "connectivity", values, store.units)
        self._table = table

    @property
    def max_k(self) -> int:
        """The largest k that has a k-VCC, or 0."""
        return len(self._table)

    def connectivity(self, vertex: Any) -> Any:
        """The largest k with this vertex in a k-VCC, or 0. Takes an array too."""
        return self[vertex] if is_single(vertex) else self._of(self._ids.vertices(vertex))

    def levels(self) -> Table:
        """For each k: how many k-VCCs, the vertices that are in any, and the largest."""
        return ColumnTable(self._ids, _LEVEL_COLUMNS, list(np.ascontiguousarray(self._table.T)))

    def _describe(self) -> dict[str, Any]:
        return {"max_k": self.max_k, "connectivity_sum": self._largest_and_sum()[1]}

    def __repr__(self) -> str:
        return f"<VertexHierarchy: {len(self):,} vertices, k up to {self.max_k:,}>"


def _climb(store: Store, cohesion: Int32Array, job: Job) -> list[tuple[int, ...]]:
    """Fill in `cohesion`, and give a row for each level."""
    rows: list[tuple[int, ...]] = []

    def record(sets: Sets) -> bool:
        if len(sets.members):
            k = cohesion[sets.members] = len(rows) + 1
            sizes = np.diff(sets.offsets)
            rows.append((k, len(sizes), int(np.count_nonzero(cohesion == k)), int(sizes.max())))
        return len(sets.members) > 0

    if record(exact.exact_sets(store, 1, job)) and record(sets := exact.exact_sets(store, 2, job)):
        with exact.open_splitter(store, sets, job) as splitter, job.phase("split", unit="vertices"):
            while record(sets := splitter.components(sets, len(rows) + 1)):
                job.checkpoint()
    return rows


def kvcc_hierarchy(graph: Graph, **options: Unpack[JobOptions]) -> VertexHierarchy:
    """Each vertex's structural cohesion: the largest k such that it lies in a k-VCC, or else 0.

    igraph's counterpart is `cohesive_blocks`. Capacities play no part. `kvcc` gives the sets of
    one k; for edge connectivity see `kecc_hierarchy`.

    >>> import bigkecc
    >>> cohesion = bigkecc.kvcc_hierarchy(bigkecc.from_edges([(1, 2), (2, 3), (3, 1), (3, 4)]))
    >>> dict(cohesion.items()), cohesion.max_k
    ({1: 2, 2: 2, 3: 2, 4: 1}, 2)
    >>> cohesion.levels().to_arrow().to_pylist()[1]
    {'k': 2, 'components': 1, 'vertices': 3, 'largest': 3}
    """
    store = store_of(graph, "hierarchy").without_capacities()
    size = store.num_vertices
    with start_job(**options) as job:
        job.prepare(*exact.KERNELS)
        worst = 5 * size + exact.splitting_bytes(store, size, size, 2 * size)
        job.memory.require(5 * size, f"the k-VCCs of {size:,} vertices", worst_case=worst)
        cohesion = job.memory.array(size, np.int32)
        with job.memory.reserve(size, "counting the levels"):
            table = np.array(_climb(store, cohesion, job), np.int64)
        return VertexHierarchy(store, cohesion, table.reshape(-1, len(_LEVEL_COLUMNS)))
