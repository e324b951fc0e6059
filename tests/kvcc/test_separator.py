import random

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bigkecc
from tests.kvcc import oracles
from tests.support import maybe_tiny, to_graph

pytestmark = pytest.mark.kernels


def dense_enough(seed):
    rng = random.Random(seed)
    network = oracles.overlapping_groups(seed, 30)
    ids = list(network)
    for step in range(1, rng.randint(1, 4)):
        network.add_edges_from(zip(ids, ids[step:], strict=False))
    return nx.k_core(network, rng.choice([0, 3, 4, 5])) or network


@given(st.integers(0, 2**32), st.booleans())
def test_cuts_separate_and_are_smallest(seed, tiny):
    network = dense_enough(seed)
    pairs = list(nx.non_edges(network))
    with maybe_tiny(tiny):
        graph = to_graph(network)
        if pairs:
            cut = bigkecc.min_vertex_cut(graph).tolist()
            assert len(cut) == oracles.connectivity(network) and cut == sorted(cut)
            assert not nx.is_connected(nx.restricted_view(network, cut, []))
        for u, v in random.Random(seed).sample(pairs, min(len(pairs), 5)):
            cut = bigkecc.min_vertex_cut(graph, u, v).tolist()
            assert len(cut) == nx.node_connectivity(network, u, v)
            assert not nx.has_path(nx.restricted_view(network, cut, []), u, v)


def test_a_cut_far_below_the_least_degree():
    assert bigkecc.min_vertex_cut(to_graph(oracles.chain_of_cliques(2, 12, 2))).tolist() == [10, 11]


def test_apart_already():
    graph = bigkecc.from_edges([("a", "b"), ("c", "d")])
    assert len(bigkecc.min_vertex_cut(graph)) == len(bigkecc.min_vertex_cut(graph, "a", "c")) == 0


def test_impossible_cuts():
    path = to_graph(nx.path_graph(3))
    for size in (1, 2, 5):
        with pytest.raises(bigkecc.InputError, match="complete"):
            bigkecc.min_vertex_cut(to_graph(nx.complete_graph(size)))
    with pytest.raises(bigkecc.InputError, match="adjacent"):
        bigkecc.min_vertex_cut(path, 0, 1)
    with pytest.raises(bigkecc.UnknownVertexError):
        bigkecc.min_vertex_cut(path, 0, 7)
    for ends in ((0, 0), (0, None), (None, 0)):
        with pytest.raises(bigkecc.UsageError):
            bigkecc.min_vertex_cut(path, *ends)
