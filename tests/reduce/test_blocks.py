"""Connected components, bridges, articulation points and blocks, from one spanning forest."""

import json
import random

import igraph
import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bigkecc
from bigkecc.reduce.bridges import two_edge_components
from bigkecc.reduce.forest import component_labels
from bigkecc.runtime.job import start_job
from tests.reduce.test_reductions import ANY_GRAPH, plain_bridges, positive
from tests.support import REAL_GRAPHS, as_lists, canonical, limits, maybe_tiny, to_graph

pytestmark = pytest.mark.kernels

THREADS = st.integers(1, 3)


def rows(table):
    return [tuple(row.values()) for row in table.to_arrow().to_pylist()]


def ranked_by_removal(network):
    found = []
    for u, v, weight in network.edges(data="weight", default=1):
        rest = nx.restricted_view(network, [], [(u, v)])
        if v not in (side := nx.node_connected_component(rest, u)):
            smaller = min(len(side), len(nx.node_connected_component(rest, v)))
            found.append((*sorted((u, v)), weight, smaller))
    return sorted(found, key=lambda row: (-row[-1], row))


def points_by_removal(network):
    found = []
    for v in network:
        rest = network.subgraph(nx.node_connected_component(network, v) - {v})
        if len(sizes := sorted(map(len, nx.connected_components(rest)))) > 1:
            found.append((v, len(sizes), sum(sizes[:-1])))
    return sorted(found, key=lambda row: (-row[-1], row))


def thin_graph(seed):
    """A deep tree with a few short cycles and a hub, under shuffled ids."""
    rng = random.Random(seed)
    ids = rng.sample(range(70), 70)
    network = nx.Graph((ids[v], ids[max(0, v - rng.randint(1, 3))]) for v in range(1, 70))
    network.add_edges_from((ids[v], ids[v + rng.randint(1, 9)]) for v in rng.sample(range(60), 8))
    network.add_edges_from((70, v) for v in [*rng.sample(ids, rng.randint(0, 2)), *range(71, 82)])
    return network


@given(ANY_GRAPH | st.integers(0, 2**32).map(thin_graph), st.booleans(), st.booleans(), THREADS)
def test_against_removing_each_edge_and_vertex(network, tiny, text, threads):
    network = nx.relabel_nodes(network, "v{}".format) if text else network
    live = positive(network)
    with maybe_tiny(tiny), start_job(threads=threads):
        graph = to_graph(network)
        assert rows(bigkecc.bridges(graph, ranked=True)) == ranked_by_removal(live)
        assert rows(bigkecc.articulation_points(graph)) == points_by_removal(network)
        assert as_lists(bigkecc.blocks(graph)) == canonical(nx.biconnected_components(network))
        assert as_lists(bigkecc.kecc(graph, 1)) == canonical(nx.connected_components(live))
        live.remove_edges_from(plain_bridges(network))
        assert as_lists(bigkecc.kecc(graph, 2)) == canonical(nx.connected_components(live))


@given(ANY_GRAPH, st.integers(0, 2**32), st.sampled_from([None, 1, 2, 3]), st.booleans(), THREADS)
def test_only_edges_inside_a_label_count(network, seed, heavy, tiny, threads):
    rng = np.random.default_rng(seed)
    label = rng.choice([-1, 0, 0, 0, 0, 7], rng.integers(len(network) + 1)).astype(np.int32)
    with maybe_tiny(tiny), start_job(threads=threads) as job:
        store = to_graph(network)._store
        connected = component_labels(store, job, label)
        two_edge, bridges = two_edge_components(store, heavy, job, label)
    number = dict(zip(network, store.ids.vertices(list(network)).tolist(), strict=True))
    kept = nx.empty_graph(len(label))
    for u, v, weight in nx.relabel_nodes(positive(network), number).edges(data="weight", default=1):
        if max(u, v) < len(label) and label[u] == label[v] >= 0:
            kept.add_edge(u, v, weight=weight)
    assert connected.tolist() == [min(nx.node_connected_component(kept, v)) for v in kept]
    light = [e for e in nx.bridges(kept) if heavy is None or kept.edges[e]["weight"] < heavy]
    assert canonical(np.column_stack(bridges).tolist()) == canonical(light)
    kept.remove_edges_from(light)
    assert all(two_edge[v] in nx.node_connected_component(kept, v) for v in kept)
    assert len(set(two_edge)) == nx.number_connected_components(kept)


def assert_as_igraph(graph, pairs, threads):
    ids, numbered = np.unique(pairs, return_inverse=True)
    other = igraph.Graph(len(ids), numbered.reshape(-1, 2).tolist()).simplify()
    blocks, points = other.biconnected_components(return_articulation_points=True)
    expected = canonical(ids[block].tolist() for block in blocks)
    with start_job(threads=threads):
        assert as_lists(bigkecc.blocks(graph)) == expected
        assert sorted(bigkecc.articulation_points(graph)) == sorted(ids[points])
        assert [list(e) for e in bigkecc.bridges(graph)] == [b for b in expected if len(b) == 2]


