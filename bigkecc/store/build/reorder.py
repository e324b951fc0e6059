"""Last phase: renumber a finished store so that neighbours have nearby numbers.

Without hubs, the order of degree is as good as random, and every arc that a kernel follows is a
cache miss. So the vertices are put in regions, one a part. A hub goes where its neighbours are.
"""

import contextlib
import itertools
import shutil
import tempfile
from collections.abc import Generator

import numpy as np

from bigkecc.runtime import files, system
from bigkecc.runtime.arrays import Int32Array, Int64Array
from bigkecc.runtime.casts import arc_index, vertex_index
from bigkecc.runtime.intrinsics import prefetch
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import inline, kernel
from bigkecc.store.build import encode
from bigkecc.store.build.assemble import write_lists
from bigkecc.store.build.encode import Encoded, Rows, encode_rows
from bigkecc.store.build.plan import bytes_per_arc
from bigkecc.store.group import Group
from bigkecc.store.group_writer import GroupWriter
from bigkecc.store.ids import write_ids
from bigkecc.store.lists import lists_bytes, open_lists
from bigkecc.store.store import GRAPH, ORDER, Store
from bigkecc.structures import regions
from bigkecc.structures.adjacency import Adjacency, expect_list, list_length, open_list

_HUB_FACTOR = 8
"""A hub has this many times the mean degree."""
_AHEAD = 8
_INSERTIONS = 24
_PARTS_AT_ONCE = 4
"""For each thread."""


@kernel
def count_hub_arcs(graph: Adjacency, vertices: int, least: int) -> int:
    """The arcs of the first vertices, which have over `least` neighbours."""
    hubs = arcs = 0
    while hubs < vertices and list_length(graph, hubs) > least:
        hubs, arcs = hubs + 1, arcs + list_length(graph, hubs)
    return arcs


@inline
def _sort_list(targets: Int32Array, capacities: Int64Array) -> None:
    """Shell's sort, which on a short list is one pass of insertions."""
    gap = 1
    while _INSERTIONS * gap < len(targets):
        gap = 3 * gap + 1
    while gap:
        for first in range(gap, len(targets)):
            target, amount = targets[first], capacities[first] if len(capacities) else 0
            at = first
            while at >= gap and targets[arc_index(at - gap)] > target:
                targets[arc_index(at)] = targets[arc_index(at - gap)]
                if len(capacities):
                    capacities[arc_index(at)] = capacities[arc_index(at - gap)]
                at -= gap
            targets[arc_index(at)] = target
            if len(capacities):
                capacities[arc_index(at)] = amount
        gap //= 3


@kernel
def renumber_lists(graph: Adjacency, vertices: Int32Array, number: Int32Array, rows: Rows) -> None:
    count = 0
    for row in range(len(vertices)):
        if row + 2 * _AHEAD < len(vertices):
            prefetch(graph.offsets, vertices[row + 2 * _AHEAD])
            prefetch(number, vertices[row + 2 * _AHEAD])
            expect_list(graph, vertices[row + _AHEAD])
        rows.degrees[row] = length = open_list(graph, vertices[row])[1]
        targets, capacities = rows.targets[count:][:length], rows.capacities[count:][:length]
        for arc in range(length):
            targets[arc] = number[vertex_index(graph.targets[arc])]
        for arc in range(len(capacities)):
            capacities[arc] = graph.capacities[arc]
        _sort_list(targets, capacities)
        count += length


def needs_regions(store: Store, job: Job) -> bool:
    """False if regions would not help: the graph is one already, or hubs hold most of its arcs.

    Nor are they sought if the page cache cannot hold the store, since each list is read at random.
    """
    if store.directed or store.num_parts < 2 or store.adjacency.nbytes > system.free_memory():
        return False
    job.prepare(count_hub_arcs)
    with open_lists(store, job) as lists:
        least = _HUB_FACTOR * store.num_arcs // store.num_vertices
        arcs = job.call(count_hub_arcs, lists.graphs[0], store.num_vertices, least)
    return 2 * arcs < store.num_arcs


