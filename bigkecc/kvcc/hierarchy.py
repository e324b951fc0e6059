"""The k-VCCs for all k: each vertex's structural cohesion (Moody and White, 2003).

A k-VCC lies in exactly one (k-1)-VCC, so each level splits only the sets of the level below.
"""

from collections.abc import Callable
from typing import Any, Unpack

import numpy as np

from bigkecc.kvcc import sets as families
from bigkecc.kvcc.default import pipeline
from bigkecc.kvcc.default.groups import for_each_group
from bigkecc.kvcc.default.splitter import Splitter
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


class _Levels:
    """Each vertex's cohesion, and a row for each level, added up over groups of kECCs."""

    def __init__(self, size: int, job: Job) -> None:
        self.cohesion = job.memory.array(size, np.int32)
        self.rows: list[list[int]] = []

    def record(self, k: int, sets: Sets) -> None:
        if len(sets.members):
            self.cohesion[sets.members] = k
            if k > len(self.rows):
                self.rows.append([k, 0, 0, 0])
            row = self.rows[k - 1]
            row[1], row[3] = row[1] + len(sets.offsets) - 1, max(row[3], families.largest(sets))

    def table(self) -> Array:
        table = np.array(self.rows, np.int64).reshape(-1, len(_LEVEL_COLUMNS))
        table[::-1, 2] = np.bincount(self.cohesion)[:0:-1].cumsum()
        return table


def _climb(store: Store, levels: _Levels, job: Job) -> None:
    def climb(splitter: Splitter, sets: Sets, in_store: Callable[[Sets], Sets]) -> None:
        k = 2
        while len((sets := splitter.components(sets, k)).members):
            levels.record(k, in_store(sets))
            k += 1

    levels.record(1, pipeline.keccs(store, 1, job))
    for_each_group(store, pipeline.keccs(store, 2, job), climb, job)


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
        job.prepare(*pipeline.exact_kernels(store, 1), *pipeline.exact_kernels(store, 2))
        least, most = (4 * size + each for each in pipeline.exact_bytes(store, 2))
        purpose = f"the k-VCCs of {size:,} vertices"
        job.expect(least, most, purpose)
        levels = _Levels(size, job)
        _climb(store, levels, job)
        with job.memory.reserve(8 * size, "counting the levels"):
            return VertexHierarchy(store, levels.cohesion, levels.table())
