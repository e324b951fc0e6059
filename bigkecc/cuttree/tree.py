"""The cut tree that users hold, save and query."""

import weakref
from collections.abc import Iterator
from typing import Any, Unpack

import numpy as np

from bigkecc.cuttree import shape
from bigkecc.cuttree.cut import Cut
from bigkecc.cuttree.dendrogram import linkage_matrix, newick_text
from bigkecc.cuttree.matching import OtherGraphError, match
from bigkecc.cuttree.shape import Rooted
from bigkecc.formats.batch import IdColumn
from bigkecc.runtime.arrays import Array
from bigkecc.runtime.errors import InputError, UsageError
from bigkecc.runtime.files import PathLike
from bigkecc.runtime.job import Job, JobOptions, start_job
from bigkecc.store.components import Components
from bigkecc.store.graph import Graph, store_of
from bigkecc.store.group import Group, damaged
from bigkecc.store.group_writer import new_group
from bigkecc.store.ids import VertexIds, is_single
from bigkecc.store.nesting import Nesting
from bigkecc.store.results import Table
from bigkecc.store.store import Store
from bigkecc.store.verify import verify_ids

CUT_TREE = "cut tree"


def two_vertices(ids: VertexIds, u: Any, v: Any) -> tuple[int, int]:
    """The numbers of the two ends of a cut."""
    if u is None or v is None or not (is_single(u) and is_single(v)):
        raise UsageError("a cut between vertices needs two of them, u and v")
    first, second = ids.vertex(u), ids.vertex(v)
    if first == second:
        raise UsageError(f"a cut needs two different vertices, and both are {u!r}")
    return first, second


def _total(values: Array, counts: Array) -> int:
    """The sum of the products, which may pass 64 bits."""
    return sum(a * b for a, b in zip(values.tolist(), counts.tolist(), strict=True))


