import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bigkecc
from bigkecc.store.store import FIRST_VERTEX
from tests.support import TINY, drawn_graphs, files_of, limits, to_graph


def order_of(graph):
    return graph._store.group.header.get("order")


def shuffled(network):
    rows = np.array(nx.convert_node_labels_to_integers(network).edges)
    return np.random.default_rng(0).permutation(len(network))[rows]


def share_inside_parts(graph, rows):
    store = graph._store
    ends = [
        store.parts[:, FIRST_VERTEX].searchsorted(store.ids.vertices(end), "right")
        for end in rows.T
    ]
    return np.mean(ends[0] == ends[1])


@pytest.mark.kernels
@given(drawn_graphs() | drawn_graphs(st.integers(0, 2**40)), st.sampled_from([int, "v{}".format]))
def test_renumbering_keeps_the_graph(network, name):
    network = nx.relabel_nodes(network, {v: name(v) for v in network})
    with limits(**TINY):
        graph = to_graph(network)
    bigkecc.verify(graph._store.path)
    again = graph.to_networkx()
    assert set(again) == set(network)
    assert nx.utils.edges_equal(again.edges(data="weight"), network.edges(data="weight"))


@pytest.mark.parametrize(
    "network",
    [
        nx.grid_2d_graph(120, 120),
        nx.cycle_graph(9000),
        nx.planted_partition_graph(40, 60, 0.4, 0.0003, seed=1),
    ],
    ids=["grid", "cycle", "communities"],
)
def test_neighbours_share_a_part_whatever_their_ids(network):
    rows = shuffled(network)
    with limits(part_arcs=1 << 13):
        graph = bigkecc.from_edges(rows)
    assert order_of(graph) == "regions"
    assert graph._store.num_parts > 2
    assert share_inside_parts(graph, rows) > 0.85


def test_the_order_depends_on_the_graph_alone(tmp_path):
    rows = shuffled(nx.triangular_lattice_graph(30, 30))
    with limits(part_arcs=256):
        graphs = [
            bigkecc.from_edges(rows, threads=1),
            bigkecc.from_edges(rows[::-1, ::-1], threads=3),
        ]
    first, second = (files_of(graph._store.path, metadata=False) for graph in graphs)
    assert first == second


def test_the_order_of_degree_stays_where_hubs_hold_most_arcs():
    with limits(part_arcs=256):
        graph = bigkecc.from_edges(shuffled(nx.complete_bipartite_graph(3, 500)))
    assert order_of(graph) is None


def test_a_community_of_many_parts_stays_in_one_run(tmp_path, cli):
    edges, answer = tmp_path / "edges.parquet", tmp_path / "answer.csv"
    cli("generate", "planted", "--scale", 15, "--edge-factor", 24, "-o", edges, "--answer", answer)
    with limits(part_arcs=1 << 13):
        store = bigkecc.convert(edges, tmp_path / "g")._store
    ids, community = np.loadtxt(answer, np.int64, delimiter=",", skiprows=1).T
    for largest in range(5):
        low, high = np.quantile(store.ids.vertices(ids[community == largest]), [0.05, 0.95])
        assert high - low < 1.5 * np.sum(community == largest)
