import itertools
import pickle
import random

import igraph
import networkx as nx
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import bigkecc
from bigkecc.mincut.api import all_min_cuts
from tests.cuttree.oracles import check_cut, networks
from tests.support import drawn_graphs, maybe_tiny, to_graph

pytestmark = pytest.mark.kernels


def glued_cycles(seed):
    """A sum of cycles, heavy edges and cliques, so that many cuts tie, cross and nest."""
    rng, network = random.Random(seed), nx.empty_graph(1)
    size, unit = rng.randint(2, 13), rng.choice([1, 2, 2, 3])

    def add(u, v, weight):
        if u != v:
            network.add_edge(u, v, weight=weight + network.get_edge_data(u, v, {}).get("weight", 0))

    if rng.random() < 0.5:
        for _ in range(unit):  # tours that differ a little
            tour = list(range(size))
            for _ in range(rng.randint(0, 2)):
                start, stop = sorted(rng.choices(range(size + 1), k=2))
                tour[start:stop] = tour[start:stop][::-1]
            for u, v in itertools.pairwise([*tour, tour[0]]):
                add(u, v, 1)
    while len(network) < size:
        count = rng.randint(1, min(5, size - len(network)))
        ring = [rng.randrange(len(network)), *range(len(network), len(network) + count)]
        for u, v in itertools.pairwise([*ring, ring[0]]):
            add(u, v, unit)
    for _ in range(rng.choice([0, 0, 1, 2])):
        add(*rng.choices(range(size), k=2), rng.choice([0, 1, 5]))
    return nx.relabel_nodes(network, dict(enumerate(rng.sample(range(size), size))))


def by_listing(network):
    """The least value, and each cut that has it, as the side without the last vertex."""
    bit, masks = {v: at for at, v in enumerate(network)}, np.arange(1, 1 << (len(network) - 1))
    values = np.zeros(len(masks), np.int64)
    for u, v, weight in network.edges(data="weight", default=1):
        values += weight * ((masks >> bit[u] ^ masks >> bit[v]) & 1)
    least = masks[values == values.min()]
    return values.min(), sorted(sorted(v for v in network if mask >> bit[v] & 1) for mask in least)


def check_all_cuts(network):
    value, expected = by_listing(network)
    graph, last = to_graph(network), [*network][-1]
    cuts = all_min_cuts(graph)
    assert (cuts.value, cuts.count, len(cuts)) == (value, len(expected), len(expected))
    found = [cut.sides for cut in cuts]
    assert all(len(first) <= len(second) for first, second in found)
    assert sorted(sides[last in sides[0]].tolist() for sides in found) == expected
    cut = bigkecc.min_cut(graph, balanced=True)
    check_cut(network, cut, value)
    assert cut.sizes[0] == max(min(len(side), len(network) - len(side)) for side in expected)


@given(networks(11), st.booleans())
def test_against_listing_every_cut(network, tiny):
    with maybe_tiny(tiny):
        check_all_cuts(network)


@given(st.integers(0, 2**32).map(glued_cycles))
def test_cuts_that_cross_and_nest(network):
    check_all_cuts(network)


@given(drawn_graphs() | drawn_graphs(st.integers(1, 3)))
def test_larger_graphs_against_igraph(drawn):
    """Every minimum cut is one between vertex 0 and another."""
    piece = drawn.subgraph(max(nx.connected_components(drawn), key=len))
    network = nx.convert_node_labels_to_integers(piece)
    assume(len(network) > 1)
    arcs = list(network.to_directed().edges(data="weight", default=1))
    whole, weights = igraph.Graph([arc[:2] for arc in arcs], directed=True), [w for *_, w in arcs]
    flows = {v: whole.maxflow_value(0, v, weights) for v in range(1, len(network))}
    expected = {
        tuple(sorted(cut.partition[0 in cut.partition[0]]))
        for v in flows
        if flows[v] == min(flows.values())
        for cut in whole.all_st_mincuts(0, v, weights)
    }
    cuts = all_min_cuts(to_graph(network))
    assert sorted(tuple(cut.sides[0 in cut.sides[0]]) for cut in cuts) == sorted(expected)
    assert cuts.count == len(expected)


@pytest.mark.parametrize(
    ("network", "count", "smaller"),
    [
        (nx.cycle_graph(301), 301 * 150, 150),
        (nx.ring_of_cliques(40, 5), 40 * 39 // 2, 100),
        (nx.path_graph(100), 99, 50),
        (nx.complete_graph(30), 30, 1),
        (nx.circular_ladder_graph(50), 100, 1),
        (nx.disjoint_union_all(map(nx.path_graph, [7, 7, 5, 5, 5, 1])), 31, 15),
    ],
)
def test_known_counts(network, count, smaller):
    cuts = all_min_cuts(to_graph(network))
    assert (cuts.count, cuts.most_balanced().sizes[0]) == (count, smaller)


def test_too_many_to_list():
    cuts = all_min_cuts(bigkecc.from_edges([(2 * i, 2 * i + 1) for i in range(20001)]))
    assert cuts.count == 2**20000 - 1 and repr(cuts) == "<MinCuts: 2^20000 - 1 of value 0>"
    assert next(iter(cuts)).sizes == (2, 40000)
    assert cuts.most_balanced().sizes == (20000, 20002)


def test_all_cuts_can_be_pickled():
    cuts = bigkecc.all_min_cuts(bigkecc.from_edges([(1, 2), (2, 3), (3, 4), (4, 1)]))
    copy = pickle.loads(pickle.dumps(cuts))
    assert [list(cut.edges) for cut in copy] == [list(cut.edges) for cut in cuts]
