import random

import igraph
import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bigkecc
from bigkecc.classes.api import k_classes
from bigkecc.runtime.job import start_job
from tests.support import as_lists, canonical, drawn_graphs, graphs, maybe_tiny, to_graph

pytestmark = pytest.mark.kernels


def classes_by_igraph(network, k):
    ids = list(network)
    edges = [edge for edge in network.edges(data="weight", default=1) if edge[2]]
    whole = igraph.Graph(len(ids), [(ids.index(u), ids.index(v)) for u, v, _ in edges])
    tree = whole.gomory_hu_tree([weight for *_, weight in edges] or None)
    tree.delete_edges([edge.index for edge in tree.es if edge["flow"] < k])
    return canonical([ids[v] for v in part] for part in tree.connected_components())


@st.composite
def nested_rings(draw):
    """Ears on ears, which make cuts of two edges inside each other."""
    network = nx.empty_graph(1)
    for _ in range(draw(st.integers(1, 20))):
        first, last = (draw(st.integers(0, len(network) - 1)) for _ in range(2))
        inner = range(len(network), len(network) + draw(st.integers(2 * (first == last), 3)))
        nx.add_path(network, [first, *inner, last])
    return network


@given(nested_rings() | drawn_graphs() | graphs(weights=[0, 1, 1, 1, 2, 7]), st.booleans())
def test_three_classes_equal_those_of_a_cut_tree(network, tiny):
    with maybe_tiny(tiny):
        assert as_lists(k_classes(to_graph(network), 3)) == classes_by_igraph(network, 3)


@given(nested_rings() | drawn_graphs() | drawn_graphs(st.integers(0, 4)), st.booleans())
def test_any_k_equals_a_cut_tree(network, tiny):
    with maybe_tiny(tiny):
        graph = to_graph(network)
        for k in (1, 2, 4, 5, 6, 9):
            assert as_lists(k_classes(graph, k)) == classes_by_igraph(network, k)


def test_k_is_in_the_units_of_the_input():
    rows = [(1, 2, 0.2), (2, 3, 0.1), (3, 1, 0.1), (3, 4, 2**40)]
    graph = bigkecc.from_edges(rows, weight=3, weight_scale=10)
    found = [k_classes(graph, k).to_sets() for k in (0.2, 0.3, 0.4, 2**40, 1e30)]
    assert found == [[{1, 2, 3, 4}], [{1, 2}, {3, 4}], [{3, 4}], [{3, 4}], []]


@pytest.mark.parametrize("k", [1, 3, 4])
def test_a_graph_without_edges_has_no_class(k):
    for rows in ([], [(1, 1)]):
        assert len(k_classes(bigkecc.from_edges(rows), k)) == 0


def test_a_wrong_k_and_a_directed_graph_are_refused():
    with pytest.raises(bigkecc.UsageError, match="at least 1"):
        k_classes(bigkecc.demo(), 0)
    with pytest.raises(bigkecc.InputError, match="directed"):
        k_classes(bigkecc.from_edges([(1, 2)], directed=True), 3)


def work(network, k):
    ids = random.Random(0).sample(range(len(network)), len(network))
    graph = to_graph(nx.relabel_nodes(network, dict(zip(network, ids, strict=True))))
    with start_job() as job:
        return k_classes(graph, k), job.figures


def test_three_classes_read_each_arc_once():
    parts, figures = work(nx.complete_bipartite_graph(2, 3000), 3)
    assert (parts.sizes.tolist(), figures["arcs_read"]) == ([2], 12_000)


@pytest.mark.parametrize(
    ("network", "k", "sizes"),
    [
        (nx.ring_of_cliques(2000, 5), 5, [2] * 2000),
        (nx.ring_of_cliques(2000, 5), 4, [5] * 2000),
        (nx.grid_2d_graph(100, 100), 4, [98 * 98]),
        (nx.grid_2d_graph(4, 3000), 4, [2 * 2998]),
        (nx.complete_bipartite_graph(3, 3000), 4, [3]),
    ],
    ids=["a path round the ring for each class", "a ring of classes", "grid", "strip", "hubs"],
)
def test_flows_stay_local(network, k, sizes):
    parts, figures = work(network, k)
    assert parts.sizes.tolist() == sizes
    assert figures["flow_arcs"] < 100 * 2 * network.size()
