import itertools
from unittest import mock

import networkx as nx
import pyarrow.csv
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bigkecc
from bigkecc.kecc.default import rounds, seeding
from bigkecc.runtime.job import start_job
from tests.support import (
    REAL_GRAPHS,
    as_lists,
    canonical,
    drawn_graphs,
    figures,
    graphs,
    kecc_by_minimum_cuts,
    limits,
    squeezes_for,
    to_graph,
)

pytestmark = pytest.mark.kernels


def assert_matches_definition(network, ks):
    """Under each squeeze, on a store in region order and on one in the order of degree."""
    expected, plain = {k: kecc_by_minimum_cuts(network, k) for k in ks}, to_graph(network)
    for threads, (name, squeeze) in enumerate(squeezes_for(network).items()):
        with limits(**squeeze):
            for graph, k in itertools.product([plain, to_graph(network)], ks):
                assert as_lists(bigkecc.kecc(graph, k, threads=1 + threads % 3)) == expected[k], (
                    name
                )


@given(graphs(25), st.integers(1, 5))
def test_agrees_with_networkx(network, k):
    expected = canonical(nx.k_edge_subgraphs(network, k))
    assert as_lists(bigkecc.kecc(to_graph(network), k)) == expected


@given(drawn_graphs() | graphs(120))
def test_every_path_agrees_with_recursive_minimum_cuts(network):
    assert_matches_definition(network, [3, 4, 6])


@given(drawn_graphs(st.integers(0, 7)), st.integers(1, 20))
def test_capacities(network, k):
    assert_matches_definition(network, [k])


@given(drawn_graphs(st.integers(500, 999)), st.integers(1000, 3000))
def test_capacities_of_which_none_decides_alone(network, k):
    assert_matches_definition(network, [k])


@given(drawn_graphs(st.sampled_from([3, 2**40, 2**41 + 1])))
def test_huge_capacities(network):
    assert_matches_definition(network, [2**42 + 3])


@given(drawn_graphs() | drawn_graphs(st.integers(0, 3)) | graphs(80), st.integers(3, 6))
def test_classes_give_the_same_where_regions_would_have_done(network, k):
    with (
        limits(part_arcs=60, search_vertices=0),
        mock.patch.object(rounds, "solve_regions", return_value=False),
        mock.patch.object(seeding, "absorb"),
    ):
        assert as_lists(bigkecc.kecc(to_graph(network), k)) == kecc_by_minimum_cuts(network, k)


def test_a_graph_that_no_region_shrinks_is_finished_by_classes_and_a_spill():
    """A torus is 4-connected, and no part of it is. Two paths between tori pass through a third."""
    torus = nx.convert_node_labels_to_integers(nx.grid_2d_graph(40, 40, periodic=True))
    network = nx.disjoint_union_all([torus] * 3)
    network.add_edges_from([(0, 1600), (1, 1601), (2, 1602), (3, 3200), (1603, 3201)])
    with limits(part_arcs=2000, search_vertices=0, contracted_edges=0), start_job() as job:
        assert bigkecc.kecc(to_graph(network), 4).sizes.tolist() == [1600] * 3
    assert job.figures["spills"] >= 2


def test_a_mesh_at_a_low_k_is_absorbed_and_hardly_swept():
    mesh = nx.convert_node_labels_to_integers(nx.strong_product(*[nx.path_graph(150)] * 2))
    with limits(part_arcs=1 << 14), start_job() as job:
        assert bigkecc.kecc(to_graph(mesh), 3).sizes.tolist() == [len(mesh)]
    assert job.figures["arcs_read"] < 2 * mesh.number_of_edges()


def test_two_disjoint_triangles():
    graph = bigkecc.from_edges([(1, 2), (2, 3), (3, 1), (4, 5), (5, 6), (6, 4)])
    assert as_lists(bigkecc.kecc(graph, 2)) == [[1, 2, 3], [4, 5, 6]]


def test_paths_that_leave_the_set_do_not_count():
    network = nx.Graph(bigkecc_edges(bigkecc.demo()))
    assert max(map(len, nx.k_edge_components(network, 3))) == 11
    assert bigkecc.kecc(bigkecc.demo(), 3).sizes.tolist() == [7, 4, 4]


def bigkecc_edges(graph):
    return [(u, v) for u in graph.vertices.tolist() for v in graph.neighbors(u).tolist()]


@pytest.mark.parametrize("name", REAL_GRAPHS)
def test_real_graphs(real, name):
    graph, expected = real(name)
    assert (graph.num_vertices, graph.num_edges) == (expected["vertices"], expected["edges"])
    assert {k: figures(bigkecc.kecc(graph, int(k))) for k in expected["kecc"]} == expected["kecc"]


@pytest.mark.parametrize("name", ["ca-GrQc", "ca-CondMat", "4elt", "com-dblp"])
@pytest.mark.parametrize("room", [0, 2**30])
def test_real_graphs_in_small_regions_and_unmapped(real, name, room):
    graph, expected = real(name)
    with limits(resident_bytes=999, part_arcs=4096, contracted_edges=room):
        assert figures(bigkecc.kecc(graph, 4, threads=3)) == expected["kecc"]["4"]


def test_planted_communities_are_found(cli, tmp_path):
    edges, answer = tmp_path / "edges.parquet", tmp_path / "answer.csv"
    cli("generate", "planted", "--scale", 15, "-o", edges, "--answer", answer)
    found = bigkecc.kecc(bigkecc.convert(edges, tmp_path / "g"), 16).to_arrow()
    assert found.sort_by("vertex").equals(pyarrow.csv.read_csv(answer).sort_by("vertex"))


def test_empty_results_are_valid():
    assert len(bigkecc.kecc(bigkecc.demo(), 10**30)) == 0
    for k in (1, 2, 3):
        assert bigkecc.kecc(bigkecc.from_edges([]), k).to_arrow().num_rows == 0


@pytest.mark.parametrize("k", [0, -1, 2.5, "3", True, None])
def test_bad_k(k):
    with pytest.raises(bigkecc.UsageError, match="k must be"):
        bigkecc.kecc(bigkecc.demo(), k)


def test_k_is_in_the_units_of_the_input():
    graph = bigkecc.from_edges(
        [(1, 2, 0.35), (2, 3, 0.35), (3, 1, 0.35)], weight=3, weight_scale=100
    )
    assert [len(bigkecc.kecc(graph, k)) for k in (0.7, 0.71)] == [1, 0]
