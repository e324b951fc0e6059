"""Confirm results that are too large for a peer. Each function runs in a process of its own."""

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


def _check_pieces(edges: Any, vertices: Any, labels: Any) -> int:
    """`check` that no piece has a cut of log10(n) or less; give how many there are."""
    import numpy as np
    import pyarrow as pa

    import bigkecc

    u, v = (column.to_numpy() for column in edges.columns)
    piece = np.full(max(u.max(), v.max()) + 1, -1)
    piece[vertices] = labels
    need = np.log10(np.bincount(labels)).astype(int) + 1
    edge_need = np.where((piece[u] == piece[v]) & (piece[u] >= 0), need[piece[u]], 0)
    for k in np.unique(need).tolist():
        graph, own = bigkecc.from_edges(edges.filter(edge_need == k)), need[labels] == k
        sets = pa.table({"vertex": vertices[own], "component": labels[own]})
        if not (verdict := bigkecc.check(graph, sets, k)):
            raise SystemExit(verdict.message)
    return len(need)


def confirm_all_pieces(edges: str, table: str) -> int:
    """Of a result of `refine`. Both files are CSV."""
    from pyarrow.csv import read_csv

    return _check_pieces(read_csv(edges), *(each.to_numpy() for each in read_csv(table).columns))


def confirm_pieces(store: str, table: str) -> int:
    import numpy as np

    import bigkecc

    sets = _sample(table)[0]
    members, labels = np.concatenate(sets), np.arange(len(sets)).repeat([*map(len, sets)])
    return _check_pieces(bigkecc.open(store).subgraph(members).edges().read_all(), members, labels)


def write_level(hierarchy: str, k: int, path: str) -> None:
    import bigkecc

    bigkecc.open(hierarchy).components(k).write(path)


def confirm_pairs(store: str, tree: str) -> int:
    """Compare a tree with a flow for each of some pairs; give how many.

    They are three steps apart at most, since one flow across a huge mesh takes minutes.
    """
    import numpy as np

    import bigkecc

    graph, cuts = bigkecc.open(store), bigkecc.open(tree)
    rng = np.random.default_rng(0)
    for u in rng.choice(graph.vertices, _PAIRS).tolist():
        walk = [u]
        for _ in range(3):
            walk.append(int(rng.choice(graph.neighbors(walk[-1]))))
        v = walk[1] if walk[-1] == u else walk[-1]
        if (flow := bigkecc.min_cut(graph, u, v).value) != cuts.connectivity(u, v):
            raise SystemExit(f"the tree and a flow of {flow} differ on {u} and {v}")
    return _PAIRS
