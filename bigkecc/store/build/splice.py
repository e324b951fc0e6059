"""Write a store with the edges of a much smaller one, in one pass over its lists.

The old vertices keep their numbers and the new ones follow, so no old id is hashed and no old arc
is sorted: each part is decoded, has its new arcs put in their places, and is encoded again.
"""

import bisect
import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from bigkecc.formats import id_columns
from bigkecc.formats.batch import MAX_VERTICES
from bigkecc.runtime import files
from bigkecc.runtime.arrays import Array, Int32Array, Int64Array
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import kernel
from bigkecc.runtime.sizes import MIB
from bigkecc.store import arcs
from bigkecc.store.build.assemble import write_lists
from bigkecc.store.build.encode import Encoded, Rows, collapse_sorted, encode_rows
from bigkecc.store.build.intake import check_capacity, exact_sum
from bigkecc.store.group_writer import GroupWriter
from bigkecc.store.ids import VertexIds, write_ids
from bigkecc.store.lists import Span, lists_bytes, open_lists
from bigkecc.store.results import id_batch_bytes
from bigkecc.store.store import FIRST_ARC, FIRST_VERTEX, GRAPH, Store
from bigkecc.structures.adjacency import Adjacency, open_list
from bigkecc.structures.sorting import sort_keys

_BYTES_PER_ARC = 48


class _Arcs(NamedTuple):
    keys: Int64Array
    """Ascending, as `distribute` writes them."""
    capacities: Int64Array
    """Empty without capacities."""


@kernel
def list_arcs(graph: Adjacency, start: int, stop: int, into: _Arcs) -> None:
    """The arcs of these vertices, with sources counted from `start`."""
    count = 0
    for v in range(start, stop):
        for arc in range(open_list(graph, v)[1]):
            into.keys[count] = (v - start) << 32 | graph.targets[arc] << 1
            if graph.weighted:
                into.capacities[count] = graph.capacities[arc]
            count += 1


def _worker_bytes(base: Store, added: Store) -> int:
    largest = int(np.diff(base.parts[:, FIRST_ARC]).max(initial=0))
    return _BYTES_PER_ARC * (largest + added.num_arcs) + 2 * base.largest_part + 16 * MIB


def can_splice(base: Store, added: Store, job: Job) -> bool:
    """Whether the two have one kind of ids, and the smaller one's arcs fit in the budget."""
    vertices = base.num_vertices + added.num_vertices
    ids = id_batch_bytes(base.ids) + id_batch_bytes(added.ids) + 32 * added.num_vertices
    ids += 64 * base.num_vertices * (base.num_vertices <= job.limits.batch_rows)
    lists = 4 * vertices + _worker_bytes(base, added) + 16 * added.num_arcs
    lists += max(lists_bytes(each, streaming=True) for each in (base, added))
    fits = vertices <= MAX_VERTICES and max(ids, lists) + 4 * added.num_vertices <= job.memory.free
    return fits and base.ids.kind == added.ids.kind


def _number(base: VertexIds, added: VertexIds, job: Job) -> tuple[Int32Array, Int32Array]:
    """The number of each added vertex in the new store, and those that are new by ascending id."""
    number = job.memory.array(added.count, np.int32, None)
    for batch in added.in_order(job):
        number[batch] = base.find(added.take(batch))
    order = added.order.check()
    fresh = order[number[order] < 0]
    number[fresh] = np.arange(base.count, base.count + len(fresh))
    return number, fresh


def _merged_order(
    base: VertexIds, added: VertexIds, fresh: Int32Array, job: Job
) -> Iterator[Array]:
    import pyarrow as pa
    import pyarrow.compute as pc

    def id_of(ids: VertexIds, v: int) -> Any:
        return ids.values(np.array([v])).item()

    done = 0
    for batch in base.in_order(job):
        stop = bisect.bisect(fresh, id_of(base, batch[-1]), done, key=lambda v: id_of(added, v))
        if stop > done:
            both = map(id_columns.to_arrow, (base.take(batch), added.take(fresh[done:stop])))
            order: Array = np.from_dlpack(pc.array_sort_indices(pa.concat_arrays(list(both))))
            batch = np.concatenate([batch, base.count + np.arange(done, stop)])[order]
        yield batch
        done = stop
    yield base.count + np.arange(done, len(fresh))


def _write_ids(base: VertexIds, added: VertexIds, writer: GroupWriter, job: Job) -> Int32Array:
    number, fresh = _number(base, added, job)

    def pieces() -> Iterator[Any]:
        for at in range(0, base.count, step := base.batch_rows(job)):
            yield base.take(np.arange(at, min(at + step, base.count)))
            job.checkpoint()
        for at in range(0, len(fresh), step := added.batch_rows(job)):
            yield added.take(fresh[at : at + step])

    narrow = all(ids.group["ids"].unchecked.dtype == np.int32 for ids in (base, added))
    write_ids(writer, "id", "int32" if narrow else base.kind, pieces())
    writer.write_pieces("id_order", np.int32, _merged_order(base, added, fresh, job))
    base.release()
    added.release()
    return number


