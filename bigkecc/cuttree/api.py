"""`cut_tree` and `min_cut`, as users call them."""

from collections.abc import Iterable
from typing import Any, Unpack

import numpy as np

from bigkecc.cuttree import auto, paper, shape
from bigkecc.cuttree.cut import Cut
from bigkecc.cuttree.global_cut import GLOBAL_CUT_BYTES, GLOBAL_CUT_KERNELS, global_cut
from bigkecc.cuttree.pair_cut import pair_cut, pair_cut_bytes
from bigkecc.cuttree.sides import new_tree_edges
from bigkecc.cuttree.techniques import choose_techniques
from bigkecc.cuttree.tree import CutTree, two_vertices
from bigkecc.flow.dinitz import max_flow
from bigkecc.runtime.errors import InputError
from bigkecc.runtime.job import JobOptions, start_job
from bigkecc.store.graph import Graph, store_of
from bigkecc.store.lists import lists_bytes
from bigkecc.store.nesting import Nesting
from bigkecc.store.results import writing_bytes


def cut_tree(
    graph: Graph,
    *,
    method: str = "auto",
    without: str | Iterable[str] = (),
    **options: Unpack[JobOptions],
) -> CutTree:
    """A Gomory-Hu tree, which holds a minimum cut for every pair of vertices.

    `method` is "auto", "paper" (Akiba et al., 2016) or "gusfield". `without` names techniques of
    the paper to leave out; `docs/cut-trees.md` lists them.

    >>> import bigkecc
    >>> graph = bigkecc.from_edges([("a", "b", 3), ("b", "c", 1), ("c", "a", 1)], weight=3)
    >>> tree = bigkecc.cut_tree(graph)
    >>> tree.connectivity("a", "b"), tree.connectivity("a", "c")
    (4, 2)
    """
    techniques = choose_techniques(method, without)
    store = store_of(graph, "cuttree")
    size = store.num_vertices
    with start_job(**options) as job:
        job.prepare(*(paper.PAPER_KERNELS if techniques else auto.AUTO_KERNELS), shape)
        building = paper.paper_bytes(store) if techniques else auto.auto_bytes(store)
        keeping = max(shape.SHAPE_BYTES * size, 24 * size + writing_bytes(store.ids))
        job.memory.require(max(building, keeping), f"the cut tree of {size:,} vertices")
        if size < 2:
            edges = new_tree_edges(size, job.memory)
        elif techniques:
            edges = paper.paper_edges(store, techniques, job)
        else:
            edges = auto.auto_edges(store, job)
        with job.phase("index"):
            tree = shape.root_tree(edges, job)
            del edges
            nesting = Nesting(store.ids, store.units, *shape.line_of(tree, job))
        return CutTree(nesting, tree, store.num_edges, store)


def min_cut(graph: Graph, u: Any = None, v: Any = None, **options: Unpack[JobOptions]) -> Cut:
    """A minimum cut of the whole graph, or between u and v. For many pairs, see `cut_tree`.

    >>> import bigkecc
    >>> graph = bigkecc.from_edges([(1, 2), (2, 3), (3, 1), (3, 4)])
    >>> bigkecc.min_cut(graph), bigkecc.min_cut(graph, 1, 2).value
    (<Cut: value 1, between 1 and 3 vertices>, 2)
    """
    store = store_of(graph, "mincut")
    size, purpose = store.num_vertices, f"a minimum cut of {store.num_vertices:,} vertices"
    writing = 5 * size + writing_bytes(store.ids)
    with start_job(**options) as job:
        if u is not None or v is not None:
            ends = two_vertices(store.ids, u, v)
            store.ids.release()
            job.prepare(max_flow)
            job.memory.require(max(pair_cut_bytes(store), writing), purpose)
            value, side = pair_cut(store, *ends, job)
        elif size < 2:
            raise InputError(f"a cut needs two or more vertices, and the graph has {size}")
        else:
            job.prepare(*GLOBAL_CUT_KERNELS)
            job.memory.require(max(GLOBAL_CUT_BYTES * size + lists_bytes(store), writing), purpose)
            value, side = global_cut(store, job)
            if 2 * np.count_nonzero(side) > size:
                side ^= 1
        return Cut(store.ids, store.units, value, side, store)
