"""`kecc`, as users call it."""

from typing import Unpack

from bigkecc.kecc.default.labels import kecc_labels, labels_bytes, labels_kernels
from bigkecc.runtime.errors import UsageError
from bigkecc.runtime.job import JobOptions, start_job, whole_number
from bigkecc.store import components
from bigkecc.store.components import Components, components_from_labels
from bigkecc.store.graph import Graph, store_of
from bigkecc.store.results import writing_bytes

_RANDOMISED = ("random", "random-flat")
_METHODS = ("auto", *_RANDOMISED, "mas", "merge-split", "mincut", "local")


def check_method(method: str, seed: int | None, iterations: int | None) -> None:
    """Refuse an unknown method, and options that it would ignore."""
    if method not in _METHODS:
        raise UsageError(f"unknown method {method!r}; choose from {', '.join(_METHODS)}")
    for name, value, least in (("seed", seed, 0), ("iterations", iterations, 1)):
        if value is not None:
            whole_number(name, value, least)
            if method not in _RANDOMISED:
                raise UsageError(f"--{name} is for the methods random and random-flat only")


def kecc(
    graph: Graph,
    k: float,
    *,
    method: str = "auto",
    seed: int | None = None,
    iterations: int | None = None,
    scheduler: str | None = None,
    **options: Unpack[JobOptions],
) -> Components:
    """The maximal vertex sets whose induced subgraph stays connected when any k-1 edges go.

    With capacities, every cut of the subgraph has capacity k or more. NetworkX calls these sets
    `k_edge_subgraphs`; its `k_edge_components` may use paths that leave the set. In a directed
    graph, a set must stay strongly connected.

    `method` may name a published algorithm: "random", "random-flat", "mas", "merge-split", "mincut"
    or "local". All give the same sets, unless `iterations` stops one of the first two early: the
    sets may then be too large, and the result's `certain` is False. They also take a `seed`.

    `scheduler` is the address of a Dask cluster, whose workers then solve the default method's
    regions. They must see the store under the same path.

    >>> import bigkecc
    >>> triangles = [(1, 2), (2, 3), (3, 1), (3, 4), (4, 5), (5, 6), (6, 4)]
    >>> bigkecc.kecc(bigkecc.from_edges(triangles), k=2).to_sets()
    [{1, 2, 3}, {4, 5, 6}]
    >>> one_way = bigkecc.from_edges(triangles, directed=True)
    >>> bigkecc.kecc(one_way, k=1, method="local").to_sets()
    [{1, 2, 3}, {4, 5, 6}]
    """
    check_method(method, seed, iterations)
    store = store_of(graph, None if method in ("auto", "local") else f"method {method}")
    threshold = store.units.threshold(k)
    with start_job(scheduler, **options) as job:
        if method != "auto" or store.directed:
            if job.remote:
                raise UsageError("only the default method runs on workers; leave out --scheduler")
            from bigkecc.kecc.methods.run import Request, run_method

            request = Request(threshold, store.directed, int(seed or 0), iterations)
            return run_method(store, "local" if method == "auto" else method, request, job)
        job.prepare(*labels_kernels(store, threshold), components)
        writing = 4 * store.strong_prefix(threshold) + writing_bytes(store.ids)
        least, most = labels_bytes(store, threshold)
        purpose = f"the kECCs of {store.num_vertices:,} vertices"
        job.expect(max(least, writing), most, purpose)
        label = job.call(kecc_labels, store, threshold, job, True)
        return components_from_labels(store.ids, label, job)
