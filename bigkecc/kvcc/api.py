"""`kvcc`, `check_kvcc` and `min_vertex_cut`, as users call them."""

from typing import Any, Unpack

import numpy as np

from bigkecc.formats.clusters.options import ClusterOptions, cluster_options
from bigkecc.kecc.checker.verdict import Verdict
from bigkecc.kvcc import separator
from bigkecc.kvcc.checker import audit, check
from bigkecc.kvcc.default import pipeline
from bigkecc.kvcc.methods import bottom_up, expansion
from bigkecc.kvcc.sets import Sets, to_components
from bigkecc.mincut.terminals import two_sets, wants_sets
from bigkecc.runtime.arrays import Array
from bigkecc.runtime.errors import InputError, UsageError
from bigkecc.runtime.job import JobOptions, start_job, whole_number
from bigkecc.store.components import Components
from bigkecc.store.graph import Graph, store_of
from bigkecc.store.lists import lists_bytes
from bigkecc.store.vertex_sets import read_sets, reading_bytes

METHODS = ("exact", "ripple", "ripple-me", "bottom-up")


def expansion_rule(method: str, hops: int | None, scheduler: object = None) -> int | None:
    """How an approximate method grows its sets; None for the exact one."""
    if method not in METHODS:
        raise UsageError(f"unknown method {method!r}; choose from {', '.join(METHODS)}")
    if scheduler is not None and method != "exact":
        raise UsageError(f"the method {method} runs on one machine; leave out --scheduler")
    if method == "ripple-me":
        return 1 if hops is None else min(whole_number("hops", hops, 1), 1 << 31)
    if hops is not None:
        raise UsageError(f"hops is for the method ripple-me, not {method}")
    return {"ripple": expansion.RING, "bottom-up": expansion.SINGLE}.get(method)


def kvcc(
    graph: Graph,
    k: int,
    *,
    method: str = "exact",
    hops: int | None = None,
    scheduler: str | None = None,
    **options: Unpack[JobOptions],
) -> Components:
    """The maximal sets of more than k vertices that stay connected when any k-1 of them go.

    Two of them may share up to k-1 vertices. Capacities play no part. The methods `ripple`,
    `ripple-me` (which looks `hops` away, by default 1) and `bottom-up` are approximate: their sets
    are k-vertex-connected, but need not be maximal. For edge connectivity see `kecc`.
    With the address of a Dask `scheduler`, its workers share the kECCs of the exact method.

    >>> import bigkecc
    >>> bow_tie = bigkecc.from_edges([(1, 2), (2, 3), (3, 1), (3, 4), (4, 5), (5, 3)])
    >>> bigkecc.kvcc(bow_tie, k=2).to_sets()
    [{1, 2, 3}, {3, 4, 5}]
    """
    store = store_of(graph, "kvcc").without_capacities()
    k, rule = whole_number("k", k, 1), expansion_rule(method, hops, scheduler)
    with start_job(scheduler, **options) as job:
        if rule is None or k > store.max_degree:
            found = pipeline.exact_sets(store, k, job)
        else:
            job.prepare(*bottom_up.KERNELS)
            found = bottom_up.grown_sets(store, k, rule, job)
        return to_components(store.ids, found, job)


def check_kvcc(graph: Graph, result: Any, k: int, **options: Unpack[ClusterOptions]) -> Verdict:
    """Whether `result` is exactly the k-VCCs; if not, the first fault, with a witness.

    `result` is `Components`, a `vertex,component` table, or collections of ids. Beside the job's
    keywords, those of `refine` that describe a table's layout are taken.

    >>> import bigkecc
    >>> bow_tie = bigkecc.from_edges([(1, 2), (2, 3), (3, 1), (3, 4), (4, 5), (5, 3)])
    >>> verdict = bigkecc.check_kvcc(bow_tie, [{1, 2, 3, 4, 5}], k=2)
    >>> verdict.ok, verdict.separator.tolist()
    (False, [3])
    """
    store = store_of(graph, "check").without_capacities()
    k = whole_number("k", k, 1)
    given = dict[str, Any](options)
    running = {name: given.pop(name) for name in JobOptions.__annotations__ if name in given}
    reading = cluster_options(**given)
    with start_job(**running) as job:
        job.prepare(audit)
        size, purpose = store.num_vertices, f"a check of {store.num_vertices:,} vertices"
        most = max(reading_bytes(store, result, reading), check.judging_bytes(store, k))
        job.expect(audit.AUDIT_BYTES * size + lists_bytes(store), most, purpose)
        return check.judge(store, Sets(*read_sets(store, result, reading, job)), k, job)


def _adjacent_pair(graph: Graph, sources: Array, sinks: Array) -> tuple[Any, Any]:
    wanted = set(sinks.tolist())
    return next(
        (u, v) for u in sources.tolist() for v in graph.neighbors(u).tolist() if v in wanted
    )


def min_vertex_cut(
    graph: Graph,
    u: Any = None,
    v: Any = None,
    *,
    sources: Any = None,
    sinks: Any = None,
    **options: Unpack[JobOptions],
) -> Array:
    """The ascending ids of a smallest vertex set that disconnects the graph, or parts u from v.

    With `sources` and `sinks`, which are collections of ids or files that list them, it parts those
    and holds none of them. It is empty if they are apart already. Adjacent vertices and complete
    graphs have no such set, and raise `InputError`. Capacities play no part. For a cut of edges see
    `min_cut`.

    >>> import bigkecc
    >>> bow_tie = bigkecc.from_edges([(1, 2), (2, 3), (3, 1), (3, 4), (4, 5), (5, 3)])
    >>> bigkecc.min_vertex_cut(bow_tie), bigkecc.min_vertex_cut(bow_tie, 1, 5)
    (array([3]), array([3]))
    """
    store = store_of(graph, "mincut").without_capacities()
    is_sets = wants_sets(u, v, sources, sinks)
    if (u is None) != (v is None):
        raise UsageError("give two vertices, or none for a cut of the whole graph")
    with start_job(**options) as job:
        if u is None and not is_sets:
            if 2 * store.num_edges == store.num_vertices * (store.num_vertices - 1):
                raise InputError("the graph is complete, so no set of vertices disconnects it")
            return np.sort(store.ids.values(separator.smallest_separator(store, job)))
        if is_sets:
            first, second = two_sets(store.ids, sources, sinks, job)
        else:
            first, second = store.ids.vertices([u]), store.ids.vertices([v])
            if first[0] == second[0]:
                raise UsageError(f"give two different vertices, not {u!r} twice")
        if (cut := separator.separator_between(store, first, second, job)) is None:
            if is_sets:
                u, v = _adjacent_pair(graph, store.ids.values(first), store.ids.values(second))
            raise InputError(
                f"{u!r} and {v!r} are adjacent, so no set of vertices parts them; "
                "ask for a cut of edges instead"
            )
        return np.sort(store.ids.values(cut))
