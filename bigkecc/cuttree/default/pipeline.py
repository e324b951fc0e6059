"""The default cut tree: split at bridges, sweep the largest 2-ECC on the store, finish the sides.

Only the sides that the sweep finds, and the other 2-ECCs, are copied into memory, one a thread.
"""

from bigkecc.cuttree import sides
from bigkecc.cuttree.default import finishing, recursion, sweep
from bigkecc.cuttree.default.finishing import finish
from bigkecc.cuttree.default.store_sweep import store_sweep_bytes, sweep_store
from bigkecc.cuttree.sides import TreeEdges, add_edges
from bigkecc.reduce.bridges import BRIDGE_KERNELS, capacities_of, two_edge_components
from bigkecc.runtime.checkpoint import Checkpoint
from bigkecc.runtime.job import Job
from bigkecc.store.shared import store_key
from bigkecc.store.store import Store

KERNELS = (*BRIDGE_KERNELS, sweep, sides, recursion, finishing)


def tree_bytes(store: Store) -> int:
    """What the sweep needs. What the sides need is known only once they are found."""
    bridges = (16 if store.weighted else 8) * store.num_vertices
    return bridges + store_sweep_bytes(store)


def tree_edges(store: Store, job: Job) -> TreeEdges:
    """The edges of positive weight. The store must have a vertex."""
    owner, ends = two_edge_components(store, None, job)
    bridges = (*ends, capacities_of(store, ends, job))
    checkpoint = Checkpoint(job, "cuttree", (store_key(store), sweep.Sweep._fields))
    saved = checkpoint.load() or {}
    owner = saved.get("owner", owner)
    if "tasks" in saved:
        root, rating = int(saved["root"][0]), saved.pop("rating")
    else:
        root, rating = sweep_store(store, owner, saved, checkpoint, job)
    tree = finish(store, (root, rating, owner), saved, checkpoint, job)
    del rating, owner, saved
    checkpoint.finish()
    with job.memory.reserve(9 * store.num_vertices, "adding the bridges"):
        add_edges(tree, bridges)
    return tree
