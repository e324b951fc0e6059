import random

import igraph
import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bigkecc
from bigkecc.cuttree.methods.techniques import Techniques
from bigkecc.runtime.job import start_job
from tests.cuttree.oracles import check_tree, cramped, networks, rows
from tests.cuttree.shapes import SHAPES, roads
from tests.support import REAL_GRAPHS, to_graph

pytestmark = pytest.mark.kernels

METHODS = ["auto", "paper", "gusfield"]


@given(networks(), st.booleans(), st.integers(1, 3))
def test_default_method_gives_a_true_cut_tree(network, tiny, threads):
    with cramped(tiny):
        check_tree(network, bigkecc.cut_tree(to_graph(network), threads=threads))


@given(networks(), st.booleans(), st.sets(st.sampled_from(Techniques._fields), max_size=4))
def test_paper_method_gives_a_true_cut_tree_without_any_techniques(network, tiny, without):
    with cramped(tiny):
        check_tree(network, bigkecc.cut_tree(to_graph(network), method="paper", without=without))


@given(networks(16), st.randoms(use_true_random=True), st.integers(2, 12))
def test_chains_follow_their_ends(junctions, rng, longest):
    network = roads(junctions, rng, longest)
    check_tree(network, bigkecc.cut_tree(to_graph(network)), all_pairs=False)


@given(networks())
def test_gusfield_gives_a_true_cut_tree(network):
    check_tree(network, bigkecc.cut_tree(to_graph(network), method="gusfield"))


@pytest.mark.parametrize("shape", [*SHAPES, "K4"])
def test_shapes(shape):
    network = nx.complete_graph(4) if shape == "K4" else SHAPES[shape](50)
    graph = to_graph(network)
    for method in METHODS:
        check_tree(network, bigkecc.cut_tree(graph, method=method))


@pytest.mark.parametrize("shape", SHAPES)
def test_no_shape_is_quadratic(shape):
    def work(size):
        graph = to_graph(SHAPES[shape](size))
        with start_job(threads=1) as job:
            bigkecc.cut_tree(graph)
            return job.figures["arcs_scanned"] + size

    assert work(16000) < 64 * work(1000)  # 256 times would be quadratic


@pytest.mark.parametrize("method", METHODS)
def test_graphs_without_edges(method):
    for size in (1, 2, 3):
        tree = bigkecc.cut_tree(to_graph(nx.empty_graph(size)), method=method)
        assert tree.to_arrow()["weight"].to_pylist() == [0] * (size - 1)


@pytest.mark.parametrize("method", METHODS)
def test_capacities_near_the_limit_are_exact(method):
    big = 2**59
    graph = bigkecc.from_edges([(1, 2, big + 1), (2, 3, big + 2), (3, 1, big + 4)], weight=3)
    tree = bigkecc.cut_tree(graph, method=method)
    assert tree.connectivity([1, 1], [2, 3]).tolist() == [2 * big + 3, 2 * big + 5]
    assert tree._describe()["all_pairs_connectivity_sum"] == 6 * big + 11


@pytest.mark.parametrize("seed", range(12))
def test_capacities_that_nearly_tie_cost_no_more(seed):
    network, rng = nx.connected_watts_strogatz_graph(60, 4, 0.05, seed=seed), random.Random(seed)
    for *_, edge in network.edges(data=True):
        edge["weight"] = rng.choice([2**30, 2**30 + 1, 2**30 + 2, 2**31 + 1])
    with start_job(threads=1) as job:
        tree = bigkecc.cut_tree(to_graph(network))
    assert job.figures["arcs_scanned"] < 300 * 240
    expected = igraph.Graph.from_networkx(network).gomory_hu_tree("weight").es["flow"]
    assert sorted(row[2] for row in rows(tree)) == sorted(expected)


def test_bad_arguments():
    graph = bigkecc.from_edges([(1, 2)])
    for options, message in [
        ({"method": "fast"}, "unknown method"),
        ({"method": "paper", "without": "goal,luck"}, "unknown technique 'luck'"),
        ({"without": ["goal"]}, "only the method paper"),
    ]:
        with pytest.raises(bigkecc.UsageError, match=message):
            bigkecc.cut_tree(graph, **options)
    with pytest.raises(bigkecc.InputError, match="directed"):
        bigkecc.cut_tree(bigkecc.from_edges([(1, 2)], directed=True))
    with pytest.raises(bigkecc.ResourceError, match="would do"):
        bigkecc.cut_tree(graph, memory="1MiB")


LARGE = ("com-dblp", "cnr-2000", "ego-Twitter", "4elt")


@pytest.mark.parametrize(
    ("name", "method"),
    [
        *((name, "auto") for name in REAL_GRAPHS),
        *((name, "paper") for name in REAL_GRAPHS if name not in LARGE),
        *((name, "gusfield") for name in ("email-Eu-core", "power", "ca-GrQc")),
    ],
)
def test_real_graphs(real, name, method):
    graph, expected = real(name)
    facts = bigkecc.cut_tree(graph, method=method)._describe()
    assert {figure: facts[figure] for figure in expected["cut_tree"]} == expected["cut_tree"]
