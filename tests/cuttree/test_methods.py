import random

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bigkecc
from bigkecc.cuttree.techniques import Techniques
from bigkecc.runtime.job import start_job
from tests.cuttree.oracles import WEIGHTS, check_tree
from tests.support import REAL_GRAPHS, TINY, graphs, limits, to_graph

pytestmark = pytest.mark.kernels

METHODS = ["auto", "paper", "gusfield"]
ANY_GRAPH = st.sampled_from(WEIGHTS).flatmap(lambda weights: graphs(weights=weights))


def cramped(tiny):
    return limits(**TINY, search_vertices=1) if tiny else limits()


@given(ANY_GRAPH, st.booleans(), st.integers(1, 3))
def test_default_method_gives_a_true_cut_tree(network, tiny, threads):
    with cramped(tiny):
        check_tree(network, bigkecc.cut_tree(to_graph(network), threads=threads))


@given(ANY_GRAPH, st.booleans(), st.sets(st.sampled_from(Techniques._fields), max_size=4))
def test_paper_method_gives_a_true_cut_tree_without_any_techniques(network, tiny, without):
    with cramped(tiny):
        check_tree(network, bigkecc.cut_tree(to_graph(network), method="paper", without=without))


@given(ANY_GRAPH)
def test_gusfield_gives_a_true_cut_tree(network):
    check_tree(network, bigkecc.cut_tree(to_graph(network), method="gusfield"))


def clique_chain(count, growing=False):
    """Cliques of five, each tied to the next by two edges."""
    network = nx.disjoint_union_all([nx.complete_graph(5)] * count)
    network.add_edges_from((5 * i + j, 5 * i + 7 + j) for i in range(count - 1) for j in range(2))
    if growing:
        for u, v, data in network.edges(data=True):
            data["weight"] = 1 + min(u, v) // 5
    return network


def weighted_cycle(size):
    network, rng = nx.cycle_graph(size), random.Random(size)
    nx.set_edge_attributes(network, {edge: rng.randint(1, 999) for edge in network.edges}, "weight")
    return network


def grid(size):
    return nx.convert_node_labels_to_integers(nx.grid_2d_graph(*[round(size**0.5)] * 2))


SHAPES = {
    "path": nx.path_graph,
    "cycle": nx.cycle_graph,
    "weighted cycle": weighted_cycle,
    "star": nx.star_graph,
    "wheel": nx.wheel_graph,
    "grid": grid,
    "ladder": lambda size: nx.circular_ladder_graph(size // 2),
    "two hubs": lambda size: nx.complete_bipartite_graph(2, size),
    "ring of cliques": lambda size: nx.ring_of_cliques(size // 5, 5),
    "chain of cliques": lambda size: clique_chain(size // 5),
    "growing chain": lambda size: clique_chain(size // 5, growing=True),
}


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
