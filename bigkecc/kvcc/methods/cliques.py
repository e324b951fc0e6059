"""The maximal cliques of more than k vertices, in a plain graph whose lists ascend.

Bron and Kerbosch's search with Tomita's pivots, rooted at each vertex in degeneracy order
(Eppstein, Löffler and Strash, 2010). A root's candidates are its later neighbours, which are few,
so sets of them are rows of bits. The search keeps its own stack.

A graph can have exponentially many maximal cliques. A root therefore stops after a fixed number of
cliques, or of steps for each candidate; such roots are counted.
"""

from typing import NamedTuple

import numpy as np

from bigkecc.kvcc import sets as families
from bigkecc.kvcc.sets import Sets, find_arc
from bigkecc.runtime.arrays import Int32Array, Int64Array
from bigkecc.runtime.intrinsics import shift_right, trailing_zeros
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import inline, kernel, subroutine
from bigkecc.runtime.progress import Progress, advance, stopped
from bigkecc.runtime.record import Record
from bigkecc.structures import max_queue
from bigkecc.structures.adjacency import Adjacency
from bigkecc.structures.max_queue import MaxQueue

MOST_CLIQUES = 16
_STEPS_PER_CANDIDATE = 16
_ROOTS_PER_BATCH = 1 << 10

# The rows of one level of the stack.
_CANDIDATES, _EXCLUDED, _BRANCHES, _ROWS = range(4)


class _Oriented(NamedTuple):
    order: Int32Array
    rank: Int32Array
    later: Sets
    """By rank: the neighbours of higher rank."""


class _Counts(Record):
    cliques: int
    members: int
    cut_short: int


class _Search(NamedTuple):
    slot: Int32Array
    """By vertex: its bit among the root's candidates, or -1."""
    adjacent: Int64Array
    stack: Int64Array
    clique: Int32Array
    sizes: Int32Array
    members: Int32Array
    counts: _Counts


@kernel
def orient(graph: Adjacency, queue: MaxQueue, oriented: _Oriented, progress: Progress) -> None:
    """Remove a vertex of least degree, again and again."""
    size, arcs = len(oriented.order), 0
    for v in range(size):
        max_queue.raise_key(queue, v, size - (graph.offsets[v + 1] - graph.offsets[v]))
    for rank in range(size):
        if stopped(progress):
            return
        v = max_queue.pop(queue)
        oriented.order[rank], oriented.rank[v] = v, rank
        for u in graph.targets[graph.offsets[v] : graph.offsets[v + 1]]:
            if max_queue.holds(queue, u):
                max_queue.raise_key(queue, u, queue.key[u] + 1)
                oriented.later.members[arcs] = u
                arcs += 1
        oriented.later.offsets[rank + 1] = arcs


@inline
def _count_bits(word: int) -> int:
    word -= shift_right(word, 1) & 0x5555555555555555
    word = (word & 0x3333333333333333) + (shift_right(word, 2) & 0x3333333333333333)
    return shift_right(((word + shift_right(word, 4)) & 0x0F0F0F0F0F0F0F0F) * 0x101010101010101, 56)


@subroutine
def _link_candidates(later: Sets, rank: Int32Array, own: Int32Array, search: _Search) -> None:
    words = (len(own) + 63) >> 6
    for at in range(len(own) * words):
        search.adjacent[at] = 0
    for bit in range(len(own)):
        search.slot[own[bit]] = bit
    for bit in range(len(own)):
        for u in later.members[later.offsets[rank[own[bit]]] : later.offsets[rank[own[bit]] + 1]]:
            other = search.slot[u]
            if other >= 0:
                search.adjacent[bit * words + (other >> 6)] |= 1 << (other & 63)
                search.adjacent[other * words + (bit >> 6)] |= 1 << (bit & 63)
    for v in own:
        search.slot[v] = -1


@subroutine
def _choose_branches(search: _Search, depth: int, words: int, count: int) -> None:
    """The candidates that are not adjacent to the pivot, which is adjacent to most of them."""
    candidates = search.stack[(_ROWS * depth + _CANDIDATES) * words :]
    pivot, most = 0, -1
    for kind in (_EXCLUDED, _CANDIDATES):
        for word in range(words):
            bits = search.stack[(_ROWS * depth + kind) * words + word]
            while bits and most < count - (kind == _CANDIDATES):
                bit, shared = 64 * word + trailing_zeros(bits), 0
                bits &= bits - 1
                for at in range(words):
                    shared += _count_bits(candidates[at] & search.adjacent[bit * words + at])
                if shared > most:
                    pivot, most = bit, shared
    branches = search.stack[(_ROWS * depth + _BRANCHES) * words :]
    for word in range(words):
        branches[word] = candidates[word] & ~search.adjacent[pivot * words + word]


