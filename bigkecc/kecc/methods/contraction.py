"""The iterations, the supervertices and the stopping rule that both randomised methods share.

An iteration contracts edges in random order, and cuts off each supervertex whose degree falls
below k. It may miss a light cut but never makes a heavy one, so every iteration leaves a partition
that the kECCs refine. A piece rests once it has stayed whole for ln(n)^2 / 2 iterations. That rule
is only likely to be right, so one exact decomposition then confirms the pieces, or finishes them.
Akiba, Iwata and Yoshida, CIKM 2013, algorithms 1 and 2 and section 5.3.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bigkecc.kecc.methods import mas
from bigkecc.kecc.methods.decomposition import decompose
from bigkecc.kecc.methods.pieces import Remainder, count_arcs, cut, peel
from bigkecc.kecc.methods.request import Answer, Request
from bigkecc.runtime.arrays import Int32Array, Int64Array
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import inline, kernel, subroutine
from bigkecc.structures.adjacency import Adjacency, capacity

_LEAST_QUIET = 8


class Supervertices(NamedTuple):
    leader: Int32Array
    """Of each vertex; its complement, which is negative, once the supervertex is cut off."""
    ring: Int32Array
    """The next member, in a circle."""
    degree: Int64Array
    volume: Int64Array
    """The arcs of all members. The smaller side of a merge is the one that is read."""
    weak: Int32Array


Iteration = Callable[[Adjacency, Supervertices, Int64Array, int, Job], None]
"""Contracts these edges in order. An edge is its ends, in the two halves of a word."""


@inline
def leaders_of(state: Supervertices, edge: int) -> tuple[int, int]:
    """The larger and the smaller supervertex of an edge; -1 twice if it joins no two."""
    first, second = state.leader[edge >> 32], state.leader[edge & 0xFFFFFFFF]
    if first == second or first < 0 or second < 0:
        return -1, -1
    if state.volume[first] < state.volume[second]:
        first, second = second, first
    return int(first), int(second)


@inline
def _relabel(state: Supervertices, old: int, new: int) -> None:
    v = old
    while state.leader[v] == old:
        state.leader[v] = new
        v = state.ring[v]


@subroutine
def join(
    graph: Adjacency, state: Supervertices, large: int, small: int, between: int, k: int
) -> None:
    """Merge two supervertices; cut the result off if it is weak, and all that this weakens."""
    _relabel(state, small, large)
    state.ring[large], state.ring[small] = state.ring[small], state.ring[large]
    state.volume[large] += state.volume[small]
    state.degree[large] += state.degree[small] - 2 * between
    state.weak[0], top = large, int(state.degree[large] < k)
    while top:
        top -= 1
        v = gone = state.weak[top]
        _relabel(state, gone, ~gone)
        while state.degree[gone]:
            for arc in range(graph.offsets[v], graph.offsets[v + 1]):
                other = state.leader[graph.targets[arc]]
                if other >= 0 and state.degree[other] >= k:
                    state.degree[other] -= capacity(graph, arc)
                    if state.degree[other] < k:
                        state.weak[top] = other
                        top += 1
            v = state.ring[v]
            if v == gone:
                break


@kernel
def list_edges(graph: Adjacency, edges: Int64Array, amounts: Int64Array) -> None:
    filled = 0
    for v in range(len(graph.offsets) - 1):
        for arc in range(graph.offsets[v], graph.offsets[v + 1]):
            if graph.targets[arc] < v:
                edges[filled], amounts[filled] = v << 32 | graph.targets[arc], graph.capacities[arc]
                filled += 1


def _random_order(graph: Adjacency, random: np.random.Generator, job: Job) -> Int64Array:
    """The edges, each next one drawn in proportion to its capacity."""
    count = count_arcs(graph) // 2
    edges = job.memory.array(count, np.int64, None)
    amounts = job.memory.array(count, np.int64, None)
    job.call(list_edges, graph, edges, amounts)
    if amounts.max(initial=1) > 1:
        with job.memory.reserve(16 * count, "ordering the edges"):
            edges[:] = edges[np.argsort(random.exponential(size=count) / amounts)]
    else:
        random.shuffle(edges)
    return edges


def _run_iteration(
    graph: Adjacency, k: int, iterate: Iteration, random: np.random.Generator, job: Job
) -> Int32Array:
    size = len(graph.offsets) - 1
    with job.memory.reserve(20 * size, "the supervertices"):
        weak, own = np.zeros(size, np.int32), np.arange(size, dtype=np.int32)
        degree = peel(graph, weak, k, job)
        state = Supervertices(own, own.copy(), degree, np.diff(graph.offsets), weak)
        iterate(graph, state, _random_order(graph, random, job), k, job)
        job.advance(count_arcs(graph))
        return ~state.leader


def _confirm(graph: Adjacency, label: Int32Array, k: int, job: Job) -> Int32Array:
    """The kECCs inside the pieces at rest. Counts the pieces that were not kECCs already."""
    resting = Remainder(graph, k, job)
    cut(graph, label, job)
    resting.split(label.copy(), settled=label < 0)
    graph, vertices = resting.graph, resting.vertices
    exact, before = decompose(graph, k, mas.search_and_share, job)[0], label[vertices]
    whole = (exact >= 0) & (np.bincount(exact + 1)[exact + 1] == np.bincount(before)[before])
    job.figures["missed_pieces"] = len(np.unique(before[~whole]))
    label[vertices] = exact
    return label


def contract_repeatedly(graph: Adjacency, request: Request, iterate: Iteration, job: Job) -> Answer:
    remainder, random = Remainder(graph, request.k, job), np.random.default_rng(request.seed)
    enough = max(_LEAST_QUIET, math.ceil(math.log(len(remainder.vertices) + 1) ** 2 / 2))
    quiet = np.zeros(len(remainder.vertices), np.int32)
    done = last_cut = arcs = 0
    while len(remainder.vertices) and done != request.iterations:
        done, arcs = done + 1, arcs + count_arcs(remainder.graph)
        piece = _run_iteration(remainder.graph, request.k, iterate, random, job)
        broken = cut(remainder.graph, piece, job)
        quiet = np.where(broken, 0, quiet + 1)
        last_cut = done if broken.any() else last_cut
        if done in (1, last_cut) or quiet.max() >= enough:
            quiet = quiet[remainder.split(piece, settled=quiet >= enough)]
    job.figures.update(
        seed=request.seed, iterations=done, last_cut=last_cut, patience=enough, arcs_scanned=arcs
    )
    if len(remainder.vertices):
        return Answer(remainder.label, certain=False)
    label = remainder.label
    del remainder
    return Answer(_confirm(graph, label, request.k, job))
