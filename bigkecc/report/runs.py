"""The largest sets of a nesting at a few chosen k, as a tree.

One pass along the order opens and closes a run for each k, and a heap for each k keeps the largest.
Ties go to the set with the lowest vertex number, so the vertex order, which may differ from
run to run, leaves no trace. Four bytes a vertex.
"""

import dataclasses
from typing import NamedTuple

import numpy as np

from bigkecc.runtime.arrays import Int32Array, Int64Array
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import inline, kernel
from bigkecc.store.nesting import Nesting

_KEPT = 256
_LAST_VERTEX = 2**31 - 1


@dataclasses.dataclass
class Nest:
    """A set that is the same for every k above that of the set around it, up to `k`."""

    k: int
    size: int
    hub: int
    """Its lowest vertex number."""
    inner: int
    """How many of its vertices are in a set at `next_k`, among `children` or not."""
    next_k: int = 0
    children: list["Nest"] = dataclasses.field(default_factory=list)
    """The largest first."""


class _Runs(NamedTuple):
    rank: Int64Array
    """The size in the high half, and `_LAST_VERTEX` less the hub in the low; 0 for no run."""
    start: Int64Array
    inner: Int64Array


@inline
def _keep(heaps: _Runs, base: int, rank: int, start: int, inner: int) -> None:
    """Replace the least of the heap that begins at `base`."""
    at, child = base, base + 1
    while child < base + _KEPT:
        if child + 1 < base + _KEPT and heaps.rank[child + 1] < heaps.rank[child]:
            child += 1
        if heaps.rank[child] >= rank:
            break
        heaps.rank[at], heaps.start[at] = heaps.rank[child], heaps.start[child]
        heaps.inner[at] = heaps.inner[child]
        at, child = child, 2 * child - base + 1
    heaps.rank[at], heaps.start[at], heaps.inner[at] = rank, start, inner


@kernel
def keep_largest_runs(
    order: Int32Array, gaps: Int64Array, ks: Int64Array, growing: _Runs, heaps: _Runs
) -> None:
    """`ks` rises from 0. `growing` has the open run of each k; its rank lacks the size."""
    depth = 0
    for at in range(len(order)):
        gap = gaps[at] if at < len(gaps) else -1
        while depth < len(ks) and ks[depth] <= gap:
            growing.rank[depth], growing.start[depth], growing.inner[depth] = 0, at, 0
            depth += 1
        if depth:
            growing.rank[depth - 1] = max(growing.rank[depth - 1], _LAST_VERTEX - order[at])
        while depth and ks[depth - 1] > gap:
            depth -= 1
            size = at + 1 - growing.start[depth]
            rank = size << 32 | growing.rank[depth]
            if rank > heaps.rank[depth * _KEPT]:
                _keep(heaps, depth * _KEPT, rank, growing.start[depth], growing.inner[depth])
            if depth:
                growing.rank[depth - 1] = max(growing.rank[depth - 1], growing.rank[depth])
                growing.inner[depth - 1] += size


def largest_nests(nesting: Nesting, ks: Int64Array, job: Job) -> Nest:
    """The tree of the largest sets at each of these rising, positive k, below all vertices."""
    levels = np.append(0, ks)
    growing, heaps = (_Runs(*np.zeros((3, len(levels) * n), np.int64)) for n in (1, _KEPT))
    job.prepare(keep_largest_runs)
    with job.memory.reserve(8 * len(nesting.place), "the largest sets"):
        job.call(lambda: keep_largest_runs(nesting.order(), nesting.gaps, levels, growing, heaps))
    table = np.column_stack(heaps).reshape(len(levels), _KEPT, 3)
    root = Nest(0, len(nesting.place), 0, int(table[0, :, 2].max()))
    above = {0: root}
    for k, rows in zip(ks.tolist(), table[1:], strict=True):
        starts, current = np.array(sorted(above)), {}
        for nest in above.values():
            nest.next_k = k
        for rank, start, inner in sorted(rows[rows[:, 0] > 0].tolist(), reverse=True):
            before = starts[starts <= start]
            if not len(before) or start >= before[-1] + above[before[-1]].size:
                continue  # the set around it was not kept
            parent, size, hub = above[before[-1]], rank >> 32, _LAST_VERTEX - (rank & _LAST_VERTEX)
            if size == parent.size and parent is not root:
                parent.k, parent.inner, current[start] = k, inner, parent
            else:
                current[start] = Nest(k, size, hub, inner)
                parent.children.append(current[start])
        above = current
    return root


def every_nest(root: Nest) -> list[Nest]:
    """The root and all below it."""
    found = [root]
    for nest in found:
        found += nest.children
    return found
