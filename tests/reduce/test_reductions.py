import itertools

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bigkecc
from bigkecc.runtime.job import start_job
from tests.store.plain_reader import read_arcs
from tests.support import REAL_GRAPHS, as_lists, canonical, graphs, maybe_tiny, to_graph

pytestmark = pytest.mark.kernels

ANY_GRAPH = graphs(80) | graphs(50, weights=[0, 1, 1, 2, 5])


def positive(network):
    kept = network.copy()
    kept.remove_edges_from([(u, v) for u, v, w in network.edges(data="weight") if w == 0])
    return kept


def plain_core(network, k):
    core = positive(network)
    while weak := [v for v, degree in core.degree(weight="weight") if degree < k]:
        core.remove_nodes_from(weak)
    return core


def plain_bridges(network):
    found = nx.bridges(positive(network))
    return sorted(
        tuple(sorted(edge)) for edge in found if network.edges[edge].get("weight", 1) == 1
    )


@given(ANY_GRAPH, st.booleans())
def test_cores_and_bridges(network, tiny):
    with maybe_tiny(tiny):
        graph, numbers = to_graph(network), dict.fromkeys(network, 0)
        for k in itertools.count(1):
            core = plain_core(network, k)
            numbers |= dict.fromkeys(core, k)
            assert as_lists(bigkecc.k_core(graph, k)) == canonical(nx.connected_components(core))
            if not core:
                break
        for threads in (1, 3):
            assert dict(bigkecc.core_numbers(graph, threads=threads).items()) == numbers
        assert graph.weighted or numbers == nx.core_number(network)
        assert list(bigkecc.bridges(graph)) == plain_bridges(network)


@given(st.integers(0, 2**32), st.booleans())
def test_bridges_of_deep_forests_with_few_cycles(seed, tiny):
    rng = np.random.default_rng(seed)
    ids = rng.permutation(300).tolist()
    network = nx.Graph((ids[v], ids[max(0, v - rng.integers(1, 4))]) for v in range(1, 300))
    network.add_edges_from((ids[v], ids[v + rng.integers(1, 30)]) for v in rng.integers(0, 270, 12))
    with maybe_tiny(tiny):
        assert list(bigkecc.bridges(to_graph(network))) == plain_bridges(network)


def weights(network):
    return {frozenset((u, v)): w for u, v, w in network.edges(data="weight", default=1)}


@given(ANY_GRAPH, st.sampled_from([None, 1, 2, 3]), st.booleans(), st.booleans(), st.booleans())
def test_a_reduced_graph_maps_back_to_what_the_reductions_leave(network, core, bridges, tiny, text):
    network = nx.relabel_nodes(network, "v{}".format) if text else network
    left = plain_core(network, core or 0)
    left.remove_edges_from(plain_bridges(left) if bridges else [])
    with maybe_tiny(tiny):
        graph = to_graph(network)
        if core or bridges:
            smaller = bigkecc.reduce_graph(graph, core=core, bridges=bridges)
            assert {frozenset(arc): w for arc, w in read_arcs(smaller.path).items()} == weights(
                left
            )
        reduced = bigkecc.reduce_graph(graph, core=core, bridges=bridges, degree2=True)
        bigkecc.verify(reduced.path)
        rows = bigkecc.contracted_edges(reduced).to_arrow().to_pylist()
    edges = {frozenset(arc): w for arc, w in read_arcs(reduced.path).items()}
    restored = {frozenset((r["original_source"], r["original_target"])): r["weight"] for r in rows}
    assert len(restored) == len(rows)
    for _, group in itertools.groupby(rows, lambda row: row["chain"]):
        chain = list(group)
        ends = chain[0]["source"], chain[0]["target"]
        assert ends == (chain[0]["original_source"], chain[-1]["original_target"])
        if ends[0] != ends[1]:
            edges[frozenset(ends)] -= min(row["weight"] for row in chain)
    assert restored | {edge: w for edge, w in edges.items() if w} == weights(left)
    cycles = sum(all(left.degree(v) == 2 for v in piece) for piece in nx.connected_components(left))
    assert reduced.num_vertices == cycles + sum(degree not in (0, 2) for _, degree in left.degree)


def test_reduce_needs_a_reduction_and_the_map_needs_chains():
    with pytest.raises(bigkecc.UsageError, match="at least one"):
        bigkecc.reduce_graph(bigkecc.demo())
    with pytest.raises(bigkecc.InputError, match="--degree2"):
        bigkecc.contracted_edges(bigkecc.demo())


def test_a_long_path_needs_no_recursion():
    count = 300_000
    graph = bigkecc.from_edges(np.column_stack([np.arange(count), np.arange(count) + 1]))
    assert len(bigkecc.bridges(graph)) == count
    assert len(bigkecc.k_core(graph, 2)) == 0
    assert bigkecc.reduce_graph(graph, degree2=True).vertices.tolist() == [0, count]


@pytest.mark.parametrize("name", REAL_GRAPHS)
def test_real_graphs(real, name):
    from bigkecc.reduce.forest import component_labels

    graph, expected = real(name)
    cores = bigkecc.core_numbers(graph).to_numpy()
    assert (cores.max(), cores.sum()) == (expected["max_core"], expected["core_number_sum"])
    assert len(bigkecc.bridges(graph)) == expected["bridges"]
    with start_job() as job:
        pieces = component_labels(graph._store, job)
    assert len(np.unique(pieces)) == expected["connected_components"]
