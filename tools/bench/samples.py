"""Confirm results that are too large for a peer. Each function runs in a process of its own."""

import math
from typing import Any

_SETS, _LARGEST_SET, _PAIRS = 20, 20_000, 20
_CLUSTER = 4096


def same_tables(first: str, second: str) -> bool:
    import pyarrow.parquet as pq

    one, other = (pq.read_table(path).sort_by("vertex") for path in (first, second))
    return bool(one.equals(other))


def write_clusters(store: str, path: str) -> None:
    """Runs of vertices in the store's order: neighbours, but with borders that cut communities."""
    import numpy as np
    import pyarrow as pa
    import pyarrow.parquet as pq

    import bigkecc

    graph = bigkecc.open(store)
    places = np.arange(graph.num_vertices)
    table = pa.table({"vertex": graph._store.ids.values(places), "cluster": places // _CLUSTER})
    pq.write_table(table.sort_by("vertex"), path)


def _sample(table: str) -> tuple[list[Any], Any]:
    """Some sets of a vertex,component table, and the vertices of all."""
    import numpy as np
    import pyarrow.parquet as pq

    vertices, labels = (column.to_numpy() for column in pq.read_table(table).columns)
    small = np.flatnonzero(np.bincount(labels) <= _LARGEST_SET)
    chosen = np.random.default_rng(0).permutation(small)[:_SETS]
    return [vertices[labels == label] for label in chosen], vertices


def confirm_keccs(store: str, table: str, k: int) -> int:
    """`check` some sets, among those of their neighbours that are in none; give how many."""
    import numpy as np

    import bigkecc

    graph, (sets, covered) = bigkecc.open(store), _sample(table)
    members = np.concatenate(sets)
    near = np.unique(np.concatenate([graph.neighbors(v) for v in members.tolist()]))
    loose = near[~np.isin(near, covered)]
    verdict = bigkecc.check(graph.subgraph(np.concatenate([members, loose])), sets, k)
    if not verdict.ok:
        raise SystemExit(verdict.message)
    return len(sets)


def confirm_pieces(store: str, table: str) -> int:
    """`check` that some pieces have no cut of log10(n) or less; give how many."""
    import numpy as np

    import bigkecc

    sets = _sample(table)[0]
    graph = bigkecc.open(store).subgraph(np.concatenate(sets))
    for piece in sets:
        verdict = bigkecc.check(graph.subgraph(piece), [piece], int(math.log10(len(piece))) + 1)
        if not verdict.ok:
            raise SystemExit(verdict.message)
    return len(sets)


def write_level(hierarchy: str, k: int, path: str) -> None:
    import bigkecc

    bigkecc.open(hierarchy).components(k).write(path)


def confirm_pairs(store: str, tree: str) -> int:
    """Compare a tree with a flow for each of some pairs; give how many."""
    import numpy as np

    import bigkecc

    graph, cuts = bigkecc.open(store), bigkecc.open(tree)
    for u, v in np.random.default_rng(0).choice(graph.vertices, (_PAIRS, 2), False).tolist():
        if (flow := bigkecc.min_cut(graph, u, v).value) != cuts.connectivity(u, v):
            raise SystemExit(f"the tree and a flow of {flow} differ on {u} and {v}")
    return _PAIRS
