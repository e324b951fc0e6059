import itertools
import random

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bigkecc
from tests.support import TINY, as_lists, canonical, figures, graphs, limits, to_graph

pytestmark = pytest.mark.kernels


def oriented(network, seed):
    """Each edge in one direction or in both."""
    rng, directed = random.Random(seed), nx.DiGraph()
    directed.add_nodes_from(network)
    both = rng.choice([0.2, 0.6, 0.9])
    for u, v, data in network.edges(data=True):
        arcs = [(u, v, data), (v, u, data)]
        directed.add_edges_from(arcs if rng.random() < both else [rng.choice(arcs)])
    return directed


def by_trying_every_cut(network, k):
    found, waiting = [], [set(network)]
    while waiting:
        piece = waiting.pop()
        arcs = list(network.subgraph(piece).edges(data="weight", default=1))
        sizes = range(1, len(piece))
        for side in (set(c) for size in sizes for c in itertools.combinations(piece, size)):
            if sum(w for u, v, w in arcs if u in side and v not in side) < k:
                waiting += [side, piece - side]
                break
        else:
            found.append(piece)
    return canonical(found)


def assert_found_and_checked(network, k, expected):
    with limits(**TINY):
        graph = to_graph(network, directed=True)
        assert as_lists(bigkecc.kecc(graph, k)) == expected
        assert bigkecc.check(graph, expected, k)
    if expected:
        assert bigkecc.check(graph, expected[1:], k).vertices.tolist() == expected[0]
    if expected != canonical([network]):
        verdict = bigkecc.check(graph, [network.nodes], k)
        side = set(verdict.vertices.tolist())
        leaving = "out of" in verdict.message
        cut = {
            (u, v): w
            for u, v, w in network.edges(data="weight", default=1)
            if w and (u in side, v in side) == (leaving, not leaving)
        }
        assert 0 < len(side) < len(network) and sum(cut.values()) < k
        assert set(map(tuple, verdict.edges.tolist())) == cut.keys()


@given(graphs(24), st.integers(0, 999), st.integers(1, 4))
def test_agrees_with_networkx(network, seed, k):
    directed = oriented(network, seed)
    assert_found_and_checked(directed, k, canonical(nx.k_edge_subgraphs(directed, k)))


@given(graphs(11, weights=[0, 1, 2, 3, 7]), st.integers(0, 999), st.integers(1, 8))
def test_capacities(network, seed, k):
    directed = oriented(network, seed)
    assert_found_and_checked(directed, k, by_trying_every_cut(directed, k))


@pytest.mark.parametrize("method", ["random", "random-flat", "mas", "merge-split", "mincut"])
def test_other_methods_refuse(method):
    graph = bigkecc.from_edges([(1, 2), (2, 1)], directed=True)
    with pytest.raises(bigkecc.InputError, match=f"method {method} is for undirected graphs only"):
        bigkecc.kecc(graph, 1, method=method)


def test_empty_graph():
    graph = bigkecc.from_edges([], directed=True)
    assert len(bigkecc.kecc(graph, 1)) == 0 and bigkecc.check(graph, [], 1)


# Digests of what NetworkX's `k_edge_subgraphs` gives, which takes it too long to repeat here.
EMAIL = {
    1: "14ae5a65930dc2f3",
    10: "62506f3457d7757b",
    20: "7f5140a1f7736e81",
    25: "7737ab3ecb9d6d5f",
}


def test_email(real, real_graphs):
    graph = bigkecc.convert(real_graphs / real("email-Eu-core")[1]["file"], directed=True)
    assert {k: figures(bigkecc.kecc(graph, k))["digest"] for k in EMAIL} == EMAIL
