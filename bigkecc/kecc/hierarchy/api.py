"""The kECCs for all k, as users call for them and keep them."""

from collections.abc import Iterator
from typing import Any, Unpack

import numpy as np

from bigkecc.formats.batch import IdColumn
from bigkecc.kecc.default.pipeline import pipeline_bytes
from bigkecc.kecc.hierarchy import bands, level_table, shells
from bigkecc.kecc.hierarchy.level_table import LEVEL_COLUMNS
from bigkecc.reduce import cores
from bigkecc.runtime.arrays import Array
from bigkecc.runtime.errors import UsageError
from bigkecc.runtime.files import PathLike
from bigkecc.runtime.job import Job, JobOptions, start_job
from bigkecc.store.build import reorder
from bigkecc.store.components import Components
from bigkecc.store.graph import Graph, store_of
from bigkecc.store.group import Group
from bigkecc.store.group_writer import new_group
from bigkecc.store.ids import is_single
from bigkecc.store.lists import lists_bytes
from bigkecc.store.nesting import Nesting
from bigkecc.store.results import ColumnTable, Table, writing_bytes
from bigkecc.store.store import Store
from bigkecc.store.verify import verify_ids

HIERARCHY = "hierarchy"


class Hierarchy(Table):
    """The kECCs for every k. As a table it is `vertex,connectivity`.

    >>> import bigkecc
    >>> levels = bigkecc.kecc_hierarchy(bigkecc.demo())
    >>> levels.max_k, levels.components(k=3).sizes
    (3, array([7, 4, 4]))
    >>> levels.connectivity(1, 7), levels.connectivity(1, 8), levels.connectivity(12)
    (3, 2, 2)
    >>> levels.shared([8, 9, 10])
    (3, array([ 8,  9, 10, 11]))
    """

    _names = ("vertex", "connectivity")

    def __init__(self, nesting: Nesting, table: Array, edges: int) -> None:
        self._nesting, self._ids, self._table, self._edges = nesting, nesting.ids, table, edges

    @property
    def max_k(self) -> Any:
        """The largest k that has a component, or 0."""
        return self._nesting.units.report(int(self._table[self._table[:, 1] > 0, 0].max(initial=0)))

    def components(self, k: float) -> Components:
        """The kECCs at one k, as `kecc` gives them."""
        return self._nesting.sets(k)

    def connectivity(self, u: Any, v: Any = None) -> Any:
        """The largest k with u and v in one kECC, or with u in any; else 0. Takes arrays too."""
        if v is not None:
            return self._nesting.connectivity(u, v)
        values = self._of(self._ids.vertices([u] if is_single(u) else u))
        return values.item() if is_single(u) else values

    def shared(self, vertices: Any) -> tuple[Any, Array]:
        """The largest k with all these vertices in one kECC, and its ids; else 0 and no ids."""
        nesting = self._nesting
        numbers = self._ids.vertices([vertices] if is_single(vertices) else list(vertices))
        places = nesting.place[numbers]
        if len(np.unique(places)) < 2:
            raise UsageError("name two or more different vertices")
        first, last = int(places.min()), int(places.max())
        k = int(nesting.gaps[first:last].min())
        if k == 0:
            return nesting.units.report(0), self._ids.values(numbers[:0])
        start = first - int(np.argmax(np.append(nesting.gaps[:first][::-1] < k, True)))
        stop = last + int(np.argmax(np.append(nesting.gaps[last:] < k, True)))
        order = self._ids.order.check()
        inside = (nesting.place >= start) & (nesting.place <= stop)
        return nesting.units.report(k), self._ids.values(order[inside[order]])

    def levels(self) -> Table:
        """For each k: how many kECCs, their vertices and the largest; and the same for the k-core.

        With large or fractional capacities, a row also stands for every k back to the row before.
        """
        ks, *counts = np.ascontiguousarray(self._table.T)
        return ColumnTable(self._ids, LEVEL_COLUMNS, [self._nesting.units.report(ks), *counts])

    def save(self, path: PathLike, *, force: bool = False, **options: Unpack[JobOptions]) -> None:
        """Write a zarr group that `bigkecc.open` maps. It does not need the graph."""
        with start_job(**options) as job, job.phase("save"), new_group(path, force, job) as writer:
            attributes = job.call(self._nesting.save, writer, job)
            writer.write("levels", self._table)
            writer.finish(HIERARCHY, attributes | {"edges": self._edges})

    def __repr__(self) -> str:
        return f"<Hierarchy: {self._ids.count:,} vertices, k up to {self.max_k}>"

    def _of(self, vertices: Array) -> Array:
        gaps, places = self._nesting.gaps, self._nesting.place[vertices]
        if not len(gaps):
            return np.asarray(self._nesting.units.report(np.zeros(len(places), np.int64)))
        beside = np.maximum(gaps.take(places - 1, mode="clip"), gaps.take(places, mode="clip"))
        return np.asarray(self._nesting.units.report(beside))

    def _row_count(self) -> int:
        return self._ids.count

    def _batches(self, job: Job) -> Iterator[list[IdColumn]]:
        return ([self._ids.take(batch), self._of(batch)] for batch in self._ids.in_order(job))

    @classmethod
    def _load(cls, group: Group) -> "Hierarchy":
        return cls(Nesting.load(group), group["levels"].check(), group.header["edges"])

    def _describe(self) -> dict[str, Any]:
        ks, vertices = self._table[:, 0].tolist(), self._table[:, 2].tolist()
        total = sum(
            (k - below) * count for k, below, count in zip(ks, [0, *ks], vertices, strict=False)
        )
        sizes = {"vertices": self._ids.count, "edges": self._edges}
        return sizes | {"max_k": self.max_k, "connectivity_sum": self._nesting.units.report(total)}

    def _verify(self, job: Job) -> None:
        job.call(self._ids.group.verify, job)
        job.call(verify_ids, self._ids, job)
        job.call(self._nesting.verify)


