"""`cut_tree`, as users call it."""

from collections.abc import Iterable
from typing import Unpack

from bigkecc.cuttree import shape
from bigkecc.cuttree.default import pipeline
from bigkecc.cuttree.default.finishing import most_sides_bytes
from bigkecc.cuttree.methods import paper
from bigkecc.cuttree.methods.techniques import choose_techniques
from bigkecc.cuttree.sides import new_tree_edges
from bigkecc.cuttree.tree import CutTree
from bigkecc.runtime.errors import UsageError
from bigkecc.runtime.job import JobOptions, start_job
from bigkecc.store.graph import Graph, store_of
from bigkecc.store.nesting import Nesting
from bigkecc.store.results import writing_bytes


def cut_tree(
    graph: Graph,
    *,
    method: str = "auto",
    without: str | Iterable[str] = (),
    scheduler: str | None = None,
    **options: Unpack[JobOptions],
) -> CutTree:
    """A Gomory-Hu tree, which holds a minimum cut for every pair of vertices.

    `method` is "auto", "paper" (Akiba et al., 2016) or "gusfield". `without` names techniques of
    the paper to leave out; `docs/cut-trees.md` lists them. With "auto", `tmp` keeps checkpoints,
    and `scheduler` names a Dask scheduler whose workers finish the sides of the first cuts.

    >>> import bigkecc
    >>> graph = bigkecc.from_edges([("a", "b", 3), ("b", "c", 1), ("c", "a", 1)], weight=3)
    >>> tree = bigkecc.cut_tree(graph)
    >>> tree.connectivity("a", "b"), tree.connectivity("a", "c")
    (4, 2)
    """
    techniques = choose_techniques(method, without)
    store = store_of(graph, "cuttree")
    size = store.num_vertices
    with start_job(scheduler, **options) as job:
        if techniques and job.remote:
            raise UsageError("only the method auto runs on the workers of a scheduler")
        job.prepare(*(paper.KERNELS if techniques else pipeline.KERNELS), shape)
        building = paper.paper_bytes(store) if techniques else pipeline.tree_bytes(store)
        keeping = max(shape.SHAPE_BYTES * size, 24 * size + writing_bytes(store.ids))
        most = 2 * building if techniques else building + most_sides_bytes(store, job)
        job.expect(max(building, keeping), most, f"the cut tree of {size:,} vertices")
        if size < 2:
            edges = new_tree_edges(size, job.memory)
        elif techniques:
            edges = paper.paper_edges(store, techniques, job)
        else:
            edges = pipeline.tree_edges(store, job)
        with job.phase("index"):
            tree = shape.root_tree(edges, job)
            del edges
            nesting = Nesting(store.ids, store.units, *shape.order_of(tree, job))
        return CutTree(nesting, tree, store.num_edges, store)
