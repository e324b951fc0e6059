"""The figures behind the charts, against NetworkX and the definitions."""

import collections
import itertools
import random

import igraph
import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bigkecc
from bigkecc.report.api import charts_of, gather
from bigkecc.report.runs import every_nest
from tests.support import graphs, kecc_by_minimum_cuts, maybe_tiny, to_graph

some_graphs = st.one_of(graphs(), graphs(weights=[0, 1, 1, 2, 5]))


@pytest.mark.kernels
@settings(max_examples=15)
@given(some_graphs)
def test_the_icicle_has_every_kecc(network):
    levels = gather(to_graph(network), None, None, False).levels
    for k in range(1, levels.max_k + 2):
        drawn = [
            (child.size, int(levels.hub_names[child.hub]))
            for parent in every_nest(levels.whole)
            for child in parent.children
            if parent.k < k <= child.k
        ]
        expected = kecc_by_minimum_cuts(network, k)
        holding = [next(each for each in expected if hub in each) for _, hub in drawn]
        assert sorted(holding) == sorted(expected)
        assert [size for size, _ in drawn] == [len(each) for each in holding]


@settings(max_examples=15)
@given(some_graphs, st.integers(1, 5), st.booleans())
def test_the_contracted_graph_and_the_sizes(network, k, tiny):
    with maybe_tiny(tiny):
        levels = gather(to_graph(network), k, None, False).levels
    found, expected = levels.contraction, kecc_by_minimum_cuts(network, k)
    groups = expected + [[int(single.names[0])] for single in found.singles]
    assert sorted(itertools.chain(*groups)) == sorted(network)
    for members, each in zip(expected, found.components, strict=True):
        inside = network.subgraph(members)
        assert (each.size, each.edges_inside) == (len(members), inside.number_of_edges())
        assert each.edges_leaving == nx.cut_size(network, members)
        assert each.connectivity == nx.stoer_wagner(inside)[0]
        assert set(map(int, each.names)) <= set(members)
    for (i, first), (j, second) in itertools.combinations(enumerate(groups), 2):
        assert found.edges[i, j] == nx.cut_size(network, first, second)
        assert found.capacities[i, j] == nx.cut_size(network, first, second, "weight")
    at_least = {len(c): sum(len(other) >= len(c) for other in expected) for c in expected}
    assert dict(zip(*levels.sizes[k], strict=True)) == at_least


@pytest.mark.kernels
@settings(max_examples=15)
@given(some_graphs)
def test_the_pairs_and_the_dendrogram(network):
    pairs = gather(to_graph(network), None, None, None).pairs
    peer, number = igraph.Graph.from_networkx(network), {v: i for i, v in enumerate(network)}
    capacity = [network.edges[peer.vs[edge.tuple]["_nx_name"]].get("weight", 1) for edge in peer.es]
    flow = {
        frozenset(ends): peer.maxflow_value(*map(number.get, ends), capacity)
        for ends in itertools.combinations(network, 2)
    }
    assert {low: count for low, _, count in pairs.bars} == collections.Counter(flow.values())
    assert pairs.median == sorted(flow.values())[(len(flow) - 1) // 2]
    leaves = list(map(int, pairs.leaves))
    assert len(set(leaves)) == min(len(network), 30)
    for (i, u), (j, v) in itertools.product(enumerate(leaves), repeat=2):
        best = max(value for ends, value in flow.items() if u in ends) if u == v else None
        assert pairs.between[i, j] == flow.get(frozenset((u, v)), best)


@pytest.mark.kernels
def test_too_many_keccs_are_pruned_to_the_largest_and_the_rest_are_counted():
    sizes = [3 + n % 9 for n in range(700)]
    random.Random(1).shuffle(sizes)
    network = nx.disjoint_union_all(map(nx.cycle_graph, sizes))
    found = gather(to_graph(network), 2, None, False)
    kept = [nest.size for nest in found.levels.whole.children]
    assert 100 < len(kept) < len(sizes) and kept == sorted(sizes, reverse=True)[: len(kept)]
    charts = charts_of(found)
    assert sum(box.right - box.left for box in charts["icicle"].boxes if not box.low) == sum(sizes)
    assert "Grey boxes" in charts["icicle"].caption
    assert "40 largest of 700 kECCs" in charts["contracted"].caption
    for a, b in itertools.combinations(charts["contracted"].discs, 2):
        assert np.hypot(a.x - b.x, a.y - b.y) >= a.radius + b.radius


def test_of_many_single_vertices_those_that_link_two_keccs_are_drawn():
    network = nx.disjoint_union(nx.complete_graph(5), nx.complete_graph(5))
    network.add_edges_from([(0, 1000), (1000, 5), *((1, leaf) for leaf in range(100, 200))])
    found = gather(to_graph(network), 3, None, False).levels.contraction
    assert [single.names for single in found.singles] == [["1000"]]
    assert (found.all_singles, found.components[0].edges_leaving) == (101, 101)


def test_many_values_are_binned_and_no_pair_is_lost():
    path = [(v, v + 1, (v + 1) ** 4) for v in range(3000)]
    bars = gather(bigkecc.from_edges(path, weight=3), None, None, None).pairs.bars
    assert len(bars) <= 40
    for low, high, count in bars:
        assert count == sum(3000 - v for v, _, weight in path if low <= weight <= high)
    assert sum(count for *_, count in bars) == 3001 * 1500