def kecc_hierarchy(
    graph: Graph, *, scheduler: str | None = None, **options: Unpack[JobOptions]
) -> Hierarchy:
    """Find the kECCs for every k in one run. They nest: each lies inside one for k-1.

    With `tmp`, a long run keeps a checkpoint there, from which the same call resumes after a kill.
    `scheduler` is as for `kecc`.

    >>> import bigkecc
    >>> bigkecc.kecc_hierarchy(bigkecc.demo())
    <Hierarchy: 16 vertices, k up to 3>
    """
    store = store_of(graph, "hierarchy")
    vertices = store.num_vertices
    with start_job(scheduler, **options) as job:
        job.prepare(*cores.cores_kernels(store), *bands.kernels(store), shells, level_table)
        job.expect(*hierarchy_bytes(store), f"the hierarchy of {vertices:,} vertices")
        solved = reorder.scratch_in_regions(store, job) if reorder.would_help(store, job) else store
        by_core, log = bands.find_joins(solved, job)
        with job.phase("table"):
            place, gaps = job.call(log.put_in_order)
            figures = shells.core_figures(solved, by_core, place, gaps, job)
            every_k = store.units.scale == 1
            table = job.call(level_table.level_table, gaps, by_core.cores, figures, every_k)
            if solved is not store:
                place = place[solved.ids.order.check()]
        return Hierarchy(Nesting(store.ids, store.units, place, gaps), table, store.num_edges)


def hierarchy_bytes(store: Store) -> tuple[int, int]:
    """The least memory in which `kecc_hierarchy` starts, and what the hardest graphs take."""
    vertices = store.num_vertices
    own = (shells.VERTEX_BYTES + bands.VERTEX_BYTES) * vertices
    others = max(
        cores.cores_bytes(store),
        12 * vertices + max(13 * vertices + lists_bytes(store), writing_bytes(store.ids)),
    )
    least, most = pipeline_bytes(store, vertices)
    return max(others, own + least), max(others, own + most)