@subroutine
def _descend(search: _Search, depth: int, words: int) -> tuple[int, int, bool]:
    """Take the next branch: its bit or -1, the candidates below it, and whether any is excluded."""
    here, below = search.stack[_ROWS * depth * words :], search.stack[_ROWS * (depth + 1) * words :]
    word = count = excluded = 0
    while word < words and not here[_BRANCHES * words + word]:
        word += 1
    if word == words:
        return -1, 0, False
    low = trailing_zeros(here[_BRANCHES * words + word])
    for at in range(words):
        neighbours = search.adjacent[(64 * word + low) * words + at]
        below[_CANDIDATES * words + at] = here[_CANDIDATES * words + at] & neighbours
        below[_EXCLUDED * words + at] = here[_EXCLUDED * words + at] & neighbours
        count += _count_bits(below[_CANDIDATES * words + at])
        excluded |= below[_EXCLUDED * words + at]
    for kind in range(_ROWS):
        here[kind * words + word] ^= 1 << low
    return 64 * word + low, count, excluded != 0


@subroutine
def _keep_if_maximal(graph: Adjacency, rank: Int32Array, search: _Search, size: int) -> None:
    """No later neighbour of the root extends the clique, but an earlier one might."""
    root, counts = search.clique[0], search.counts
    for u in graph.targets[graph.offsets[root] : graph.offsets[root + 1]]:
        if rank[u] < rank[root]:
            joined = 1
            while joined < size and find_arc(graph, u, search.clique[size - joined]) >= 0:
                joined += 1
            if joined == size:
                return
    for index in range(size):
        search.members[counts.members + index] = search.clique[index]
    search.sizes[counts.cliques] = size
    counts.cliques, counts.members = counts.cliques + 1, counts.members + size


@subroutine
def _search_root(
    graph: Adjacency, rank: Int32Array, own: Int32Array, k: int, search: _Search, progress: Progress
) -> None:
    words, depth = (len(own) + 63) >> 6, 0
    steps, most = _STEPS_PER_CANDIDATE * len(own), search.counts.cliques + MOST_CLIQUES
    for word in range(words):
        search.stack[_CANDIDATES * words + word] = shift_right(
            -1, max(64 * word + 64 - len(own), 0)
        )
        search.stack[_EXCLUDED * words + word] = 0
    _choose_branches(search, 0, words, len(own))
    while depth >= 0 and not stopped(progress):
        bit, count, excluded = _descend(search, depth, words)
        if bit < 0:
            depth -= 1
            continue
        if not steps or search.counts.cliques == most:
            search.counts.cut_short += 1
            return
        search.clique[depth + 1], steps = own[bit], steps - 1
        if depth + 2 + count <= k:
            continue
        if count:
            depth += 1
            _choose_branches(search, depth, words, count)
        elif not excluded:
            _keep_if_maximal(graph, rank, search, depth + 2)


@kernel
def list_cliques(
    graph: Adjacency, oriented: _Oriented, first: int, k: int, search: _Search, progress: Progress
) -> None:
    """Those of one batch of roots."""
    later = oriented.later
    for rank in range(first, min(first + _ROOTS_PER_BATCH, len(oriented.order))):
        own = later.members[later.offsets[rank] : later.offsets[rank + 1]]
        if len(own) >= k and not stopped(progress):
            search.clique[0] = oriented.order[rank]
            _link_candidates(later, oriented.rank, own, search)
            _search_root(graph, oriented.rank, own, k, search, progress)
        advance(progress, 1)


def _new_search(size: int, degeneracy: int, job: Job) -> _Search:
    new, words = job.memory.array, (degeneracy + 63) >> 6
    cliques = MOST_CLIQUES * min(_ROOTS_PER_BATCH, size)
    return _Search(
        new(size, np.int32, -1),
        new(degeneracy * words, np.int64, None),
        new(_ROWS * (degeneracy + 1) * words, np.int64, None),
        new(degeneracy + 1, np.int32, None),
        new(cliques, np.int32, None),
        new(cliques * (degeneracy + 1), np.int32, None),
        _Counts.new(),
    )


def maximal_cliques(graph: Adjacency, k: int, job: Job) -> Sets:
    size, new = len(graph.offsets) - 1, job.memory.array
    later = Sets(new(size + 1, np.int64), new(len(graph.targets) // 2, np.int32, None))
    oriented = _Oriented(new(size, np.int32, None), new(size, np.int32, None), later)
    job.call(orient, graph, max_queue.new_max_queue(size, None, job.memory), oriented, job.progress)
    degeneracy, free = int(np.diff(later.offsets).max(initial=0)), job.memory.free
    searches = [_new_search(size, degeneracy, job)]
    workers = min(job.threads, free // 2 // max(free - job.memory.free, 1))
    searches += [_new_search(size, degeneracy, job) for _ in range(1, workers)]

    def batch(worker: int, first: int) -> Sets:
        search = searches[worker]
        search.counts.cliques = search.counts.members = 0
        list_cliques(graph, oriented, first, k, search, job.progress)
        members = new(search.counts.members, np.int32, None)
        members[:] = search.members[: len(members)]
        return families.from_sizes(search.sizes[: search.counts.cliques], members)

    found = job.map(batch, range(0, size, _ROOTS_PER_BATCH), len(searches))
    job.figures["roots_cut_short"] = sum(int(each.counts.cut_short) for each in searches)
    return families.joined(found)
