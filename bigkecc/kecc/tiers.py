"""Vertices grouped by core number, and the pieces of the k-core for every k."""

from typing import NamedTuple

import numpy as np

from bigkecc.reduce.cores import compute_cores
from bigkecc.runtime.arrays import Array, Int32Array, Int64Array
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import kernel
from bigkecc.runtime.pulse import Pulse, advance, stopped
from bigkecc.store.lists import open_lists
from bigkecc.store.store import Store
from bigkecc.structures.adjacency import Adjacency, capacity, expect_targets, open_list
from bigkecc.structures.disjoint_sets import find, unite

_STEP = 1 << 18
_COUNTED = 1 << 16
_REPORT_VERTICES = 1 << 10


class Tiers(NamedTuple):
    cores: Int64Array
    """The distinct core numbers, falling."""
    tier: Int32Array
    """By vertex: the place of its core number in `cores`."""
    starts: Int64Array
    members: Int32Array
    """The vertices, tier by tier."""


@kernel
def list_members(tier: Int32Array, starts: Int64Array, members: Int32Array) -> None:
    for v in range(len(tier)):
        starts[tier[v]] += 1
    for index in range(1, len(starts)):
        starts[index] += starts[index - 1]
    for v in range(len(tier) - 1, -1, -1):
        starts[tier[v]] -= 1
        members[starts[tier[v]]] = v


@kernel
def grow_cores(
    graph: Adjacency,
    tiers: Tiers,
    sets: Int32Array,
    figures: tuple[Int64Array, Int64Array],
    pulse: Pulse,
) -> None:
    """Add the tiers one by one, and note the number of pieces and the largest after each."""
    pieces = largest = 0
    for tier in range(len(tiers.cores)):
        for index in range(tiers.starts[tier], tiers.starts[tier + 1]):
            v = tiers.members[index]
            leader, pieces = find(sets, v), pieces + 1
            start, stop = open_list(graph, v)
            expect_targets(graph, start, stop, sets)
            expect_targets(graph, start, stop, tiers.tier)
            for arc in range(start, stop):
                u = graph.targets[arc]
                if sets[u] != leader and tiers.tier[u] <= tier and capacity(graph, arc):
                    other = find(sets, u)
                    if other != leader:
                        leader, pieces = unite(sets, leader, other), pieces - 1
            largest = max(largest, -sets[leader])
            if index % _REPORT_VERTICES == 0:
                advance(pulse, _REPORT_VERTICES)
                if stopped(pulse):
                    return
        figures[0][tier], figures[1][tier] = pieces, largest


def find_tiers(store: Store, job: Job) -> Tiers:
    values = compute_cores(store, job)
    steps = [slice(start, start + _STEP) for start in range(0, len(values), _STEP)]

    def group() -> Tiers:
        tier = job.memory.array(len(values), np.int32, None)
        if values.max(initial=0) < _COUNTED:
            present = np.zeros(_COUNTED, bool)
            for step in steps:
                present[values[step]] = True
            rising, tier_of = (
                np.flatnonzero(present),
                (present.sum() - np.cumsum(present)).astype(np.int32),
            )
            for step in steps:
                tier[step] = tier_of.take(values[step])
        else:
            rising = np.unique(np.concatenate([np.unique(values[step]) for step in steps]))
            for step in steps:
                tier[step] = len(rising) - 1 - np.searchsorted(rising, values[step])
                job.checkpoint()
        starts, members = (
            np.zeros(len(rising) + 1, np.int64),
            job.memory.array(len(tier), np.int32, None),
        )
        list_members(tier, starts, members)
        return Tiers(np.array(rising[::-1], np.int64), tier, starts, members)

    with job.phase("tiers"):
        return job.call(group)


def core_figures(store: Store, tiers: Tiers, job: Job) -> Array:
    """By tier: how many pieces its core has, its vertices, and the size of the largest piece."""
    job.prepare(grow_cores)
    figures = np.zeros(len(tiers.cores), np.int64), np.zeros(len(tiers.cores), np.int64)
    sets = job.memory.array(store.num_vertices, np.int32, -1)
    with open_lists(store, job) as lists, job.phase("core pieces", store.num_vertices, "vertices"):
        job.call(grow_cores, lists.graphs[0], tiers, sets, figures, job.pulse)
    return np.column_stack([figures[0], tiers.starts[1:], figures[1]])
