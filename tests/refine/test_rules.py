import functools
import itertools
import math
import random
from collections import Counter
from fractions import Fraction
from unittest import mock

import igraph
import networkx as nx
import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import bigkecc
from bigkecc.contraction.contracted import Copy
from bigkecc.refine import regions, tuning, turns
from bigkecc.refine.balanced import Rule
from bigkecc.refine.sweeps import Task, cut_down, list_sides
from bigkecc.refine.threshold import needs_of, parse_threshold
from bigkecc.runtime.job import start_job
from bigkecc.store.store import Units
from bigkecc.structures.adjacency import plain_adjacency
from tests.refine.test_refine import SHAPES, large_above, minimum_cut, random_clusters, seeds
from tests.support import (
    as_lists,
    canonical,
    clustered_graph,
    graphs,
    kecc_by_minimum_cuts,
    limits,
    to_graph,
)

pytestmark = pytest.mark.kernels

EXCEEDS = {
    "log10": lambda cut, n: 10**cut > n,
    "1log_10(n)": lambda cut, n: 10**cut > n,
    "1log10": lambda cut, n: 10**cut > n,
    "log2": lambda cut, n: 2**cut > n,
    "0.5 * log_3(n)": lambda cut, n: 9**cut > n,
    "sqrt": lambda cut, n: cut**2 > n,
    "0.2n^0.5": lambda cut, n: 25 * cut**2 > n,
    "0.07n": lambda cut, n: cut > Fraction(7, 100) * n,
    "2": lambda cut, n: cut > 2,
}
RULES = [{}, {"split": "balanced"}, {"recluster": "cpm:0.1"}, {"recluster": "modularity"}]


@pytest.mark.parametrize("spelling", EXCEEDS)
def test_thresholds_are_exact(spelling):
    needs = needs_of(np.arange(7000), parse_threshold(spelling), Units(1))
    exceeds = EXCEEDS[spelling]
    for n, need in list(enumerate(needs.tolist()))[2:]:
        assert exceeds(need, n) and not exceeds(need - 1, n)


@given(
    st.one_of(graphs(200), graphs(80, [0, 1, 1, 2, 5])),
    seeds,
    st.sampled_from(list(EXCEEDS)),
    st.sampled_from(RULES),
    st.sampled_from([None, None, 2, 7]),
    st.sampled_from([{}, {"part_arcs": 4}]),
    st.sampled_from([1, 4, 12, 1000]),
)
def test_pieces_pass_and_the_records_add_up(network, seed, threshold, rule, most, bounds, places):
    clusters, exceeds = random_clusters(network, random.Random(seed)), EXCEEDS[threshold]
    asked = {"threshold": threshold, "max_size": most, "history": True, "removed": True} | rule
    graph = to_graph(network)
    with limits(**bounds), large_above(places):
        found = bigkecc.refine(graph, clusters, **asked)
    pieces = as_lists(found)

    def passes(piece):
        cut = int(minimum_cut(network.subgraph(piece)))
        return len(piece) <= (most or math.inf) and exceeds(cut, len(piece))

    assert all(map(passes, pieces))
    fine = [sorted(each) for each in clusters if len(each) > 1 and passes(each)]
    assert found.fine == len(fine) and all(each in pieces for each in fine)
    cluster = {v: number for number, each in enumerate(clusters) for v in each}
    piece = {v: number for number, each in enumerate(pieces) for v in each}
    assert sorted(found.removed) == sorted(
        (min(u, v), max(u, v))
        for u, v, weight in network.edges(data="weight", default=1)
        if weight and cluster[u] == cluster[v] and piece.get(u, -1) != piece.get(v, -2)
    )
    rows, lost = found.history.to_arrow().to_pylist(), Counter()
    for row in rows:
        lost[row["parent"]] += row["vertices"]
    assert sorted(row["component"] for row in rows if row["component"] >= 0) == list(
        range(len(pieces))
    )
    for row in rows:
        last = pieces[row["component"]] if row["component"] >= 0 else clusters[row["cluster"]][:1]
        assert row["vertices"] - lost[row["piece"]] == len(last)
        assert {cluster[v] for v in last} == {row["cluster"]} and row["parent"] < row["piece"]


@pytest.mark.parametrize("rule", [*RULES, {"min_side": 3}, {"max_size": 9}])
@large_above(20)
def test_order_and_threads_change_nothing(rule):
    rng = random.Random(5)
    network = clustered_graph(rng, 400)
    clusters = random_clusters(network, rng)
    expected = as_lists(bigkecc.refine(to_graph(network), clusters, threads=1, **rule))
    rows = [*network.edges, *((v, v) for v in network)]
    rng.shuffle(rows)
    with limits(part_vertices=40, batch_rows=150):
        graph = bigkecc.from_edges(rows)
        assert as_lists(bigkecc.refine(graph, clusters[::-1], threads=3, **rule)) == expected


