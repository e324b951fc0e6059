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
    singles = set(network).difference(*expected)
    beside = {v: [c for c in expected if network[v].keys() & set(c)] for v in singles}
    if len(singles) > 12:
        singles = {v for v in singles if len(beside[v]) > 1}
        fringes = [list(beside.values()).count([members]) for members in expected]
        assert [each.fringe for each in found.components] == fringes
    assert sorted(itertools.chain(*groups[len(expected) :])) == sorted(singles)
    for members, each in zip(expected, found.components, strict=True):
        inside = network.subgraph(members)
        assert (each.size, each.edges_inside) == (len(members), inside.number_of_edges())
        assert each.edges_leaving == nx.cut_size(network, members)
        assert each.connectivity == nx.stoer_wagner(inside)[0]
        assert set(map(int, each.names)) <= set(members)
        degrees = sorted((network.degree(v) for v in members), reverse=True)
        assert [network.degree(int(name)) for name in each.names] == degrees[:6]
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


def test_leaves_make_one_ring_and_every_mark_has_the_area_of_its_vertices():
    network = nx.disjoint_union(nx.complete_graph(20), nx.complete_graph(5))
    network.add_edges_from([(0, 20), *((leaf % 20, leaf) for leaf in range(100, 160))])
    chart = charts_of(gather(to_graph(network), 3, None, False))["contracted"]
    ring, large, small = chart.discs
    assert ((ring.x, ring.y), len(chart.segments)) == ((large.x, large.y), 1)
    areas = np.array([ring.radius**2 - large.radius**2, large.radius**2, small.radius**2])
    assert areas / areas[2] == pytest.approx([60 / 5, 20 / 5, 1])


def test_no_log_axis_has_0_and_what_is_0_is_told_in_words():
    rows = [(v, v + 1, 3**v) for v in range(12)] + [(20, 21, 1), (22, 22, 1)]
    rows += [(v, v + 1, 1) for v in range(100, 300, 2)]
    charts = charts_of(gather(bigkecc.from_edges(rows, weight=3), None, None, None))
    logarithmic = [axis for chart in charts.values() for axis in (chart.x, chart.y) if axis.is_log]
    assert len(logarithmic) >= 8
    for axis in logarithmic:
        assert min(axis.start, axis.stop, *(value for value, _ in axis.ticks)) > 0
    apart = 216 * 215 // 2 - 13 * 12 // 2 - 101
    assert f"{apart:,} pairs that no path joins" in charts["connectivity"].caption
    assert "No path joins" in charts["dendrogram"].caption


def test_many_values_are_binned_and_no_pair_is_lost():
    path = [(v, v + 1, (v + 1) ** 4) for v in range(3000)]
    bars = gather(bigkecc.from_edges(path, weight=3), None, None, None).pairs.bars
    assert len(bars) <= 40
    for low, high, count in bars:
        assert count == sum(3000 - v for v, _, weight in path if low <= weight <= high)
    assert sum(count for *_, count in bars) == 3001 * 1500
