import itertools
import random
import re
import subprocess
import sys
from collections import defaultdict

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bigkecc
from bigkecc.kvcc.default import certificate
from bigkecc.runtime.job import start_job
from bigkecc.runtime.kernel_cache import BOUNDS_CHECKED
from tests.kvcc import oracles
from tests.support import TINY, as_lists, canonical, figures, graphs, limits, to_graph

pytestmark = pytest.mark.kernels


def kvcc(network, k, **options):
    return as_lists(bigkecc.kvcc(to_graph(network), k, **options))


def test_equals_brute_force_on_thousands_of_small_graphs():
    networks = [oracles.overlapping_groups(seed, 12) for seed in range(1500)]
    networks += [nx.gnp_random_graph(6 + seed % 7, 0.3 + seed % 5 / 9, seed) for seed in range(500)]
    networks = networks[:: 5 if BOUNDS_CHECKED else 1]
    # One store holds them all, a hundred ids apart.
    edges = [(100 * i + u, 100 * i + v) for i, each in enumerate(networks) for u, v in each.edges]
    graph = bigkecc.from_edges(edges)
    for k in range(1, 7):
        found = defaultdict(list)
        for members in bigkecc.kvcc(graph, k):
            found[members[0] // 100].append((members % 100).tolist())
        for number, network in enumerate(networks):
            assert found[number] == oracles.kvcc_by_brute_force(network, k), (number, k)


@given(
    st.integers(0, 2**32),
    st.sampled_from([{}, TINY, {"resident_bytes": 0}, {"dependants": 0}, {"dependants": 9}]),
)
def test_equals_splitting_at_minimum_cuts(seed, bounds):
    network = oracles.overlapping_groups(seed, 50)
    with limits(**bounds):
        graph = to_graph(network)
        for k in (3, 4):
            found = bigkecc.kvcc(graph, k, threads=1 + seed % 3)
            assert as_lists(found) == oracles.kvcc_by_minimum_cuts(network, k)


@given(graphs(200))
def test_two_gives_the_biconnected_components(network):
    blocks = (block for block in nx.biconnected_components(network) if len(block) > 2)
    assert kvcc(network, 2) == canonical(blocks)


def test_cycles_and_complete_graphs():
    assert kvcc(nx.cycle_graph(30), 2) == [list(range(30))]
    assert kvcc(nx.cycle_graph(30), 3) == []
    assert kvcc(nx.complete_graph(9), 8) == [list(range(9))]
    assert kvcc(nx.complete_graph(9), 9) == kvcc(nx.complete_graph(9), 2**70) == []


@pytest.mark.parametrize("k", [2, 3, 6])
def test_dense_graphs_that_share_vertices(k):
    apart = [list(range(10)), list(range(11 - k, 21 - k))]
    assert kvcc(oracles.chain_of_cliques(2, 10, k - 1), k) == apart
    assert kvcc(oracles.chain_of_cliques(2, 10, k), k) == [list(range(20 - k))]


@pytest.mark.parametrize("k", [2, 3, 6])
def test_dense_graphs_joined_by_connectors(k):
    network = oracles.chain_of_cliques(2, 10, 0)
    connectors = list(range(20, 19 + k))
    network.add_edges_from(itertools.product(connectors, range(20)))
    assert kvcc(network, k) == [[*range(10), *connectors], [*range(10, 20), *connectors]]
    network.add_edge(0, 10)
    assert kvcc(network, k) == [list(range(19 + k))]


def test_capacities_play_no_part():
    graph = bigkecc.from_edges([(1, 2, 0), (2, 3, 0), (3, 1, 7), (3, 4, 9)], weight=3)
    for method in ("exact", "ripple"):
        assert as_lists(bigkecc.kvcc(graph, 2, method=method)) == [[1, 2, 3]]
        assert as_lists(bigkecc.kvcc(graph, 1, method=method)) == [[1, 2, 3, 4]]


def test_ties_go_by_the_whole_list_of_ids():
    names = [f"v{number:03}" for number in range(1, 601)]
    random.Random(0).shuffle(names)
    triangles = [["a", *names[i : i + 2]] for i in range(0, 600, 2)]
    edges = [edge for each in triangles for edge in itertools.combinations(each, 2)]
    found = bigkecc.kvcc(bigkecc.from_edges(edges), 2)
    assert as_lists(found) == canonical(triangles)
    assert found.component_of("a") == 0


def _windmill(size):
    blades = ((0, 1, v, v + 1, v + 2) for v in range(2, size, 3))
    return nx.Graph(edge for blade in blades for edge in itertools.combinations(blade, 2))


def _ring_of_cliques(size):
    network = oracles.chain_of_cliques(size // 4, 6, 2)
    return nx.relabel_nodes(network, {size: 0, size + 1: 1})


SHAPES = {
    "cycle": (nx.cycle_graph, 2),
    "ladder": (lambda size: nx.circular_ladder_graph(size // 2), 3),
    "grid": (lambda size: nx.grid_2d_graph(20, size // 20, periodic=True), 4),
    "wheel": (nx.wheel_graph, 3),
    "windmill": (_windmill, 3),
    "bipartite": (lambda size: nx.complete_bipartite_graph(4, size), 4),
    "chain of cliques": (lambda size: oracles.chain_of_cliques(size // 4, 6, 2), 3),
    "ring of cliques": (_ring_of_cliques, 4),
    "broken ring of cliques": (_ring_of_cliques, 5),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_no_shape_is_quadratic(shape):
    build, k = SHAPES[shape]

    def work(size):
        graph = to_graph(nx.convert_node_labels_to_integers(build(size)))
        with start_job() as job:
            assert len(bigkecc.kvcc(graph, k))
            return job.figures["fan_arcs"]

    assert work(16000) < 40 * work(1000)


def _dense_ring(rng, k):
    """Dense groups in a ring, tied by about k/2 edges or shared vertices, with a weak fringe."""
    count, size = rng.randint(6, 12), 8 * k
    network = nx.Graph()
    for start in range(0, count * size, size):
        ties = rng.randint(k // 2, k)
        shared = rng.choice([0, ties])
        group = [v % (count * size) for v in range(start, start + size + shared)]
        network.add_edges_from(e for e in itertools.combinations(group, 2) if rng.random() < 0.9)
        network.add_edges_from(
            (start + size - 1 - i, (start + size + i) % (count * size))
            for i in range(ties - shared)
        )
    for clique in range(count):
        anchors = rng.sample(range(count * size), k - 1)
        fringe = range(-(clique + 1) * (k + 1), -clique * (k + 1))
        network.add_edges_from(
            [*itertools.combinations(fringe, 2), *itertools.product(fringe, anchors)]
        )
    return network


@pytest.mark.parametrize("bounds", [{}, {"bucket_arcs": 48}, {"dependants": 0}])
def test_certificates_change_no_answer_and_save_work(bounds, monkeypatch):
    def run(graph, k):
        with limits(**bounds), start_job() as job:
            return as_lists(bigkecc.kvcc(graph, k)), job.figures

    cases = [
        (to_graph(_dense_ring(random.Random(seed), 3 + seed % 4)), 3 + seed % 4)
        for seed in range(8)
    ]
    sparse = [run(*case) for case in cases]
    make = certificate.new_certificate
    monkeypatch.setattr(
        certificate, "new_certificate", lambda size, _, memory: make(size, 0, memory)
    )
    plain = [run(*case) for case in cases]
    assert [sets for sets, _ in sparse] == [sets for sets, _ in plain]
    assert sum(work["certificates"] > 0 for _, work in sparse) >= 4
    assert not any(work["certificates"] for _, work in plain)
    assert sum(work["fan_arcs"] for _, work in sparse) < sum(work["fan_arcs"] for _, work in plain)


@pytest.mark.parametrize("name", ["ca-GrQc", "ca-CondMat", "email-Eu-core", "musae-git", "power"])
def test_real_graphs(real, name):
    graph, expected = real(name)
    for k, answer in expected["kvcc"].items():
        assert figures(bigkecc.kvcc(graph, int(k))) == answer


def test_a_refusal_names_a_budget_that_does(tmp_path):
    bigkecc.export(bigkecc.from_edges(bigkecc.generate("rmat", 14)), tmp_path / "g.csv")
    bigkecc.convert(tmp_path / "g.csv", tmp_path / "g.zarr")

    def run(memory):
        command = ["-m", "bigkecc", "kvcc", tmp_path / "g.zarr", "-k", "4", "--memory", memory]
        return subprocess.run([sys.executable, *command], capture_output=True, text=True)

    refused = run("64MiB")
    assert refused.returncode == 1
    assert run(re.search(r"--memory (\S+) would do", refused.stderr)[1]).returncode == 0


@pytest.mark.parametrize(
    "arguments",
    [
        {"k": 0},
        {"k": 2.5},
        {"k": 2, "method": "fast"},
        {"k": 2, "hops": 2},
        {"k": 2, "method": "ripple-me", "hops": 0},
    ],
)
def test_wrong_arguments(arguments):
    with pytest.raises(bigkecc.UsageError):
        bigkecc.kvcc(to_graph(nx.cycle_graph(4)), **arguments)


def test_directed_graphs_are_refused():
    with pytest.raises(bigkecc.InputError, match="directed"):
        bigkecc.kvcc(bigkecc.from_edges([(1, 2)], directed=True), 1)