def _sorted_arcs(added: Store, number: Int32Array, job: Job) -> _Arcs:
    size, at = added.num_arcs, 0
    new = _Arcs(*(job.memory.array(n, np.int64, None) for n in (size, size * added.weighted)))
    with open_lists(added, job, streaming=True) as lists:
        for batch in arcs.stream_edges(lists, job):
            ends = number[batch.sources].astype(np.int64), number[batch.targets].astype(np.int64)
            for sources, targets in (ends, ends[::-1])[: 2 - added.directed]:
                new.keys[at : at + len(sources)] = sources << 32 | targets << 1
                if added.weighted:
                    new.capacities[at : at + len(sources)] = batch.capacities
                at += len(sources)
    with job.memory.reserve(16 * size, "sorting the new arcs"):
        sort_keys(*new)
    return new


def _part_starts(degrees: Int32Array, job: Job) -> list[int]:
    """A part stays whole, as the region that it may be, until it is twice the usual size."""
    totals, starts = np.append(0, np.cumsum(degrees, dtype=np.int64)), [0]
    while (start := starts[-1]) < len(degrees):
        room = job.limits.part_arcs * (1 + (totals[-1] - totals[start] <= 2 * job.limits.part_arcs))
        starts.append(max(start + 1, int(totals.searchsorted(totals[start] + room, "right")) - 1))
    return starts


class _Splicer:
    def __init__(self, base: Store, new: _Arcs, job: Job) -> None:
        self._base, self._new, self._job = base, new, job
        self.capacities: list[int] = []

    def encode(self, old: _Arcs, start: int, stop: int) -> Encoded:
        """The vertices from `start` to `stop`, whose `old` arcs count their sources from 0."""
        weighted = self._base.weighted
        own = slice(*self._new.keys.searchsorted([start << 32, stop << 32]))
        keys = self._new.keys[own] - (start << 32)
        places = old.keys.searchsorted(keys)
        keys, capacities = np.insert(old.keys, places, keys), old.capacities
        if weighted:
            capacities = np.insert(capacities, places, self._new.capacities[own])
            self.capacities.append(exact_sum(capacities))
        rows = Rows(np.zeros(stop - start, np.int32), keys.view(np.int32), capacities)
        collapse_sorted(keys, 0, rows)
        return encode_rows(rows, _part_starts(rows.degrees, self._job), weighted, self._job)

    def _span(self, _worker: int, graph: Adjacency, span: Span) -> list[Encoded]:
        encoded = []
        for row, after in itertools.pairwise(
            self._base.parts[span.first_part : span.stop_part + 1]
        ):
            start, stop = int(row[FIRST_VERTEX]), int(after[FIRST_VERTEX])
            size = after[FIRST_ARC] - row[FIRST_ARC]
            old = _Arcs(np.empty(size, np.int64), np.empty(size * self._base.weighted, np.int64))
            list_arcs(graph, start, stop, old)
            piece = self.encode(old, start, stop)
            encoded.append(piece._replace(data=piece.data.copy()))
        return encoded

    def parts(self, vertices: int, each: int) -> Iterator[Encoded]:
        """All parts in order; a worker takes `each` bytes."""
        job = self._job
        workers = max(1, min(job.threads, job.memory.free // (2 * each)))
        with job.memory.reserve(workers * each, "adding the edges"):
            with open_lists(self._base, job, streaming=True) as lists:
                spans = lists.spans()
                for at in range(0, len(spans), workers):
                    yield from itertools.chain(*lists.stream(self._span, spans[at : at + workers]))
            none = _Arcs(np.empty(0, np.int64), np.empty(0, np.int64))
            for at in range(self._base.num_vertices, vertices, job.limits.part_vertices):
                yield job.call(self.encode, none, at, min(at + job.limits.part_vertices, vertices))


def splice(
    base: Store, added: Store, source: dict[str, Any], writer: GroupWriter, job: Job
) -> None:
    """Both have the same directions and units. `source` completes the record of what was read."""
    size = sum(each.group.nbytes for each in (base, added))
    files.require_disk(writer.draft, size, "the store")
    job.prepare(arcs, list_arcs)
    with job.phase("number"):
        with job.memory.reserve(id_batch_bytes(base.ids) + added.ids.nbytes, "the vertex ids"):
            number = job.call(_write_ids, base.ids, added.ids, writer, job)
        splicer = _Splicer(base, job.call(_sorted_arcs, added, number, job), job)
    vertices, sides = writer.entries["id_order"]["shape"][0], 2 - base.directed
    with job.phase("splice", base.num_arcs):
        edges = write_lists(splicer.parts(vertices, _worker_bytes(base, added)), writer) // sides
    check_capacity(sum(splicer.capacities) // sides, source["inputs"])
    read = added.group.header["source"]
    counts = {
        "rows": read["rows"] + base.num_edges,
        "duplicates": read["duplicates"] + base.num_edges + added.num_edges - edges,
    }
    kept = {"directed", "weighted", "weight_scale", "order"} & base.group.header.keys()
    facts = {"vertices": vertices, "edges": edges, "source": read | source | counts}
    writer.finish(GRAPH, {name: base.group.header[name] for name in kept} | facts)
