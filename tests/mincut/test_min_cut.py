import random

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bigkecc
from bigkecc.mincut import global_cut
from bigkecc.runtime.job import start_job
from tests.cuttree.oracles import check_cut, cramped, flows, networks
from tests.cuttree.shapes import SHAPES
from tests.support import SQUEEZES, drawn_graphs, limits, to_graph

pytestmark = pytest.mark.kernels


def tied_halves(seed):
    """Two regular graphs and a few edges between them, so that the least cut is seldom a vertex."""
    rng = random.Random(seed)
    degree, size = rng.randint(3, 6), 2 * rng.randint(4, 14)
    network = nx.disjoint_union(*(nx.random_regular_graph(degree, size, seed + i) for i in (0, 1)))
    for _ in range(rng.randint(1, degree + 1)):
        network.add_edge(rng.randrange(size), size + rng.randrange(size))
    weights = rng.choice([[1], [4, 5], [1, 2, 9]])
    nx.set_edge_attributes(network, {edge: rng.choice(weights) for edge in network.edges}, "weight")
    return network


HARD = st.integers(0, 2**32).map(tied_halves)


DRAWN = (
    (drawn_graphs() | drawn_graphs(st.integers(0, 9)))
    .map(lambda network: network.subgraph(max(nx.connected_components(network), key=len)))
    .filter(lambda network: len(network) > 1)
)


@given(networks() | HARD | DRAWN, st.sampled_from([*SQUEEZES.values()]))
def test_global_cut(network, squeeze):
    value = nx.stoer_wagner(network)[0] if nx.is_connected(network) else 0
    with limits(**squeeze):
        cut = bigkecc.min_cut(to_graph(network))
        check_cut(network, cut, value)
    assert cut.sizes[0] <= cut.sizes[1]


@given(HARD, st.sampled_from([1, 10**9]))
def test_by_halving_on_the_store_and_in_memory(network, shrinking):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(global_cut, "_LEAST_SHRINKING", shrinking)
        patch.setattr(global_cut, "_HOPEFUL_ROUNDS", 0)
        check_cut(network, bigkecc.min_cut(to_graph(network)), nx.stoer_wagner(network)[0])


@given(networks(), st.booleans(), st.randoms())
def test_cut_between_two_vertices(network, tiny, rng):
    expected = flows(network)
    with cramped(tiny):
        graph = to_graph(network)
        for u, v in rng.sample(list(expected), min(len(expected), 4)):
            cut = bigkecc.min_cut(graph, u, v)
            check_cut(network, cut, expected[u, v])
            assert u in cut.sides[0] and v in cut.sides[1]


@pytest.mark.parametrize("balanced", [False, True])
@pytest.mark.parametrize("shape", SHAPES)
def test_no_shape_is_quadratic(shape, balanced):
    network = SHAPES[shape](4000)
    ids = random.Random(1).sample(range(len(network)), len(network))
    graph = to_graph(nx.relabel_nodes(network, dict(zip(network, ids, strict=True))))
    with start_job() as job:
        bigkecc.min_cut(graph, balanced=balanced)
        assert job.figures.get("arcs_read", 0) < (100 if balanced else 15) * 2 * graph.num_edges


def test_long_rows_of_unequal_capacities_take_few_paths():
    ladder, rng = nx.circular_ladder_graph(10000), random.Random(1)
    graph = bigkecc.from_edges([(u, v, rng.randint(500, 999)) for u, v in ladder.edges], weight=3)
    with start_job() as job:
        bigkecc.min_cut(graph, balanced=True)
        assert job.figures["arcs_read"] < 150 * 2 * graph.num_edges


def test_bad_arguments():
    graph = bigkecc.from_edges([(1, 2)])
    with pytest.raises(bigkecc.UnknownVertexError, match="no vertex 7"):
        bigkecc.min_cut(graph, 1, 7)
    with pytest.raises(bigkecc.UsageError, match="both are 1"):
        bigkecc.min_cut(graph, 1, 1)
    with pytest.raises(bigkecc.UsageError, match="two of them"):
        bigkecc.min_cut(graph, 1)
    with pytest.raises(bigkecc.InputError, match="two or more vertices"):
        bigkecc.min_cut(bigkecc.from_edges([(1, 1)]))
    with pytest.raises(bigkecc.InputError, match="capacit"):
        bigkecc.from_edges([(1, 2, 2**61), (2, 3, 2**61)], weight=3)


@pytest.mark.parametrize("name", ["4elt", "musae-git", "cnr-2000"])
def test_real_graphs_agree_with_their_trees(real, name):
    graph, _ = real(name)
    tree = bigkecc.cut_tree(graph)
    assert bigkecc.min_cut(graph).value == min(tree.distribution())
    for u, v in np.random.default_rng(1).choice(graph.vertices, (5, 2), replace=False):
        assert len(bigkecc.min_cut(graph, u, v).edges) == len(tree.min_cut(u, v).edges)
