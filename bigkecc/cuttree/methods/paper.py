"""The cut tree by the method of Akiba et al. (2016): stream the reductions, then work in memory.

A chain of degree-2 vertices in a 2-ECC acts as one edge. Each of its vertices has connectivity 2
to the rest of the 2-ECC, and hangs as a leaf from the chain's first end, so that a cut which parts
the ends crosses the chain once. With capacities that does not hold, and chains are kept.
"""

import numpy as np

from bigkecc.cuttree.methods import separation
from bigkecc.cuttree.methods.packing import guide_bytes, new_guide
from bigkecc.cuttree.methods.separation import Workshop, solve_components
from bigkecc.cuttree.methods.techniques import Techniques
from bigkecc.cuttree.sides import (
    TreeEdges,
    add_edges,
    group_by_owner,
    new_stack,
    new_tree_edges,
    stack_bytes,
)
from bigkecc.flow.residual import count_work, new_search, search_bytes
from bigkecc.reduce import bridges, chains, forest, subgraph
from bigkecc.runtime.arrays import Int32Array, Int64Array
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import kernel
from bigkecc.store.lists import lists_bytes
from bigkecc.store.store import Store
from bigkecc.structures.adjacency import Adjacency, capacity, plain_adjacency

_STACKED = 3
"""The stack starts with room for this many times the largest 2-ECC."""
_VERTEX_BYTES = 100


@kernel
def merge_links(graph: Adjacency, links: Int64Array, place: Int64Array, into: Adjacency) -> None:
    """Copy a graph and add sorted arcs `tail << 32 | head` of capacity 1, summing parallel ones."""
    at = link = 0
    for v in range(len(place)):
        for arc in range(graph.offsets[v], graph.offsets[v + 1]):
            into.targets[at], into.capacities[at] = graph.targets[arc], capacity(graph, arc)
            place[graph.targets[arc]] = at
            at += 1
        while link < len(links) and links[link] >> 32 == v:
            u = links[link] & 0xFFFFFFFF
            if place[u] < into.offsets[v]:
                into.targets[at], into.capacities[at], place[u] = u, 0, at
                at += 1
            into.capacities[place[u]] += 1
            link += 1
        into.offsets[v + 1] = at


KERNELS = (
    *bridges.BRIDGE_KERNELS,
    *forest.COMPONENT_KERNELS,
    chains,
    subgraph,
    group_by_owner,
    merge_links,
    separation,
)


def _workshop_bytes(vertices: int, arcs: int, room: int, stacked: int) -> int:
    stack = stack_bytes(stacked * vertices, stacked * arcs)
    return stack + guide_bytes(vertices, arcs) + search_bytes(vertices, room) + 12 * vertices


def paper_bytes(store: Store) -> int:
    """Enough unless sides nest unusually deep, or flows use most edges."""
    size, arcs = store.num_vertices + 2, store.num_arcs + store.num_vertices
    working = _workshop_bytes(size, arcs, 2 * size + 64, _STACKED)
    return _VERTEX_BYTES * size + 12 * arcs + max(working, lists_bytes(store))


def _with_chains(copy: subgraph.Subgraph, found: chains.Chains, job: Job) -> Adjacency:
    ends = found.vertices[np.stack([found.offsets[:-1], found.offsets[1:] - 1])]
    first, last = np.searchsorted(copy.vertices, ends[:, ends[0] != ends[1]])
    links = np.sort(np.concatenate([first << 32 | last, last << 32 | first]))
    size, arcs, new = len(copy.vertices), len(copy.graph.targets) + len(links), job.memory.array
    merged = plain_adjacency(new(size + 1, np.int64), new(arcs, np.int32), new(arcs, np.int64))
    job.call(merge_links, copy.graph, links, new(size, np.int64, -1), merged)
    return merged


def _chain_leaves(found: chains.Chains) -> tuple[Int32Array, Int32Array, Int64Array]:
    inner = np.ones(len(found.vertices), bool)
    inner[found.offsets[:-1]] = inner[found.offsets[1:] - 1] = False
    hooks = found.vertices[found.offsets[:-1]].repeat(np.diff(found.offsets) - 2)
    return found.vertices[inner], hooks, np.full(len(hooks), 2)


def _solve(
    copy: subgraph.Subgraph, label: Int32Array, techniques: Techniques, tree: TreeEdges, job: Job
) -> None:
    """One thread takes the largest 2-ECC while others take the rest, if there is room."""
    graph, size, new = copy.graph, len(copy.vertices), job.memory.array
    owner = np.unique(label[copy.vertices], return_inverse=True)[1].astype(np.int32)
    groups = new(size + 1, np.int32), new(size, np.int32), new(size, np.int32)
    group_by_owner(owner, *groups[:2])
    names, sizes = copy.vertices.astype(np.int64), np.bincount(owner)
    volumes = np.bincount(owner, np.diff(graph.offsets)).astype(np.int64)
    largest = int(volumes.argmax())

    def solve(_worker: int, owners: tuple[int, int]) -> None:
        start, stop = owners
        vertices = int(sizes[start:stop].max(initial=0)) + 2
        arcs = int(volumes[start:stop].max(initial=0)) + vertices
        room, stacked = min(2 * vertices + 64, job.limits.search_vertices + 4), _STACKED
        while start >= 0:
            needed = _workshop_bytes(vertices, arcs, room, stacked)
            job.memory.require(needed, "the method of the paper")
            shop = Workshop(
                techniques,
                new_stack(stacked * vertices, stacked * arcs, job.memory),
                new_search(vertices, room, job.memory),
                new_guide(vertices, arcs, job.memory),
                tree,
                new(vertices, np.int64),
                new(vertices, np.int32),
                job.progress,
            )
            start = job.call(solve_components, graph, names, groups, (start, stop), shop)
            count_work(job, shop.search)
            del shop
            room, stacked = 2 * room, 2 * stacked

    tasks = [(largest, largest + 1), (0, largest), (largest + 1, len(sizes))]
    roomy = job.memory.free > 4 * _workshop_bytes(size, len(graph.targets), 2 * size, _STACKED)
    with job.phase("separate", size - len(sizes), "cuts"):
        job.map(solve, tasks, job.threads if roomy else 1)


def paper_edges(store: Store, techniques: Techniques, job: Job) -> TreeEdges:
    """The edges of positive weight. The store must have a vertex."""
    known = []
    if techniques.bridges:
        label, ends = bridges.two_edge_components(store, None, job)
        known.append((*ends, bridges.capacities_of(store, ends, job)))
    else:
        label = forest.component_labels(store, job)
    if techniques.bridges and techniques.degree2 and not store.weighted:
        found = chains.contract_chains(store, label, job)
        known.append(_chain_leaves(found))
        copy = subgraph.induced_subgraph(store, label, job)
        with job.phase("chains"):
            copy = copy._replace(graph=_with_chains(copy, found, job))
    else:
        copy = subgraph.induced_subgraph(store, label, job)
    tree = new_tree_edges(store.num_vertices, job.memory)
    _solve(copy, label, techniques, tree, job)
    for edges in known:
        add_edges(tree, edges)
    return tree
