"""Sets of vertices in their one canonical order: largest first, ties by smallest id."""

import operator
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from bigkecc.formats.batch import IdColumn
from bigkecc.runtime.arrays import Array, Int32Array, Int64Array
from bigkecc.runtime.casts import arc_index, vertex_index
from bigkecc.runtime.intrinsics import prefetch
from bigkecc.runtime.job import Job, start_job
from bigkecc.runtime.kernel import kernel
from bigkecc.store.ids import VertexIds, is_single
from bigkecc.store.results import Table


class Components(Table):
    """Components, numbered from 0. Indexing and iterating give arrays of ascending ids.

    >>> import bigkecc
    >>> graph = bigkecc.from_edges([(1, 2), (2, 3), (3, 1), (3, 4)])
    >>> parts = bigkecc.kecc(graph, k=2)
    >>> len(parts), parts[0], parts.sizes
    (1, array([1, 2, 3]), array([3]))
    >>> parts.component_of(2), parts.component_of(4), parts.to_sets()
    (0, None, [{1, 2, 3}])
    """

    _names = ("vertex", "component")

    certain = True
    """False if a randomised method stopped before it could be sure that no set splits further."""

    def __init__(self, ids: VertexIds, offsets: Int64Array, members: Int32Array) -> None:
        self._ids, self._offsets, self._members = ids, offsets, members
        self._first_component: Int32Array | None = None

    @property
    def sizes(self) -> Int64Array:
        """The number of vertices in each component."""
        return np.diff(self._offsets)

    def component_of(self, vertex: Any) -> Any:
        """The number of the (first) component that holds a vertex, or None.

        Given an array of ids, gives an array, with -1 for none.
        """
        if self._first_component is None:
            first = np.full(self._ids.count, len(self), np.int32)
            np.minimum.at(
                first, self._members, np.arange(len(self), dtype=np.int32).repeat(self.sizes)
            )
            first[first == len(self)] = -1
            self._first_component = first
        if not is_single(vertex):
            return self._first_component[self._ids.vertices(vertex)].astype(np.int64)
        number = int(self._first_component[self._ids.vertex(vertex)])
        return number if number >= 0 else None

    def to_sets(self) -> list[set[Any]]:
        """The components as Python sets of ids."""
        return [set(component.tolist()) for component in self]

    def with_singletons(self) -> Table:
        """The table, where each vertex that is in no component has a number of its own.

        Those come after the others, by ascending id.

        >>> import bigkecc
        >>> parts = bigkecc.kecc(bigkecc.from_edges([(1, 2), (2, 3), (3, 1), (3, 4)]), k=2)
        >>> parts.with_singletons().to_arrow().to_pydict()
        {'vertex': [1, 2, 3, 4], 'component': [0, 0, 0, 1]}
        """
        from bigkecc.store.singletons import WithSingletons

        with start_job() as job:
            return WithSingletons(self, job)

    def __len__(self) -> int:
        return len(self._offsets) - 1

    def __getitem__(self, number: int | slice) -> Any:
        if isinstance(number, slice):
            return [self[each] for each in range(len(self))[number]]
        if not -len(self) <= operator.index(number) < len(self):
            raise IndexError(f"there is no component {number} among {len(self)}")
        start, stop = self._offsets[number % len(self) :][:2]
        return self._ids.values(self._members[start:stop])

    def __iter__(self) -> Iterator[Array]:
        return (self[number] for number in range(len(self)))

    def __repr__(self) -> str:
        largest = f", the largest of {self._offsets[1]:,} vertices" if len(self) else ""
        return f"<Components: {len(self):,}{largest}>"

    def _row_count(self) -> int:
        return len(self._members)

    def _batches(self, job: Job) -> Iterator[list[IdColumn]]:
        for rows in self._slices(job):
            numbers = np.searchsorted(self._offsets, np.arange(rows.start, rows.stop), "right") - 1
            yield [self._ids.take(self._members[rows]), numbers]


_PER_WORD, _PICKED = 32, 256