def _encoded_parts(
    store: Store, order: Int32Array, number: Int32Array, starts: list[int], job: Job
) -> Generator[Encoded, None, None]:
    most_arcs = max(job.limits.part_arcs, store.max_degree)
    each = (1 + _PARTS_AT_ONCE) * bytes_per_arc(store.weighted) * most_arcs
    workers = max(1, min(job.threads, job.memory.free // (2 * each)))

    def encode_part(worker: int, part: tuple[int, int]) -> Encoded:
        vertices = order[part[0] : part[1]]
        targets = np.empty(most_arcs, np.int32)
        capacities = np.empty(most_arcs * store.weighted, np.int64)
        rows = Rows(np.empty(len(vertices), np.int32), targets, capacities)
        renumber_lists(lists.graphs[worker], vertices, number, rows)
        encoded = encode_rows(rows, [0, len(vertices)], store.weighted, job)
        job.advance(encoded.arcs)
        return encoded

    with job.memory.reserve(workers * each, "renumbering"), open_lists(store, job) as lists:
        parts = itertools.pairwise(starts)
        while batch := list(itertools.islice(parts, _PARTS_AT_ONCE * workers)):
            yield from job.map(encode_part, batch, min(workers, lists.workers))


def _write_ids(
    store: Store, order: Int32Array, number: Int32Array, writer: GroupWriter, job: Job
) -> None:
    ids, step = store.ids, store.ids.batch_rows(job)
    with job.memory.reserve(ids.nbytes, "renumbering"):
        kind = "string" if ids.is_text else store.group["ids"].unchecked.dtype.name
        write_ids(
            writer,
            "id",
            kind,
            (ids.take(order[at : at + step]) for at in range(0, len(order), step)),
        )
        writer.write_pieces("id_order", np.int32, map(number.take, ids.in_order(job)))
        ids.release()


def _disk_bytes(store: Store) -> int:
    return sum(store.group[name].nbytes for name in store.group.arrays)


def _write_lists(store: Store, writer: GroupWriter, job: Job) -> tuple[Int32Array, Int32Array]:
    """Give the old number of each vertex, and the new."""
    files.require_disk(writer.draft.parent, _disk_bytes(store), "the store")
    job.prepare(renumber_lists, regions, encode)
    spare = regions.order_bytes(store.num_vertices, job)
    with job.phase("order", store.num_arcs), open_lists(store, job, spare=spare) as lists:
        lists.check_all()
        order, starts = regions.region_order(lists.graphs[0], store.num_vertices, job)
    number = regions.places(order, job)
    with (
        job.phase("renumber", store.num_arcs),
        contextlib.closing(_encoded_parts(store, order, number, starts, job)) as parts,
    ):
        write_lists(parts, writer)
    return order, number


def _finish(store: Store, writer: GroupWriter) -> None:
    header = {key: value for key, value in store.group.header.items() if key != "checksum"}
    writer.finish(GRAPH, header | {"order": ORDER, "weighted": store.weighted})


def write_in_regions(store: Store, writer: GroupWriter, job: Job) -> None:
    """Write the same graph, with all else that its group holds."""
    order, number = _write_lists(store, writer, job)
    with job.phase("renumber"):
        job.call(_write_ids, store, order, number, writer, job)
        for name in [name for name in store.group.arrays if name not in writer.entries]:
            writer.write(name, store.group[name].check())
    _finish(store, writer)


def would_help(store: Store, job: Job) -> bool:
    """Whether a store lacks the regions that it needs, and this job can afford a copy with them."""
    if store.is_ordered or store.num_parts <= 2 or job.remote:
        return False
    needed = regions.order_bytes(store.num_vertices, job) + lists_bytes(store)
    has_disk = 2 * _disk_bytes(store) < shutil.disk_usage(job.tmp or tempfile.gettempdir()).free
    return has_disk and 2 * needed < job.memory.free and needs_regions(store, job)


def scratch_in_regions(store: Store, job: Job, ids: Int32Array | None = None) -> Store:
    """A copy that lasts as long as the job. Its `id_order` has the new number of each vertex.

    `ids` are by the old number, and the last serves all later vertices too.
    """
    writer = GroupWriter(job.scratch() / "regions", job.limits.checksum_bytes)
    order, number = _write_lists(store, writer, job)
    writer.write("ids", order if ids is None else ids.take(order, mode="clip"))
    writer.write("id_order", number)
    _finish(store, writer)
    group = Group(writer.draft)
    group.temporary = True
    return Store(group)
