"""Check all of a store: every checksum, and every invariant that kernels rely on.

Symmetry is checked in one pass and O(1) memory. Each arc adds a hash of its edge and capacity to a
sum if it points up, and subtracts it if it points down, so an unmatched arc leaves a remainder.
"""

import numpy as np

from bigkecc.formats.batch import MAX_TOTAL_CAPACITY
from bigkecc.runtime.arrays import Bytes, Int32Array, Int64Array
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import kernel
from bigkecc.store import store as layout
from bigkecc.store.group import damaged
from bigkecc.store.id_search import compare_text
from bigkecc.store.ids import VertexIds
from bigkecc.store.lists import Span, lists_bytes, open_lists
from bigkecc.store.store import Store
from bigkecc.structures import codec
from bigkecc.structures.adjacency import Adjacency, capacity, open_list
from bigkecc.structures.hashing import mix


@kernel
def audit_lists(
    graph: Adjacency, start: int, stop: int, vertices: int
) -> tuple[int, int, int, int, int]:
    """The first bad vertex or -1; the arcs, largest degree and strength, and symmetry remainder."""
    arcs = widest = strongest = remainder = 0
    room = len(graph.targets) - codec.BLOCK
    for v in range(start, stop):
        at, end = graph.offsets[v], graph.offsets[v + 1]
        if end > graph.offsets[stop] or not codec.is_well_formed(
            graph.data, at, end, graph.weighted, room
        ):
            return v, 0, 0, 0, 0
        degree, previous, strength = open_list(graph, v)[1], -1, 0
        for arc in range(degree):
            u, amount = graph.targets[arc], capacity(graph, arc)
            if (
                not previous < u < vertices
                or u == v
                or not 0 <= amount <= MAX_TOTAL_CAPACITY - strength
            ):
                return v, 0, 0, 0, 0
            hashed = mix(mix((min(u, v) << 32) | max(u, v)) + amount)
            remainder += hashed if u > v else -hashed
            previous, strength = u, strength + amount
        arcs, widest, strongest = arcs + degree, max(widest, degree), max(strongest, strength)
    return -1, arcs, widest, strongest, remainder


@kernel
def text_ascends(offsets: Int64Array, text: Bytes, order: Int32Array) -> bool:
    for row in range(1, len(order)):
        u, v = order[row - 1], order[row]
        if (
            compare_text(text, (offsets[u], offsets[u + 1]), text, (offsets[v], offsets[v + 1]))
            >= 0
        ):
            return False
    return True


def verify_ids(ids: VertexIds, job: Job) -> None:
    """Ids that ascend strictly along `id_order` are distinct, and make that a permutation."""
    group = ids.group
    data = group["ids"].check()
    bounds = group["id_offsets"].check() if ids.is_text else None
    if bounds is None:
        sound = len(data) == ids.count
    else:
        sound = len(bounds) == ids.count + 1 and bounds[0] == 0 and bounds[-1] == len(data)
        sound = sound and bool((bounds[1:] >= bounds[:-1]).all())
    last = np.empty(0, np.int32)
    for batch in ids.in_order(job):
        run, last = np.concatenate([last, batch]), batch[-1:]
        sound = sound and run.min(initial=0) >= 0 and run.max(initial=-1) < ids.count
        if sound and bounds is not None:
            sound = text_ascends(bounds, data, run)
        elif sound:
            sound = bool((data[run[1:]] > data[run[:-1]]).all())
        if not sound:
            raise damaged(group.path, "id_order does not list each id once, in ascending order")
    ids.release()


def _parts_are_sound(store: Store) -> bool:
    first, last = store.parts[0], store.parts[-1]
    steps = np.diff(store.parts[:, : layout.FIRST_ARC + 1], axis=0)
    return bool(
        (steps >= [1, 1, 0]).all()
        and first[layout.FIRST_VERTEX] == first[layout.FIRST_ARC] == 0 <= first[layout.FIRST_BYTE]
        and last[layout.FIRST_VERTEX] == store.num_vertices == store.ids.count
        and len(store.offsets.unchecked) == store.num_vertices + 1
        and last[layout.FIRST_BYTE] + codec.PADDING == store.adjacency.nbytes
        and store.num_arcs == store.num_edges * (1 if store.directed else 2)
        and 0 <= store.max_degree <= store.num_vertices
    )


def verify_store(store: Store, job: Job) -> None:
    """Raise a `StoreError` that names the first fault."""
    job.prepare(audit_lists, *([text_ascends] if store.ids.is_text else []))
    id_bytes = store.ids.nbytes + store.num_vertices
    if not _parts_are_sound(store):
        raise damaged(store.path, "the table of parts disagrees with the other arrays")
    job.memory.require(max(id_bytes, lists_bytes(store, streaming=True)), "verifying this store")
    with job.phase("checksums"):
        job.call(store.group.verify, job)
    with job.phase("ids"), job.memory.reserve(id_bytes, "verifying this store"):
        job.call(verify_ids, store.ids, job)

    def audit(_worker: int, graph: Adjacency, span: Span) -> int:
        total = 0
        for part in range(span.first_part, span.stop_part):
            row, after = store.parts[part : part + 2].tolist()
            start, stop = row[layout.FIRST_VERTEX], after[layout.FIRST_VERTEX]
            if graph.offsets[[start, stop]].tolist() != [
                row[layout.FIRST_BYTE],
                after[layout.FIRST_BYTE],
            ]:
                raise damaged(store.path, f"the offsets of part {part} are wrong")
            bad, *figures, remainder = audit_lists(graph, start, stop, store.num_vertices)
            if bad >= 0:
                raise damaged(store.path, f"part {part} has a malformed list, at position {bad}")
            arcs = after[layout.FIRST_ARC] - row[layout.FIRST_ARC]
            if figures != [arcs, row[layout.MAX_DEGREE], row[layout.MAX_STRENGTH]]:
                raise damaged(store.path, f"part {part} disagrees with the table of parts")
            total += remainder
        return total

    store.forget_checks()
    with open_lists(store, job, streaming=True) as lists, job.phase("lists", store.num_arcs):
        remainder = sum(lists.stream(audit))
    if remainder % 2**64 and not store.directed:
        raise damaged(store.path, "an edge is listed at one end only, or with two capacities")
    if store.adjacency.unchecked[-codec.PADDING :].any():
        raise damaged(store.path, "the padding after the last part of adjacency is not zero")
