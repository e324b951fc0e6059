from unittest import mock

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bigkecc
from bigkecc.kecc.default import seeding
from bigkecc.runtime.job import start_job
from bigkecc.store.build import reorder
from bigkecc.store.store import FIRST_VERTEX
from tests.support import (
    TINY,
    as_lists,
    drawn_graphs,
    files_of,
    kecc_by_minimum_cuts,
    limits,
    to_graph,
)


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


def in_order_of_degree(network):
    """As release 0.1.0 stores it."""
    with mock.patch.object(reorder, "needs_regions", return_value=False):
        return to_graph(network)


@pytest.mark.kernels
@given(drawn_graphs() | drawn_graphs(st.integers(0, 4)), st.integers(3, 7))
def test_a_store_without_regions_gives_the_same_components(network, k):
    with limits(**TINY):
        graph, expected = in_order_of_degree(network), kecc_by_minimum_cuts(network, k)
        assert as_lists(bigkecc.kecc(graph, k)) == expected
        assert as_lists(bigkecc.kecc_hierarchy(graph).components(k)) == expected


@pytest.mark.parametrize("job_name", ["kecc", "kecc_hierarchy", "kvcc"])
def test_a_job_gives_such_a_store_regions_and_leaves_it_as_it_was(job_name, tmp_path):
    torus = nx.grid_2d_graph(30, 30, periodic=True)
    network = nx.relabel_nodes(torus, {v: f"v{v}" for v in torus})
    nx.set_edge_attributes(network, 1 if job_name == "kecc" else 2, "weight")
    with limits(part_arcs=500):
        graph = in_order_of_degree(network)
        before = files_of(graph._store.path)
        with start_job(tmp=tmp_path) as job:
            found = getattr(bigkecc, job_name)(graph, *[4] * (job_name != "kecc_hierarchy"))
    sets = found.components(8) if job_name == "kecc_hierarchy" else found
    assert sets.to_sets() == [set(network)] and "order" in job.phases
    assert files_of(graph._store.path) == before and not [*tmp_path.iterdir()]


def test_a_cluster_stays_apart_from_the_rest_of_such_a_store():
    """One edge joins the halves of the cluster, and the rest of the torus joins them well."""
    network = nx.convert_node_labels_to_integers(nx.grid_2d_graph(30, 30, periodic=True))
    network.remove_edges_from([(v, v + 30) for v in range(391, 420)])
    cluster = range(810)
    with limits(part_arcs=100), mock.patch.object(seeding, "absorb"), start_job() as job:
        found = bigkecc.refine(in_order_of_degree(network), [cluster], threshold=2)
    assert "renumber" in job.phases
    assert as_lists(found) == kecc_by_minimum_cuts(network.subgraph(cluster), 3)
    assert len(found) == 2