class CutTree(Table):
    """A Gomory-Hu tree: the lightest edge between two vertices splits it into their minimum cut.

    As a table it is `source,target,weight`, in n-1 rows; weight 0 joins separate pieces.

    >>> import bigkecc
    >>> tree = bigkecc.cut_tree(bigkecc.from_edges([(1, 2), (2, 3), (3, 1), (3, 4)]))
    >>> len(tree), tree.connectivity(1, 2), tree.connectivity([1, 2], [3, 4])
    (3, 2, array([2, 1]))
    >>> tree.save(scratch / "tree.zarr")
    >>> bigkecc.open(scratch / "tree.zarr").min_cut(4, 1).sides
    (array([4]), array([1, 2, 3]))
    >>> tree.distribution(), tree.classes(k=2).to_sets()
    ({1: 3, 2: 3}, [{1, 2, 3}])
    """

    _names = ("source", "target", "weight")

    def __init__(self, nesting: Nesting, tree: Rooted, edges: int, store: Store | None) -> None:
        self._nesting, self._ids, self._tree = nesting, nesting.ids, tree
        self._edges, self._store = edges, store
        self._matched: weakref.WeakSet[Store] = weakref.WeakSet()

    def connectivity(self, u: Any, v: Any) -> Any:
        """The value of a minimum cut between u and v. Each may be one id or an array of them."""
        return self._nesting.connectivity(u, v)

    def min_cut(self, u: Any, v: Any, graph: Graph | None = None) -> Cut:
        """A minimum cut between u and v. For its `edges`, a tree that was saved needs the graph."""
        ends = two_vertices(self._ids, u, v)
        store = self._store if graph is None else store_of(graph, "min_cut")
        with start_job() as job:
            if store is not None:
                self._require_graph(store, job)
            job.prepare(shape.mark_side)
            side = job.memory.array(self._ids.count, np.uint8)
            value = job.call(shape.mark_side, self._tree, *ends, side)
        return Cut(self._ids, self._nesting.units, value, side, store)

    def classes(self, k: float) -> Components:
        """The maximal sets whose pairs all have connectivity k or more in the whole graph.

        NetworkX calls them `k_edge_components`. Unlike a kECC, one need not even be connected.
        """
        return self._nesting.sets(k)

    def distribution(self) -> dict[Any, int]:
        """How many unordered pairs of vertices have each connectivity, from the lowest."""
        values, pairs = self._distribution()
        return dict(zip(self._nesting.units.report(values).tolist(), pairs.tolist(), strict=True))

    def linkage(self) -> Array:
        """The dendrogram of the classes as a SciPy linkage matrix over `Graph.vertices`.

        The distance of two vertices is the largest connectivity of any pair, less their own.

        >>> import bigkecc
        >>> bigkecc.cut_tree(bigkecc.from_edges([(1, 2, 5), (2, 3, 1)], weight=3)).linkage()
        array([[0., 1., 0., 2.],
               [2., 3., 4., 3.]])
        """
        with start_job() as job:
            job.prepare(shape.link_runs)
            return linkage_matrix(self._nesting, job)

    def newick(self) -> str:
        """The same dendrogram as Newick text. An inner node is labelled with its connectivity.

        >>> import bigkecc
        >>> bigkecc.cut_tree(bigkecc.from_edges([(1, 2, 5), (2, 3, 1)], weight=3)).newick()
        '((2:0,1:0)5:4,3:4)1;'
        """
        with start_job() as job:
            return newick_text(self._nesting, job)

    def save(self, path: PathLike, *, force: bool = False, **options: Unpack[JobOptions]) -> None:
        """Write a zarr group that `bigkecc.open` maps. It does not need the graph."""
        with start_job(**options) as job, job.phase("save"), new_group(path, force, job) as writer:
            attributes = job.call(self._nesting.save, writer, job)
            job.call(writer.write, "parent", self._tree.parent)
            job.call(writer.write, "weight", self._tree.weight)
            writer.finish(CUT_TREE, attributes | {"edges": self._edges})

    def __len__(self) -> int:
        return self._row_count()

    def __repr__(self) -> str:
        return f"<CutTree: {self._ids.count:,} vertices>"

    def _require_graph(self, store: Store, job: Job) -> None:
        if store.ids is self._ids or store in self._matched:
            return
        try:
            match(store, self._nesting, self._edges, self._tree, job)
        except OtherGraphError as reason:
            raise InputError(
                f"{store.path} is not the graph that this cut tree was built from. The tree is of "
                f"another graph: {reason}; give that graph, read with the same options"
            ) from None
        self._matched.add(store)

    def _row_count(self) -> int:
        return max(self._ids.count - 1, 0)

    def _batches(self, job: Job) -> Iterator[list[IdColumn]]:
        parent, weight = self._tree
        for batch in self._ids.in_order(job):
            rows = batch[parent[batch] >= 0]
            weights = self._nesting.units.report(weight[rows])
            yield [self._ids.take(rows), self._ids.take(parent[rows]), weights]

    def _distribution(self) -> tuple[Array, Array]:
        gaps = self._nesting.gaps
        with start_job() as job:
            job.prepare(shape.count_pairs)
            pairs = job.memory.array(len(gaps), np.int64, None)
            job.call(shape.count_pairs, gaps, job.memory.array(len(gaps) + 1, np.int32), pairs)
            with job.memory.reserve(10 * len(gaps), "the distribution of connectivity"):
                values = np.unique(gaps)
                totals = np.zeros(len(values), np.int64)
                np.add.at(totals, np.searchsorted(values, gaps), pairs)
        return values, totals

    @classmethod
    def _load(cls, group: Group) -> "CutTree":
        tree = Rooted(group["parent"].check(), group["weight"].check())
        return cls(Nesting.load(group), tree, group.header["edges"], None)

    def _describe(self) -> dict[str, Any]:
        gaps, report = self._nesting.gaps, self._nesting.units.report
        weight_sum = _total(*np.unique(gaps, return_counts=True))
        return {
            "vertices": self._ids.count,
            "edges": self._edges,
            "positive_edges": int(np.count_nonzero(gaps)),
            "weight_sum": report(weight_sum),
            "max_weight": report(int(gaps.max(initial=0))),
            "all_pairs_connectivity_sum": report(_total(*self._distribution())),
        }

    def _verify(self, job: Job) -> None:
        job.prepare(shape)
        job.call(self._ids.group.verify, job)
        job.call(verify_ids, self._ids, job)
        job.call(self._nesting.verify)
        size, (parent, weight) = self._ids.count, self._tree
        sound = len(parent) == len(weight) == size and job.call(
            shape.is_tree, parent, job.memory.array(size, np.int32, -1)
        )
        if not sound:
            raise damaged(self._ids.group.path, "parent does not describe a tree of all vertices")
        place, gaps = shape.order_of(self._tree, job)
        if not (
            np.array_equal(place, self._nesting.place) and np.array_equal(gaps, self._nesting.gaps)
        ):
            raise damaged(self._ids.group.path, "place and gaps are not those of the tree")
