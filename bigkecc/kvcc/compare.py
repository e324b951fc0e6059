"""How alike two families of vertex sets are, by the two measures of RIPPLE (2024).

Two vertices are together in both families exactly if some intersection of a set from each holds
them, so both measures come from those intersections. Pairs are counted, never listed.
"""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, Unpack

import numpy as np

from bigkecc.formats import id_columns
from bigkecc.formats.clusters.options import cluster_options
from bigkecc.formats.options import ReadOptions
from bigkecc.kvcc import sets as families
from bigkecc.kvcc.sets import Sets, search
from bigkecc.runtime.arrays import Array, Bytes, Int32Array
from bigkecc.runtime.budget import Booking
from bigkecc.runtime.errors import UsageError
from bigkecc.runtime.job import Job, JobOptions, start_job
from bigkecc.runtime.kernel import kernel
from bigkecc.runtime.progress import Progress, stopped
from bigkecc.store.components import Components

_ROW_BYTES = 128
_PURPOSE = "comparing the results"


class Similarity(NamedTuple):
    """Both measures run from 0 to 1, which they reach for equal results."""

    cross_common_fraction: float
    jaccard_index: float


@kernel
def count_pairs(
    sets: Sets, holders: Sets, counted: Bytes, seen: Int32Array, progress: Progress
) -> int:
    """The pairs of a counted vertex and one that shares a set with it.

    A vertex's largest set needs no scan.
    """
    partners = 0
    for v in range(len(seen)):
        own = holders.members[holders.offsets[v] : holders.offsets[v + 1]]
        if not counted[v] or stopped(progress):
            continue
        start = stop = 0
        for number in own:
            if sets.offsets[number + 1] - sets.offsets[number] > stop - start:
                start, stop = sets.offsets[number], sets.offsets[number + 1]
        partners += stop - start - 1
        for number in own:
            if sets.offsets[number] != start:
                for u in sets.members[sets.offsets[number] : sets.offsets[number + 1]]:
                    partners += seen[u] != v and search(sets.members, start, stop, u) < 0
                    seen[u] = v
    return partners


def _is_collection(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)


def _codes(texts: list[Any]) -> Array:
    """Number the distinct strings of some columns."""
    import pyarrow as pa

    coded = pa.concat_arrays([id_columns.text_from([]), *texts]).dictionary_encode().indices
    return np.frombuffer(coded.buffers()[1] or b"", np.int32, len(coded))


def _read(result: Any, options: ReadOptions, job: Job) -> tuple[Array, list[Any]]:
    """Each row's set, and its id as text: an integer and its decimal text are one id."""
    from bigkecc.formats.clusters.read import ClusterReader, is_path, is_table

    if is_path(result) or is_table(result):
        ids, labels, booking, rows = [], [], Booking(job.memory, _PURPOSE), 0
        for batch in ClusterReader(options, None, job, spare_results=True).batches(result):
            rows += len(batch[0])
            booking.resize(_ROW_BYTES * rows)
            ids.append(id_columns.as_text(batch[0]))
            labels.append(id_columns.as_text(batch[1]))
        return _codes(labels), ids
    if isinstance(result, Components):
        sizes, text = result.sizes, id_columns.as_text(result._ids.take(result._members))
    else:
        sets: list[Any] = list(result) if _is_collection(result) else [None]
        if not all(map(_is_collection, sets)):
            raise UsageError(
                "compare takes Components, paths of vertex,component tables, "
                "or collections of ids such as [{1, 2, 3}, {4, 5}]"
            )
        lists = [[str(id_) for id_ in each] for each in sets]
        sizes = np.array([len(each) for each in lists], np.int64)
        text = id_columns.text_from([id_ for each in lists for id_ in each])
    return np.arange(len(sizes)).repeat(sizes), [text]


def _measure(first: Sets, second: Sets, vertices: int, job: Job) -> Similarity:
    counted = np.zeros(vertices, np.uint8)
    counted[np.intersect1d(first.members, second.members)] = 1

    def pairs(sets: Sets) -> int:
        seen = np.full(vertices, -1, np.int32)
        return count_pairs(sets, families.holders(sets, vertices), counted, seen, job.progress)

    holders = families.holders(second, vertices)
    repeats = np.diff(holders.offsets)[first.members]
    with job.memory.reserve(_ROW_BYTES * int(repeats.sum()), _PURPOSE):
        keys = families.owners(first).astype(np.int64).repeat(repeats) << 32
        keys |= families.selected(holders, first.members).members
        meetings, labels, sizes = np.unique(keys, return_inverse=True, return_counts=True)
        both = pairs(families.grouped(labels, first.members.repeat(repeats)))
    common = 0
    for sets, numbers in ((first, meetings >> 32), (second, meetings & 0xFFFFFFFF)):
        best = np.zeros(len(sets.offsets), np.int64)
        np.maximum.at(best, numbers, sizes)
        common += int(best.sum())
    members, either = len(first.members) + len(second.members), pairs(first) + pairs(second) - both
    fraction = common / members if members else 1.0
    return Similarity(fraction, both / either if either else float(fraction == 1))


def compare(
    first: Any, second: Any, *, cluster_columns: Any = None, **options: Unpack[JobOptions]
) -> Similarity:
    """How alike two results are: `Components`, `vertex,component` tables or collections of ids.

    The *cross common fraction* matches each set of either result with the set of the other that
    shares most with it, and divides the shared vertices by all members. The *Jaccard index* divides
    the vertex pairs that share a set in both results by those that do in either. As in the
    published figures, pairs are counted from the vertices that both results hold, so only the
    first measure notices a set that is missing altogether.

    `cluster_columns` names the two columns of both tables, as for `refine`. A `vertex,component`
    table that lacks those names is read as it is.

    >>> import bigkecc
    >>> bigkecc.compare([{1, 2, 3, 4, 5}], [{1, 2, 3}])
    Similarity(cross_common_fraction=0.75, jaccard_index=0.5)
    """
    reading = cluster_options(cluster_columns)
    with start_job(**options) as job:
        job.prepare(count_pairs)
        with job.phase("read", unit="B"):
            (ours, our_ids), (theirs, their_ids) = (
                job.call(_read, r, reading, job) for r in (first, second)
            )
        rows = len(ours) + len(theirs)
        with job.memory.reserve(_ROW_BYTES * rows, _PURPOSE), job.phase("compare", unit="rows"):
            codes = job.call(_codes, our_ids + their_ids)
            return job.call(
                _measure,
                job.call(families.grouped, ours, codes[: len(ours)]),
                job.call(families.grouped, theirs, codes[len(ours) :]),
                int(codes.max(initial=-1)) + 1,
                job,
            )
