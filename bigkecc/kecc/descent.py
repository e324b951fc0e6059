"""Find the kECCs for every k in one run, from the highest k down, keeping what is merged.

Each k adds the vertices of that core number. Most join a set at once, so the graph that is solved
for k has only the few edges that no higher k could place. The order of merging gives the nesting.
"""

import contextlib

import numpy as np

from bigkecc.kecc import auto, contracted
from bigkecc.kecc.contracted import Contracted
from bigkecc.kecc.level_table import Levels
from bigkecc.kecc.supervertices import Supervertices
from bigkecc.kecc.tiers import Tiers
from bigkecc.runtime.arrays import Array, Int32Array, Int64Array
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import kernel
from bigkecc.runtime.pulse import Pulse, stopped
from bigkecc.store.lists import open_lists
from bigkecc.store.store import Store

_LARGE_SHELL = 4
"""A shell that adds more than this fraction of all edges is solved on the store, without a copy."""


@kernel
def walk_lines(merged: Supervertices, place: Int32Array, gaps: Int64Array, pulse: Pulse) -> None:
    at = 0
    for leader in range(len(place)):
        v = leader
        while merged.sets[leader] < 0 and not stopped(pulse):
            v = merged.after[v]
            place[v], gaps[at] = at, merged.gap[v]
            at += 1
            if v == leader:
                break


def suits(store: Store, tiers: Tiers) -> bool:
    """Whether there are few enough k to visit each, as there always are without capacities."""
    return int(tiers.cores.max(initial=0)) ** 2 <= store.num_arcs


def _merge_all_levels(store: Store, tiers: Tiers, graph: Contracted, job: Job) -> Array | None:
    """Gives `Levels.core_figures`, or None if the edges did not fit."""
    figures, tier = np.zeros((len(tiers.cores), 3), np.int64), 0
    large = max(store.num_edges // _LARGE_SHELL, job.limits.batch_rows)
    with contextlib.ExitStack() as opened:
        lists = opened.enter_context(open_lists(store, job, spare=graph.spare))
        for k in range(int(tiers.cores.max(initial=0)), 0, -1):
            grows = tier < len(tiers.cores) and tiers.cores[tier] == k
            shell = tiers.members[tiers.starts[tier] : tiers.starts[tier + grows]]
            taken = graph.gather(lists, shell, k, int(graph.edges.size[0]) + large)
            if taken < len(shell):
                opened.close()
                if auto.fallback_bytes(store, k) > job.memory.free:
                    return None
                job.prepare(*auto.auto_kernels(k))
                graph.merge_labels(auto.kecc_labels(store, k, job), k)
                graph.drop_inner_edges()
                lists = opened.enter_context(open_lists(store, job, spare=graph.spare))
                if taken + graph.gather(lists, shell[taken:], k) < len(shell):
                    return None
            elif not graph.merge_components(k):
                return None
            if grows:
                (joins, largest), vertices = graph.merged.figures, tiers.starts[tier + 1]
                figures[tier], tier = (vertices - joins, vertices, largest), tier + 1
    return figures


def descend(store: Store, tiers: Tiers, job: Job) -> Levels | None:
    """None if the edges between the sets outgrow the memory budget."""
    vertices = store.num_vertices
    job.prepare(*contracted.KERNELS, walk_lines)
    if (room := contracted.edge_room(store, vertices, True, job)) <= 0:
        return None
    graph = Contracted(vertices, True, room, job)
    with job.phase("levels", vertices, "vertices"):
        figures = job.call(_merge_all_levels, store, tiers, graph, job)
        if figures is None:
            return None
        merged = graph.merged
        del graph
        gaps = job.memory.array(vertices, np.int64, None)
        job.call(walk_lines, merged, merged.connected, gaps, job.pulse)
    return Levels(merged.connected, gaps[:-1], tiers.cores, figures)
