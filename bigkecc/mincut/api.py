"""`min_cut` and `all_min_cuts`, as users call them."""

from collections.abc import Iterator
from typing import Any, Unpack

import numpy as np

from bigkecc.cuttree.cut import Cut
from bigkecc.cuttree.tree import two_vertices
from bigkecc.kecc.default.pipeline import pipeline_bytes
from bigkecc.mincut.between import between_bytes, pair_cut, set_cut
from bigkecc.mincut.cactus import Cactus, cactus_bytes
from bigkecc.mincut.disconnected import Unions
from bigkecc.mincut.global_cut import GLOBAL_CUT_BYTES, global_cut
from bigkecc.mincut.terminals import two_sets, wants_sets
from bigkecc.reduce.forest import COMPONENT_KERNELS, component_labels
from bigkecc.runtime.arrays import Bytes, Int32Array
from bigkecc.runtime.errors import InputError, UsageError
from bigkecc.runtime.job import Job, JobOptions, start_job
from bigkecc.store.graph import Graph, store_of
from bigkecc.store.lists import lists_bytes
from bigkecc.store.results import Result, writing_bytes
from bigkecc.store.store import Store


def _expect(store: Store, least: int, most: int, job: Job) -> None:
    size = store.num_vertices
    writing = 5 * size + writing_bytes(store.ids)
    job.expect(max(least, writing), most, f"a minimum cut of {size:,} vertices")


def _components_if_apart(store: Store, then: int, job: Job) -> Int32Array | None:
    """The first step of any global cut. `then` bytes may be needed once its value is known."""
    size = store.num_vertices
    if size < 2:
        raise InputError(f"a cut needs two or more vertices, and the graph has {size}")
    job.prepare(*COMPONENT_KERNELS)
    least = GLOBAL_CUT_BYTES * size + lists_bytes(store)
    _expect(store, least, max(size + pipeline_bytes(store, size)[1], then), job)
    label = component_labels(store, job)
    return label if label.any() else None


def _smaller_side_first(store: Store, value: int, side: Bytes) -> Cut:
    if 2 * np.count_nonzero(side) > len(side):
        side ^= 1
    return Cut(store.ids, store.units, value, side, store)


class MinCuts(Result):
    """All minimum cuts of a graph. Iterating gives each once, as a `Cut`, smaller side first."""

    def __init__(self, store: Store, value: int, cuts: Cactus | Unions) -> None:
        self._store, self._value, self._cuts = store, value, cuts

    @property
    def value(self) -> Any:
        """The value that they share."""
        return self._store.units.report(self._value)

    @property
    def count(self) -> int:
        """How many there are. For a graph of 65 or more components, that is too many for `len`."""
        return self._cuts.count

    def most_balanced(self) -> Cut:
        """One whose smaller side is the largest."""
        return _smaller_side_first(self._store, self._value, self._cuts.most_balanced())

    def __len__(self) -> int:
        return self.count

    def __bool__(self) -> bool:
        return True

    def __iter__(self) -> Iterator[Cut]:
        return (_smaller_side_first(self._store, self._value, side) for side in self._cuts.sides())

    def _describe_count(self) -> str:
        bits = self.count.bit_length()
        return f"{self.count:,}" if bits < 64 else f"2^{bits} - 1"

    def __repr__(self) -> str:
        return f"<MinCuts: {self._describe_count()} of value {self.value:,}>"


def all_min_cuts(
    graph: Graph, *, scheduler: str | None = None, **options: Unpack[JobOptions]
) -> MinCuts:
    """All minimum cuts of the whole graph: their `value`, their `count`, and an iterator.

    They are held as a cactus, in space linear in the vertices. For one of them see `min_cut`.
    `scheduler` is as for `kecc`.

    >>> import bigkecc
    >>> cuts = bigkecc.all_min_cuts(bigkecc.from_edges([(1, 2), (2, 3), (3, 4), (4, 1)]))
    >>> cuts, sorted(cut.sizes[0] for cut in cuts)
    (<MinCuts: 6 of value 2>, [1, 1, 1, 1, 2, 2])
    """
    store = store_of(graph, "mincut")
    with start_job(scheduler, **options) as job:
        if (label := _components_if_apart(store, cactus_bytes(store), job)) is not None:
            return MinCuts(store, 0, Unions(label, job))
        value = global_cut(store, job)[0]
        return MinCuts(store, value, Cactus(store, value, job))


def min_cut(
    graph: Graph,
    u: Any = None,
    v: Any = None,
    *,
    sources: Any = None,
    sinks: Any = None,
    balanced: bool = False,
    scheduler: str | None = None,
    **options: Unpack[JobOptions],
) -> Cut:
    """A minimum cut of the whole graph, between u and v, or between sources and sinks.

    Those are collections of ids, or files that list them. With `balanced`, the cut of the whole
    graph is one whose smaller side is the largest, and `scheduler` is as for `kecc`. For many
    pairs, see `cut_tree`.

    >>> import bigkecc
    >>> graph = bigkecc.from_edges([(1, 2), (2, 3), (3, 1), (3, 4), (4, 5)])
    >>> bigkecc.min_cut(graph, balanced=True), bigkecc.min_cut(graph, 1, 2).value
    (<Cut: value 1, between 2 and 3 vertices>, 2)
    >>> bigkecc.min_cut(graph, sources=[1, 5], sinks=[3]).sides
    (array([1, 5]), array([2, 3, 4]))
    """
    store = store_of(graph, "mincut")
    is_sets, is_pair = wants_sets(u, v, sources, sinks), u is not None or v is not None
    if balanced and (is_sets or is_pair):
        raise UsageError("a balanced cut is one of the whole graph, not one between vertices")
    with start_job(scheduler, **options) as job:
        if job.remote and (is_sets or is_pair):
            raise UsageError("only a cut of the whole graph runs on workers; leave out --scheduler")
        if is_sets:
            sets = two_sets(store.ids, sources, sinks, job)
            _expect(store, *between_bytes(store, sets=True), job)
            return Cut(store.ids, store.units, *set_cut(store, *sets, job), store)
        if is_pair:
            ends = two_vertices(store.ids, u, v)
            store.ids.release()
            _expect(store, *between_bytes(store, sets=False), job)
            return Cut(store.ids, store.units, *pair_cut(store, *ends, job), store)
        if balanced:
            return all_min_cuts(graph).most_balanced()
        if (label := _components_if_apart(store, 0, job)) is not None:
            return _smaller_side_first(store, 0, (label != 0).view(np.uint8))
        return _smaller_side_first(store, *global_cut(store, job))