@pytest.mark.parametrize("shape", ["roads", "random"])
def test_threads_that_race_give_the_same_labels(shape):
    rng, side = np.random.default_rng(1), 150
    if shape == "roads":
        cells = rng.permutation(side * side).reshape(side, side)
        across, down = (np.stack([g[:-1], g[1:]], -1).reshape(-1, 2) for g in (cells, cells.T))
        pairs = rng.permutation(np.concatenate([across, down]))[: int(1.2 * side * side)]
    else:
        pairs = rng.integers(side * side, size=(side * side, 2))
    with limits(part_vertices=512):
        graph = bigkecc.from_edges(pairs)
    assert_as_igraph(graph, pairs, threads=3)
    answers = set()
    for threads in (1, 2, 3, 8):
        with start_job(threads=threads) as job:
            label, bridges = two_edge_components(graph._store, 2, job)
            found = (component_labels(graph._store, job), label, *bridges)
        answers.add(b"".join(each.tobytes() for each in found))
    assert len(answers) == 1


@pytest.mark.parametrize("name", REAL_GRAPHS)
def test_real_graphs(real, name):
    graph, expected = real(name)
    blocks, points = bigkecc.blocks(graph), bigkecc.articulation_points(graph)
    assert len(bigkecc.bridges(graph, ranked=True)) == expected["bridges"]
    assert np.count_nonzero(blocks.sizes == 2) == expected["bridges"]
    # Blocks and articulation points form a forest, with a tree for each connected component.
    assert (blocks.sizes - 1).sum() == expected["vertices"] - expected["connected_components"]
    shared = points.to_arrow()["pieces"].to_numpy() - 1
    assert shared.sum() == len(blocks) - len(bigkecc.kecc(graph, 1))


def test_a_long_path_and_a_long_cycle_need_no_recursion():
    count = 200_001
    ids = np.random.default_rng(0).permutation(count)
    cycle = np.column_stack([ids, np.roll(ids, -1)])
    path = bigkecc.from_edges(cycle[:-1])
    points = bigkecc.articulation_points(path)
    assert (len(points), points.to_numpy()[0]) == (count - 2, ids[count // 2])
    cut_off = bigkecc.bridges(path, ranked=True).to_arrow()["cut_off"].to_numpy()
    assert np.array_equal(cut_off, np.arange(count // 2, 0, -1).repeat(2))
    assert bigkecc.blocks(bigkecc.from_edges(cycle)).sizes.tolist() == [count]


def test_most_arcs_of_a_graph_with_hubs_are_never_examined():
    graph = bigkecc.from_edges(bigkecc.generate("rmat", scale=12))
    with start_job(threads=1) as job:
        bigkecc.bridges(graph)
    assert 0 < job.figures["arcs_examined"] < graph.num_edges / 2


@pytest.mark.parametrize("edges", [[], [(1, 1)]])
def test_a_graph_without_edges(edges):
    graph = bigkecc.from_edges(np.array(edges, np.int64).reshape(-1, 2))
    assert rows(bigkecc.bridges(graph, ranked=True)) == []
    assert rows(bigkecc.articulation_points(graph)) == rows(bigkecc.blocks(graph)) == []


def test_weights_are_in_the_units_of_the_input():
    graph = bigkecc.from_edges([(1, 2, 0.5), (2, 3, 2.5), (3, 4, 1.5)], weight=3, weight_scale=10)
    assert list(bigkecc.bridges(graph)) == [(1, 2), (3, 4)]
    ranked = [(2, 3, 2.5, 2), (1, 2, 0.5, 1), (3, 4, 1.5, 1)]
    assert rows(bigkecc.bridges(graph, ranked=True)) == ranked


@pytest.mark.parametrize("function", ["articulation_points", "blocks", "bridges"])
def test_a_directed_graph_and_a_small_budget_are_refused(function):
    with pytest.raises(bigkecc.InputError, match="undirected"):
        getattr(bigkecc, function)(bigkecc.from_edges([(1, 2)], directed=True))
    with pytest.raises(bigkecc.ResourceError, match="would do"):
        getattr(bigkecc, function)(bigkecc.demo(), memory="10MiB")


def test_commands(cli, tmp_path):
    edges = tmp_path / "edges.txt"
    edges.write_text("a b\nb c\nc a\nc d\nd c\nd e\n")

    def printed(command, *flags):
        status, out, _ = cli(command, edges, "--multi", *flags)
        assert status == 0
        return out

    assert printed("articulation", "-o", "-").split() == ["vertex,pieces,cut_off", "c,2,2", "d,2,1"]
    assert printed("blocks", "-o", "-").split() == [
        "vertex,component",
        *("a,0", "b,0", "c,0", "c,1", "d,1", "d,2", "e,2"),
    ]
    assert printed("bridges", "--ranked", "-o", "-").split() == [
        "source,target,weight,cut_off",
        *("c,d,2,2", "d,e,1,1"),
    ]
    assert "1 bridge of weight under 2" in printed("bridges")
    assert "'c' - 'd' (weight 2) cuts off 2 vertices" in printed("bridges", "--ranked")
    assert "'d' cuts off 1 vertex, and leaves 2 pieces" in printed("articulation")
    assert "3 blocks, the largest of 3 vertices" in printed("blocks")
    figures = json.loads(printed("articulation", "--json"))
    assert (figures["articulation_points"], figures["max_cut_off"]) == (2, 2)