@given(graphs(80, [0, 1, 1, 2, 5]), st.integers(0, 7), st.integers(1, 9))
def test_a_constant_gives_the_keccs_of_large_pieces_too(network, threshold, places):
    with large_above(places):
        found = bigkecc.refine(to_graph(network), threshold=threshold)
    assert as_lists(found) == canonical(kecc_by_minimum_cuts(network, threshold + 1))


def test_steps_on_copies_take_the_same_cuts():
    graph = to_graph(clustered_graph(random.Random(5), 400))
    expected = bigkecc.refine(graph, threshold="log2", history=True)
    with mock.patch.object(tuning, "LARGE", 5):
        found = bigkecc.refine(graph, threshold="log2", history=True)
    assert found.history.to_arrow() == expected.history.to_arrow() and len(found) > 5


@given(graphs(60), st.integers(2, 5), st.integers(1, 3), st.sampled_from([4, 1000]))
@example(clustered_graph(random.Random(938), 60), 2, 3, 1000)
def test_no_bridge_is_left_with_min_side_vertices_on_each_side(network, side, threshold, places):
    with large_above(places):
        found = bigkecc.refine(to_graph(network), threshold=threshold, min_side=side)
    for piece in map(network.subgraph, as_lists(found)):
        assert nx.is_connected(piece)
        for bridge in nx.bridges(piece):
            parts = nx.connected_components(nx.restricted_view(piece, [], [bridge]))
            assert min(map(len, parts)) < side
    for whole in map(set, nx.connected_components(network)):
        sizes = [len(piece) for piece in as_lists(found) if piece[0] in whole]
        assert len(whole) == 1 or sum(sizes) == len(whole)
        assert len(sizes) < 2 or min(sizes) >= side


def numbered(network):
    """The graph with its vertices numbered from 0, and its lists."""
    size, graph = len(network), nx.convert_node_labels_to_integers(network)
    arcs = [sorted((u, own.get("weight", 1)) for u, own in graph[v].items()) for v in range(size)]
    flat = np.array([arc for each in arcs for arc in each], np.int64).reshape(-1, 2)
    offsets = np.cumsum([0, *map(len, arcs)])
    return graph, plain_adjacency(offsets, flat[:, 0].astype(np.int32), flat[:, 1].copy())


@given(graphs(120, [1, 1, 2, 5]), st.integers(1, 9), st.integers(1, 40), seeds)
def test_the_sides_from_regions_have_light_cuts_and_leave_one_kecc(network, k, region, seed):
    size, (graph, lists) = len(network), numbered(network)
    copy = Copy(lists, np.r_[0:size:region, size])
    weight = np.array(random.Random(seed).choices([1, 1, 1, 2, 500], k=size), np.int32)
    with start_job() as job:
        gone = regions.list_sides(copy, weight, np.zeros(size, np.int32), k, job)
    for side in np.split(np.maximum(gone, ~gone), np.flatnonzero(gone < 0))[1:]:
        assert all(v in graph for v in side) and nx.cut_size(graph, side, weight="weight") < k
        graph.remove_nodes_from(side)
    assert len(graph) < 2 or minimum_cut(graph) >= k


@given(graphs(80, [1, 1, 2, 5]), st.integers(1, 12), st.integers(1, 4), st.integers(1, 9))
def test_ranges_of_turns_find_the_minimum_cut_and_only_light_sides(network, k, side, ranges):
    graph, lists = numbered(network.subgraph(max(nx.connected_components(network), key=len)))
    size, falling = len(graph), side == 1
    goal = turns.Goal(k, side, falling, size)
    with start_job() as job:
        cut, largest, gone = turns.light_cuts(lists, np.ones(size, np.int32), goal, ranges, job)
    least = minimum_cut(graph) if size > 1 else math.inf
    assert cut == (min(k, least) if falling else k) and largest <= size // 2
    assert (largest > 0) == (least <= k) and (len(gone) > 0) == (largest >= side)
    for each in np.split(np.maximum(gone, ~gone), np.flatnonzero(gone < 0))[1:]:
        assert all(v in graph for v in each) and nx.cut_size(graph, each, weight="weight") <= cut
        graph.remove_nodes_from(each)


