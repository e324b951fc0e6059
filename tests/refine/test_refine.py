import contextlib
import itertools
import math
import random
from unittest import mock

import igraph
import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bigkecc
from bigkecc.refine import batches, tuning
from bigkecc.refine.order import order_clusters
from bigkecc.runtime.job import start_job
from tests.support import (
    TINY,
    as_lists,
    canonical,
    clustered_graph,
    graphs,
    kecc_by_minimum_cuts,
    limits,
    to_graph,
)

pytestmark = pytest.mark.kernels

seeds = st.integers(0, 2**32)


@contextlib.contextmanager
def large_above(places):
    """Such pieces take the paths of large ones, and the default rule gives them up at once.

    Those of three times as many places are huge, and have regions of about that many.
    """
    with (
        mock.patch.object(tuning, "LARGE", places),
        mock.patch.object(tuning, "HUGE", 3 * places),
        mock.patch.object(tuning, "WORK_LIMIT", -(10**9)),
    ):
        yield


def minimum_cut(network):
    edges = [edge for edge in network.edges(data="weight", default=1) if edge[2]]
    number = {v: index for index, v in enumerate(network)}
    other = igraph.Graph(len(number), [(number[u], number[v]) for u, v, _ in edges])
    return other.mincut_value(capacity=[w for *_, w in edges]) if other.is_connected() else 0


def random_clusters(network, rng):
    """Runs of the generator's order, which keeps its dense groups together."""
    vertices = list(network)
    cuts = sorted(rng.choices(range(len(vertices) + 1), k=rng.randint(0, 3)))
    return [vertices[a:b] for a, b in itertools.pairwise([0, *cuts, len(vertices)]) if a < b]


def the_plain_loop(network, line, scale):
    """One cut at a time, from nothing; of the minimum cuts, the one that `refine` documents."""
    found, waiting = [], [line]
    while waiting:
        piece = waiting.pop()
        if len(piece) < 2:
            continue
        value = minimum_cut(network.subgraph(piece))
        if value > scale * math.log10(len(piece)):
            found.append(piece)
            continue
        edges = network.subgraph(piece).edges(data="weight", default=1)
        edges = [(piece.index(u), piece.index(v), w) for u, v, w in edges]
        for source in reversed(range(1, len(piece))):
            ends = [(u * (u >= source), v * (v >= source)) for u, v, _ in edges]
            # igraph gives the cut that is nearest to its target.
            cut = igraph.Graph(len(piece), ends).maxflow(0, source, [w for *_, w in edges])
            if cut.value == value:
                break
        side = {piece[index] for index in cut.partition[1]}
        waiting += [[v for v in piece if (v in side) == inside] for inside in (True, False)]
    return canonical(found)


def line_of(graph):
    store = graph._store
    with start_job() as job:
        members = store.ids.vertices(list(graph.vertices))
        line = order_clusters(store, np.array([0, len(members)]), members, job)
    return store.ids.values(line.vertices).tolist()


@given(
    seeds,
    st.sampled_from([1, 2, 4, 10]),
    st.sampled_from([{}, TINY, {"dependants": 0}, {"part_arcs": 1}]),
)
def test_equals_the_plain_loop_over_minimum_cuts(seed, scale, bounds):
    # A scale makes the threshold fall in many steps, even on a small graph.
    network = clustered_graph(random.Random(seed), 45, [1] if scale < 4 else [0, 1, 2, 3, 7])
    rows = [(u, v, w / scale) for u, v, w in network.edges(data="weight")]
    with limits(**bounds):
        loops = [(v, v, 0) for v in network]
        graph = bigkecc.from_edges(rows + loops, weight=3, weight_scale=scale)
        found = bigkecc.refine(graph, [list(network)])
    assert as_lists(found) == the_plain_loop(network, line_of(graph), scale)


@given(graphs(400), seeds)
def test_pieces_pass_and_clusters_that_passed_are_unchanged(network, seed):
    clusters = random_clusters(network, random.Random(seed))
    clusters += [[v] for v in clusters.pop()[:2]] if len(clusters) > 2 else []
    found = bigkecc.refine(to_graph(network), clusters)
    for piece in as_lists(found):
        assert minimum_cut(network.subgraph(piece)) > math.log10(len(piece))
        assert any(set(piece) <= set(cluster) for cluster in clusters)
    cuts = [(each, minimum_cut(network.subgraph(each))) for each in clusters if len(each) > 1]
    fine = [sorted(each) for each, value in cuts if value > math.log10(len(each))]
    assert all(each in as_lists(found) for each in fine)
    apart = sum(value == 0 for _, value in cuts)
    assert (found.disconnected, found.weak, found.fine, found.singletons) == (
        *(apart, len(cuts) - apart - len(fine), len(fine), len(clusters) - len(cuts)),
    )