class _Layout(NamedTuple):
    offsets: Int64Array
    cursor: Int32Array
    """By label: the next place in `members`; before its first vertex, -2 - its size's first number;
    -1 for no component."""
    taken: Int32Array
    """By a size's first component: how many of that size have been placed."""
    members: Int32Array
    marks: Int64Array
    """Two bits by vertex, which stay in the cache where labels would not: 0 outside components,
    2 in the largest, else 1."""
    largest: int
    """Its label, unless another is as large."""
    picked: Int32Array


@kernel
def count_labels(label: Int32Array, sizes: Int32Array) -> None:
    run, length = -1, 0
    for v in range(len(label) + 1):
        if v == len(label) or label[v] != run:
            if run >= 0:
                sizes[run] += length
            run, length = label[v] if v < len(label) else -1, 0
        length += 1


@kernel
def mark_members(label: Int32Array, layout: _Layout) -> None:
    for word in range(len(label) // _PER_WORD + 1):
        marks = 0
        for place, own in enumerate(label[word * _PER_WORD :][:_PER_WORD]):
            is_member = (own >= 0) & (layout.cursor[vertex_index(max(own, 0))] != -1)
            marks |= (is_member + (own == layout.largest)) << 2 * place
        layout.marks[word] = marks


@kernel
def place_members(by_id: Int32Array, label: Int32Array, layout: _Layout, placed: int) -> int:
    """Visiting by id sorts each component, and meets those of one size in their final order.

    Gives how many of the largest are `placed` now. The others go a few at a time and in stages,
    each of which starts to load what the next one needs.
    """
    cursor, members, picked = layout.cursor, layout.members, layout.picked
    for start in range(0, len(by_id), len(picked)):
        few, count = by_id[start:][: len(picked)], 0
        for v in few:
            prefetch(layout.marks, v // _PER_WORD)
        for v in few:
            mark = layout.marks[vertex_index(v) // _PER_WORD] >> 2 * (v % _PER_WORD) & 3
            if mark == 2:
                members[arc_index(placed)], placed = v, placed + 1
            elif mark:
                picked[arc_index(count)], count = v, count + 1
                prefetch(label, v)
        for v in picked[:count]:
            prefetch(cursor, label[vertex_index(v)])
        for v in picked[:count]:
            prefetch(members, cursor[vertex_index(label[vertex_index(v)])])
        for v in picked[:count]:
            own = vertex_index(label[vertex_index(v)])
            at = cursor[own]
            if at < -1:
                first = -2 - at
                at = layout.offsets[first + layout.taken[first]]
                layout.taken[first] += 1
            members[arc_index(at)], cursor[own] = v, at + 1
    return placed


def components_from_labels(ids: VertexIds, label: Int32Array, job: Job) -> Components:
    """The sets of two or more vertices that share a label. Negative labels are in no set.

    `label` may stop short of the last vertex. Takes up to 8 bytes a vertex and 48 a component.
    """
    with job.phase("collect", unit="vertices"):
        return job.call(_from_labels, ids, label, job)


def _from_labels(ids: VertexIds, label: Int32Array, job: Job) -> Components:
    new = job.memory.array
    cursor = new(int(label.max(initial=-1)) + 1, np.int32)
    count_labels(label, cursor)
    shared = np.flatnonzero(cursor > 1)
    with job.memory.reserve(36 * len(shared), "numbering the components"):
        negated = -cursor[shared]
        ranked = np.sort(negated)
        firsts = np.flatnonzero(np.diff(ranked, prepend=np.int32(0)))
        cursor[:] = -1
        cursor[shared] = (-2 - firsts)[ranked[firsts].searchsorted(negated)]
        offsets = new(len(shared) + 1, np.int64)
        np.cumsum(-ranked, out=offsets[1:])
    members = new(offsets[-1], np.int32, None)
    if len(shared):
        taken, marks = new(len(shared), np.int32), new(ids.count // _PER_WORD + 1, np.int64)
        is_tied = len(ranked) > 1 and ranked[0] == ranked[1]
        largest, placed = len(cursor) if is_tied else int(shared[negated.argmin()]), 0
        layout = _Layout(offsets, cursor, taken, members, marks, largest, new(_PICKED, np.int32))
        mark_members(label, layout)
        for batch in ids.in_order(job):
            placed = place_members(batch, label, layout, placed)
    return Components(ids, offsets, members)
