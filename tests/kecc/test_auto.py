import itertools

import networkx as nx
import pyarrow.csv
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bigkecc
from bigkecc.runtime.job import start_job
from tests.support import (
    REAL_GRAPHS,
    TINY,
    as_lists,
    canonical,
    figures,
    graphs,
    kecc_by_minimum_cuts,
    limits,
    to_graph,
)

pytestmark = pytest.mark.kernels

SQUEEZES = {
    "roomy": {},
    "tiny parts": TINY,
    "communities": {"first_patience": -(2**30)},
    "no room to contract": {"first_patience": -(2**30), "contracted_edges": 20},
    "no watches": {"watches": 0},
    "few watches": {"watches": 7},
    "no room for flows": {"search_vertices": 2},
    "little room for flows": {"search_vertices": 12},
    "shuffled": {"least_patience": -(2**40)},
    "all flows are hard": {"modest_work": 1},
}


def assert_matches_definition(network, ks):
    graph = to_graph(network)
    for k in ks:
        expected = kecc_by_minimum_cuts(network, k)
        for name, squeeze in SQUEEZES.items():
            with limits(**squeeze):
                assert as_lists(bigkecc.kecc(graph, k)) == expected, (k, name)


@given(graphs(25), st.integers(1, 5))
def test_agrees_with_networkx(network, k):
    expected = canonical(nx.k_edge_subgraphs(network, k))
    assert as_lists(bigkecc.kecc(to_graph(network), k)) == expected


@given(graphs(120))
def test_every_path_agrees_with_recursive_minimum_cuts(network):
    with limits(**TINY):
        assert_matches_definition(network, [1, 2, 3, 4, 5, 6])


@given(graphs(70, weights=[0, 1, 1, 2, 3, 7]))
def test_capacities(network):
    assert_matches_definition(network, [1, 2, 3, 5, 8, 13])


@given(graphs(30, weights=[2**40, 2**41 + 1, 3]))
def test_huge_capacities(network):
    assert_matches_definition(network, [2**40 + 1, 2**42 + 3])


def test_two_disjoint_triangles():
    graph = bigkecc.from_edges([(1, 2), (2, 3), (3, 1), (4, 5), (5, 6), (6, 4)])
    assert as_lists(bigkecc.kecc(graph, 2)) == [[1, 2, 3], [4, 5, 6]]


def test_paths_that_leave_the_set_do_not_count():
    network = nx.Graph(bigkecc_edges(bigkecc.demo()))
    assert max(map(len, nx.k_edge_components(network, 3))) == 11
    assert bigkecc.kecc(bigkecc.demo(), 3).sizes.tolist() == [7, 4, 4]


def bigkecc_edges(graph):
    return [(u, v) for u in graph.vertices.tolist() for v in graph.neighbors(u).tolist()]


def cliques(count, size):
    starts = range(0, count * size, size)
    return [pair for at in starts for pair in itertools.combinations(range(at, at + size), 2)]


@pytest.mark.parametrize(
    ("squeeze", "figure"),
    [("roomy", "communities"), ("no room to contract", "mas_passes"), ("shuffled", "shuffled")],
)
def test_a_ring_reads_far_less_than_its_square(squeeze, figure):
    count = 4000
    ties = [(5 * i + j, (5 * i + 7 + j) % (5 * count)) for i in range(count) for j in (0, 1)]
    graph = bigkecc.from_edges(cliques(count, 5) + ties)
    with limits(**SQUEEZES[squeeze]), start_job() as job:
        assert bigkecc.kecc(graph, 4).sizes.tolist() == [5 * count]
    assert figure in job.figures
    assert job.figures["hard_flow_arcs"] < 200 * graph.num_edges


@pytest.mark.parametrize("direction", [1, -1])
def test_a_chain_that_peels_one_clique_at_a_time_takes_linear_work(direction):
    # Each clique has three edges to the next and one to the last, so only the first is cut off.
    count, k = 2000, 5
    ties = [(6 * i + j, 6 * i + 9 + j) for i in range(count - 1) for j in range(3)]
    ties += [(6 * i + 3, 6 * count - 1) for i in range(count - 2)]
    rows = [(direction * u, direction * v) for u, v in cliques(count, 6) + ties]
    graph = bigkecc.from_edges(rows)
    with start_job() as job:
        assert bigkecc.kecc(graph, k).sizes.tolist() == [6] * count
    assert job.figures["hard_flow_arcs"] < 200 * graph.num_edges


@pytest.mark.parametrize("name", REAL_GRAPHS)
def test_real_graphs(real, name):
    graph, expected = real(name)
    assert (graph.num_vertices, graph.num_edges) == (expected["vertices"], expected["edges"])
    assert {k: figures(bigkecc.kecc(graph, int(k))) for k in expected["kecc"]} == expected["kecc"]


@pytest.mark.parametrize("name", ["ca-GrQc", "ca-CondMat", "4elt", "com-dblp"])
@pytest.mark.parametrize("squeeze", ["few watches", "no room for flows", "shuffled", "communities"])
def test_real_graphs_on_the_fallback_paths(real, name, squeeze):
    graph, expected = real(name)
    with limits(resident_bytes=999, **SQUEEZES[squeeze]), start_job(threads=3) as job:
        assert figures(bigkecc.kecc(graph, 4)) == expected["kecc"]["4"]
    assert ("mas_passes" in job.figures) == (squeeze in ("no room for flows", "shuffled"))
    assert ("contracted" in job.phases) == (squeeze == "communities" and name != "4elt")


def test_dense_communities_are_read_a_few_times_only(cli, tmp_path):
    edges, answer = tmp_path / "edges.parquet", tmp_path / "answer.csv"
    cli("generate", "planted", "--scale", 15, "-o", edges, "--answer", answer)
    graph = bigkecc.convert(edges, tmp_path / "g")
    with start_job() as job:
        found = bigkecc.kecc(graph, 16).to_arrow()
    assert found.sort_by("vertex").equals(pyarrow.csv.read_csv(answer).sort_by("vertex"))
    assert "contracted" in job.phases
    assert job.figures["hard_flow_arcs"] < 12 * graph.num_edges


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