@pytest.mark.parametrize("places", [4, 30, 1000])
def test_a_min_side_parts_two_grids_that_peeling_would_take_whole(places):
    network = nx.disjoint_union(*[nx.grid_2d_graph(12, 12)] * 2)
    network.add_edges_from([(50, 200), (90, 230)])
    with large_above(places):
        found = bigkecc.refine(to_graph(network), threshold=2, min_side=3)
    assert as_lists(found) == [list(range(144)), list(range(144, 288))]


@given(graphs(80, [1, 1, 2, 5]), st.integers(2, 6), st.integers(2, 9))
def test_each_joined_side_of_a_sweep_is_large_enough_and_has_a_light_cut(network, side, k):
    size, (graph, lists) = len(network), numbered(network)
    task = Task(Rule(np.full(size + 3, k), side, 2**31), k, 0, False)
    with start_job() as job:
        find_sides = functools.partial(list_sides, lists, job=job)
        sides, _ = cut_down(lists, np.ones(size, np.int32), task, find_sides, job)
    waiting = [set(np.flatnonzero(sides.sets == v)) for v in set(sides.sets[sides.sets >= 0])]
    while waiting:  # Taking a side away lightens the others' cuts, so any order that works will do.
        loose = [each for each in waiting if nx.cut_size(graph, each, weight="weight") < k]
        large = [each for each in loose if len(each) >= side]
        assert large
        graph.remove_nodes_from(large[0])
        waiting.remove(large[0])


def test_a_cascade_of_cuts_with_a_min_side_takes_linear_work():
    def work(groups):
        network = nx.complete_graph(range(-10, 0))
        for at in range(0, 5 * groups, 5):
            network.add_edges_from(itertools.combinations(range(at, at + 5), 2))
            network.add_edges_from([(at, -1), (at + 1, at + 7 if at + 5 < 5 * groups else -2)])
        with start_job() as job:
            found = bigkecc.refine(to_graph(network), threshold=2, min_side=3)
        assert found.sizes.tolist() == [10] + [5] * groups
        return job.figures["flow_arcs"]

    assert work(4000) < 5 * work(1000)


@given(graphs(120))
def test_no_clusters_means_the_components_with_their_numbers(network):
    graph = to_graph(network)
    parts = bigkecc.connected_components(graph)
    for job in (bigkecc.cluster_stats, lambda *given: bigkecc.refine(*given, history=True).history):
        assert job(graph).to_arrow() == job(graph, parts).to_arrow()


def test_min_side_keeps_pairs_and_chains_and_parts_groups():
    two_matches = nx.barbell_graph(5, 0)
    two_matches.add_edges_from([(0, 9), (9, 10)])
    shapes = nx.path_graph(2), nx.path_graph(4), nx.barbell_graph(3, 0), two_matches
    graph = to_graph(nx.disjoint_union_all(shapes))
    assert bigkecc.refine(graph, threshold=1, min_side=3).sizes.tolist() == [11, 4, 3, 3, 2]
    assert bigkecc.refine(graph, threshold=2, min_side=3).sizes.tolist() == [6, 5, 4, 3, 3, 2]
    assert bigkecc.refine(graph, threshold=1, min_side=3, min_size=4).sizes.tolist() == [11, 4]


def test_max_size_cuts_the_weakest_match():
    rows = [(1, 2, 0.99), (2, 3, 0.95), (3, 4, 0.97), (4, 5, 0.91), (5, 6, 0.98)]
    graph = bigkecc.from_edges(rows, weight=3, weight_scale=100)
    found = bigkecc.refine(graph, threshold=0, max_size=4, removed=True)
    assert found.removed.to_arrow().to_pylist() == [{"source": 4, "target": 5, "weight": 0.91}]


@pytest.mark.parametrize("places", [20, 1000])
def test_a_tree_and_a_chain_leave_whole_with_balanced_cuts(places):
    network = nx.complete_graph(120)
    network.add_edges_from([(0, 200), (200, 201), (200, 202), (202, 203), (202, 204)])
    nx.add_path(network, [1, *range(300, 307), 2])
    with large_above(places):
        assert bigkecc.refine(to_graph(network), split="balanced").sizes.tolist() == [120, 7, 5]
        assert bigkecc.refine(to_graph(network)).sizes.tolist() == [120]