@given(graphs(80, [0, 1, 1, 2, 5]), seeds, st.sampled_from([0, 1, 2, 2.5, 4, 7]))
def test_a_constant_gives_the_keccs_of_each_cluster(network, seed, threshold):
    clusters, k = random_clusters(network, random.Random(seed)), int(threshold) + 1
    true = [part for each in clusters for part in kecc_by_minimum_cuts(network.subgraph(each), k)]
    found = bigkecc.refine(to_graph(network), clusters, threshold=threshold)
    assert as_lists(found) == canonical(true)


@pytest.mark.parametrize("seed", range(8))
def test_order_threads_and_other_clusters_change_nothing(seed):
    rng = random.Random(seed)
    network = clustered_graph(rng, 400)
    clusters = random_clusters(network, rng)
    expected = as_lists(bigkecc.refine(to_graph(network), clusters, threads=1))
    rows = [*network.edges, *((v, v) for v in network)]
    rows += [(v, u) for u, v in rng.sample(rows, len(rows) // 2)]
    rng.shuffle(rows)
    with limits(part_vertices=40, batch_rows=150, dependants=9):
        graph = bigkecc.from_edges(rows)
        shuffled = [rng.sample(each, len(each)) for each in reversed(clusters)]
        assert as_lists(bigkecc.refine(graph, shuffled, threads=3)) == expected
    alone = [part for each in clusters for part in as_lists(bigkecc.refine(graph, [each]))]
    assert canonical(alone) == expected


def test_clusters_that_do_not_fit_together_are_loaded_in_turn(monkeypatch):
    network = nx.disjoint_union_all(nx.lollipop_graph(6, 14) for _ in range(9))
    graph, clusters = to_graph(network), list(nx.connected_components(network))
    expected = as_lists(bigkecc.refine(graph, clusters))
    with limits(part_arcs=16), start_job() as job:
        each = job.memory.free // 50
        monkeypatch.setattr(batches, "_load_bytes", lambda _, places, arcs: each * places)
        assert as_lists(bigkecc.refine(graph, clusters)) == expected
        assert job.figures["loads"] == 5
    with pytest.raises(bigkecc.ResourceError, match="largest cluster; --memory"):
        bigkecc.refine(graph, [list(network)])


@pytest.mark.parametrize(
    ("network", "sizes"),
    [
        (nx.star_graph(8), [9]),
        (nx.star_graph(9), [9]),
        (nx.cycle_graph(99), [99]),
        (nx.circular_ladder_graph(499), [998]),
        (nx.barbell_graph(5, 0), [5, 5]),
        (nx.barbell_graph(4, 0), [8]),
    ],
)
def test_exceeding_is_strict_and_the_threshold_falls(network, sizes):
    assert bigkecc.refine(to_graph(network), [list(network)]).sizes.tolist() == sizes


@pytest.mark.parametrize("network", [nx.cycle_graph(100), nx.circular_ladder_graph(500)])
def test_a_cut_equal_to_the_logarithm_is_weak(network):
    assert bigkecc.refine(to_graph(network), [list(network)]).weak == 1


def test_a_constant_is_in_the_inputs_units():
    graph = bigkecc.from_edges([(1, 2, 0.57), (3, 4, 0.58)], weight=3, weight_scale=100)
    assert as_lists(bigkecc.refine(graph, [{1, 2}, {3, 4}], threshold=0.57)) == [[3, 4]]
    assert not len(bigkecc.refine(graph, [{1, 2}, {3, 4}], threshold=1e300))


SHAPES = {
    "path": nx.path_graph,
    "cycle": nx.cycle_graph,
    "star": nx.star_graph,
    "wheel": nx.wheel_graph,
    "ladder": lambda size: nx.ladder_graph(size // 2),
    "bipartite": lambda size: nx.complete_bipartite_graph(2, size),
    "ring of cliques": lambda size: nx.ring_of_cliques(size // 5, 5),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_peeling_these_shapes_is_not_quadratic(shape):
    def work(size):
        network = nx.convert_node_labels_to_integers(SHAPES[shape](size))
        graph = to_graph(network)
        with start_job(threads=1) as job:
            assert bigkecc.refine(graph, [list(network)]).weak == 1
            return job.figures["flow_arcs"]

    assert work(16000) <= 80 * work(1000)


def test_a_leiden_clustering_of_a_real_graph(real):
    graph, _ = real("ca-GrQc")
    ids = list(graph.vertices)
    number = {v: index for index, v in enumerate(ids)}
    edges = [(number[v], number[u]) for v in ids for u in graph.neighbors(v) if v < u]
    other = igraph.Graph(len(ids), edges)
    random.seed(1)
    clusters = other.community_leiden("modularity")
    found = bigkecc.refine(graph, dict(zip(ids, clusters.membership, strict=True)))
    for piece in found:
        inside = other.induced_subgraph([number[v] for v in piece])
        assert inside.mincut_value() > math.log10(len(piece))
    passed = [
        {ids[v] for v in each}
        for each in clusters
        if len(each) > 1 and other.induced_subgraph(each).mincut_value() > math.log10(len(each))
    ]
    assert found.weak and found.fine == len(passed)
    assert set(map(frozenset, passed)) <= set(map(frozenset, found.to_sets()))
