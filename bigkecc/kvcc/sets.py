"""Families of vertex sets that may overlap, and their canonical order as `Components`."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bigkecc.runtime.arrays import Array, Int32Array, Int64Array
from bigkecc.runtime.budget import Budget
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import inline
from bigkecc.store.components import Components
from bigkecc.store.ids import VertexIds
from bigkecc.structures.adjacency import Adjacency

SORTING_BYTES = 28
"""Per member, while sets are sorted or selected."""


class Sets(NamedTuple):
    offsets: Int64Array
    members: Int32Array


@inline
def search(values: Int32Array, start: int, stop: int, wanted: int) -> int:
    """Where a value is in an ascending range, or -1."""
    while start < stop:
        middle = (start + stop) >> 1
        if values[middle] == wanted:
            return middle
        if values[middle] < wanted:
            start = middle + 1
        else:
            stop = middle
    return -1


@inline
def find_arc(graph: Adjacency, source: int, target: int) -> int:
    return search(graph.targets, graph.offsets[source], graph.offsets[source + 1], target)


def from_sizes(sizes: Array, members: Array) -> Sets:
    offsets = np.zeros(len(sizes) + 1, np.int64)
    np.cumsum(sizes, out=offsets[1:])
    return Sets(offsets, np.ascontiguousarray(members, np.int32))


def from_arrays(arrays: Sequence[Array]) -> Sets:
    sizes = np.fromiter(map(len, arrays), np.int64, len(arrays))
    return from_sizes(sizes, np.concatenate([np.empty(0, np.int32), *arrays]))


def to_arrays(sets: Sets) -> list[Int32Array]:
    return [sets.members[start:stop] for start, stop in pairwise(sets.offsets.tolist())]


def from_labels(label: Int32Array) -> Sets:
    """The vertices that share each label that is not negative."""
    members = np.flatnonzero(label >= 0).astype(np.int32)
    return grouped(label[members], members)


def joined(families: Sequence[Sets]) -> Sets:
    sizes = [np.empty(0, np.int64), *(np.diff(each.offsets) for each in families)]
    members = [np.empty(0, np.int32), *(each.members for each in families)]
    return from_sizes(np.concatenate(sizes), np.concatenate(members))


def owners(sets: Sets) -> Int32Array:
    """The set of each member."""
    return np.arange(len(sets.offsets) - 1, dtype=np.int32).repeat(np.diff(sets.offsets))


def grouped(labels: Array, members: Array) -> Sets:
    """For each label in use, in order: its distinct members, ascending."""
    rows = np.sort((labels.astype(np.int64) << 32) | members)
    rows = rows[np.diff(rows, prepend=-1) != 0]
    starts = np.flatnonzero(np.diff(rows >> 32, prepend=-1))
    return Sets(np.append(starts, len(rows)), rows.astype(np.int32))


def holders(sets: Sets, vertices: int) -> Sets:
    """For each vertex, the numbers of the sets that hold it, ascending."""
    order = np.argsort(sets.members, kind="stable")
    return from_sizes(np.bincount(sets.members, minlength=vertices), owners(sets)[order])


def selected(sets: Sets, numbers: Array) -> Sets:
    sizes = np.diff(sets.offsets)[numbers]
    rows = (sets.offsets[numbers] - (np.cumsum(sizes) - sizes)).repeat(sizes)
    rows += np.arange(len(rows))
    return from_sizes(sizes, sets.members[rows])


def booked(sets: Sets, memory: Budget) -> Sets:
    memory.attach(sets.members, sets.members.nbytes + sets.offsets.nbytes, "the components")
    return sets


def largest(sets: Sets) -> int:
    return int(np.diff(sets.offsets).max(initial=0))


def larger_than(sets: Sets, size: int) -> Sets:
    return selected(sets, np.flatnonzero(np.diff(sets.offsets) > size))


def each_sorted(sets: Sets, keys: Array) -> Sets:
    """Each set by ascending key: one per member, below 2^32."""
    order = np.argsort((owners(sets).astype(np.int64) << 32) | keys)
    return Sets(sets.offsets, sets.members[order])


def to_components(ids: VertexIds, sets: Sets, job: Job) -> Components:
    """Largest first, ties by the sorted lists of ids."""
    needed = 4 * ids.count + SORTING_BYTES * len(sets.members)
    with job.phase("collect", unit="vertices"), job.memory.reserve(needed, "sorting the result"):
        return Components(ids, *job.call(_in_canonical_order, ids, sets, job))


def _in_canonical_order(ids: VertexIds, sets: Sets, job: Job) -> Sets:
    places = ids.places(job)
    sets = each_sorted(sets, places[sets.members])
    sets = selected(sets, np.argsort(-np.diff(sets.offsets)))
    sizes = np.diff(sets.offsets)
    for first, stop in pairwise(np.flatnonzero(np.diff(sizes, prepend=-1, append=-1)).tolist()):
        if stop - first > 1:
            rows = sets.members[sets.offsets[first] : sets.offsets[stop]].reshape(stop - first, -1)
            # Big-endian rows compare as bytes the way they do as lists.
            keys = places[rows].astype(">u4").view(f"V{4 * rows.shape[1]}")
            rows[:] = rows[np.argsort(keys.ravel())]
    return sets
