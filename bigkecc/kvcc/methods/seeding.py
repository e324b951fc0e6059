"""Small k-vertex-connected subgraphs for the bottom-up methods to start from.

Three sources (RIPPLE, 2024): the trees of the k-th breadth-first forest, maximal cliques (in
`cliques`), and a search near each vertex that is still in no seed. The vertices of a tree are
k-connected in the whole graph, but not always among themselves, so a tree, like a neighbourhood,
is only a place to look: the seeds are the k-connected subgraphs inside it.
"""

from typing import NamedTuple

import numpy as np

from bigkecc.kvcc import sets as families
from bigkecc.kvcc.default.splitter import Splitter
from bigkecc.kvcc.sets import Sets, find_arc
from bigkecc.runtime.arrays import Bytes, Int32Array
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import kernel
from bigkecc.runtime.progress import Progress, stopped
from bigkecc.structures.adjacency import Adjacency

_BATCH = 512


class _Found(NamedTuple):
    sizes: Int32Array
    members: Int32Array


@kernel
def take_forest(
    graph: Adjacency, used: Bytes, tree: Int32Array, queue: Int32Array, progress: Progress
) -> None:
    """Use up a breadth-first forest of the unused edges, and label each vertex by its root."""
    for v in range(len(tree)):
        tree[v] = -1
    for root in range(len(tree)):
        if tree[root] >= 0:
            continue
        tree[root], queue[0], head, tail = root, root, 0, 1
        while head < tail and not stopped(progress):
            v = queue[head]
            head += 1
            for arc in range(graph.offsets[v], graph.offsets[v + 1]):
                u = graph.targets[arc]
                if tree[u] < 0 and not used[arc]:
                    used[arc] = used[find_arc(graph, u, v)] = 1
                    tree[u], queue[tail] = root, u
                    tail += 1


@kernel
def collect_balls(
    graph: Adjacency, centres: Int32Array, most: int, seen: Bytes, found: _Found
) -> int:
    """Up to `most` vertices within two hops of each centre, by way of low degrees first."""
    rows = 0
    for index in range(len(centres)):
        ball = found.members[rows:]
        ball[0], seen[centres[index]] = centres[index], 1
        size, head, one_hop = 1, 0, 1
        while head < one_hop:
            v = ball[head]
            arc = graph.offsets[v + 1] - 1
            while arc >= graph.offsets[v] and size < most:
                if not seen[graph.targets[arc]]:
                    ball[size], seen[graph.targets[arc]] = graph.targets[arc], 1
                    size += 1
                arc -= 1
            if head == 0:
                one_hop = size
            head += 1
        for v in ball[:size]:
            seen[v] = 0
        found.sizes[index] = size
        rows += size
    return rows


def forest_seeds(graph: Adjacency, k: int, splitter: Splitter, job: Job) -> Sets:
    tree, queue = (job.memory.array(len(graph.offsets) - 1, np.int32) for _ in range(2))
    used = job.memory.array(len(graph.targets), np.uint8)
    for _ in range(k):
        job.call(take_forest, graph, used, tree, queue, job.progress)
    return splitter.components(families.from_labels(tree), k)


def add_local_seeds(graph: Adjacency, k: int, seeds: Sets, splitter: Splitter, job: Job) -> Sets:
    """`seeds`, and those near the vertices that they leave out."""
    vertices, batches = len(graph.offsets) - 1, [seeds]
    most = min(vertices, 32 + 6 * k)
    covered, seen = (job.memory.array(vertices, np.uint8) for _ in range(2))
    found = _Found(np.empty(_BATCH, np.int32), job.memory.array(_BATCH * most, np.int32, None))
    covered[seeds.members] = 1
    for stop in range(vertices, 0, -_BATCH):
        job.checkpoint()
        centres = np.arange(max(stop - _BATCH, 0), stop, dtype=np.int32)
        centres = centres[covered[centres] == 0]
        rows = collect_balls(graph, centres, most, seen, found)
        balls = families.from_sizes(found.sizes[: len(centres)], found.members[:rows])
        batches.append(splitter.components(balls, k))
        covered[batches[-1].members] = 1
    return families.joined(batches)