def test_balanced_cuts_keep_what_shedding_loses():
    network = nx.complete_graph(20)
    nx.add_path(network, [0, *range(20, 26)])
    assert bigkecc.refine(to_graph(network), split="balanced").sizes.tolist() == [20, 6]
    ring = to_graph(nx.cycle_graph(160))
    assert bigkecc.refine(ring, split="balanced").sizes.tolist() == [80 // 16] * 32


def test_balanced_cuts_keep_as_many_vertices_as_one_most_even_cut_at_a_time():
    # Vertices 20 and 22 both hang on two edges. Once one has gone, the other leaves with 21.
    network = nx.complete_graph(20)
    network.add_edges_from([(20, 21), (21, 22), (20, 0), (21, 1), (22, 2)])
    assert bigkecc.refine(
        to_graph(network), threshold="0.5log2", split="balanced"
    ).sizes.tolist() == [20, 2]


def test_each_side_is_clustered_again_but_not_a_cluster_that_passes():
    ring = nx.ring_of_cliques(4, 6)
    assert bigkecc.refine(to_graph(ring), recluster="modularity").sizes.tolist() == [24]
    ring.add_edge(0, 99)
    assert bigkecc.refine(to_graph(ring), recluster="modularity").sizes.tolist() == [6] * 4


def grid(size):
    return nx.grid_2d_graph(math.isqrt(size), math.isqrt(size))


@pytest.mark.parametrize(
    ("shape", "split"), [("grid", None), *((name, "balanced") for name in [*SHAPES, "grid"])]
)
def test_work_is_nearly_linear(shape, split):
    def work(size):
        network = SHAPES.get(shape, grid)(size)
        ids = dict(
            zip(network, random.Random(1).sample(range(2 * size), len(network)), strict=True)
        )
        network = nx.relabel_nodes(network, ids)
        with start_job() as job:
            found = bigkecc.refine(to_graph(network), split=split)
        for piece in as_lists(found)[:20]:
            assert minimum_cut(network.subgraph(piece)) > math.log10(len(piece))
        return job.figures["flow_arcs"]

    assert work(12000) <= min(8 * work(3000), 12000 * 1500)


CHAINS = {
    "cycle": nx.cycle_graph,
    "band": lambda size: nx.circulant_graph(size, [1, 2]),
    "ladder": lambda size: nx.circular_ladder_graph(size // 2),
    "strip": lambda size: nx.grid_2d_graph(3, size // 3),
    "tube": lambda size: nx.power(nx.path_graph(size), 2),
    "grid": grid,
}


@pytest.mark.parametrize("shape", CHAINS)
@pytest.mark.parametrize("rule", [None, {"min_side": 3}, {"min_side": 200}], ids=str)
@large_above(300)
def test_the_flows_of_a_huge_cluster_take_nearly_linear_work(shape, rule):
    def work(size):
        graph = to_graph(nx.convert_node_labels_to_integers(CHAINS[shape](size)))
        with start_job() as job:
            bigkecc.refine(graph, threshold=4, **rule) if rule else bigkecc.cluster_stats(graph)
        return job.figures["flow_arcs"]

    assert work(16000) <= 8 * work(4000)


def test_clusterings_of_igraph_are_read_by_name():
    other = igraph.Graph.disjoint_union(igraph.Graph.Full(3), igraph.Graph.Full(4))
    clustering = other.connected_components()
    by_index = bigkecc.from_igraph(other)
    for names in ([6, 5, 4, 3, 2, 1, 0], list("gfedcba")):
        other.vs["name"] = names
        graph, expected = bigkecc.from_igraph(other), canonical([names[:3], names[3:]])
        assert as_lists(bigkecc.refine(graph, clustering)) == expected
        assert bigkecc.check(graph, clustering, 2)
    assert as_lists(bigkecc.refine(by_index, clustering)) == [[3, 4, 5, 6], [0, 1, 2]]
    with pytest.raises(bigkecc.UsageError, match=r"dict\(zip\(ids, labels\)\)"):
        bigkecc.refine(graph, clustering.membership)


class Partition:
    """As NetworKit's."""

    def getVector(self):
        return [7, 7, 2**64 - 1, 2**64 - 1, 3, 3, 3]


@pytest.mark.parametrize(
    "labels", [[1, 1, -1, -1, 0, 0, 0], np.array([1, 1, -1, -1, 0, 0, 0], np.int8), Partition()]
)
def test_membership_arrays_with_noise(labels):
    assert as_lists(bigkecc.refine(to_graph(nx.path_graph(7)), labels)) == [[4, 5, 6], [0, 1]]


@pytest.mark.parametrize(
    "flags",
    [
        "--min-size 0",
        "--min-side 0",
        "--max-size 1",
        "--max-size 4 --min-size 5",
        "--split even",
        "--recluster cpm",
        "--recluster cpm:-1",
        "--threshold log1",
        "--history -",
        "--history a.xlsx",
        "--history a.csv --removed a.csv",
    ],
)
def test_wrong_usage_is_refused_before_the_graph_is_read(cli, flags, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert cli("refine", "absent.txt", *flags.split())[0] == 2
