import json
import math
import random

import igraph
import networkx as nx
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bigkecc
from bigkecc.refine import batches
from bigkecc.refine.stats import cluster_stats
from bigkecc.runtime.job import start_job
from tests.refine.test_refine import large_above, minimum_cut, random_clusters, seeds
from tests.support import graphs, limits, to_graph

pytestmark = pytest.mark.kernels

BARBELL = [(1, 2), (2, 3), (3, 1), (3, 4), (4, 5), (5, 6), (6, 4), (6, 7)]


def rows_of(*arguments, **keywords):
    return cluster_stats(*arguments, **keywords).to_arrow().to_pylist()


def positive(network):
    kept = nx.create_empty_copy(network)
    kept.add_weighted_edges_from(e for e in network.edges(data="weight", default=1) if e[2])
    return kept


@given(
    st.one_of(graphs(120), graphs(60, [0, 1, 1, 2, 5])),
    seeds,
    st.booleans(),
    st.sampled_from([{}, {"part_arcs": 2}]),
    st.sampled_from([1, 4, 1000]),
)
def test_every_column_agrees_with_igraph_and_networkx(network, seed, by_default, bounds, places):
    graph, network = to_graph(network), positive(network)
    clusters = random_clusters(network, random.Random(seed))
    if by_default:
        clusters = sorted(nx.connected_components(network), key=lambda c: (-len(c), min(c)))
    with limits(**bounds), large_above(places):
        rows = rows_of(graph, None if by_default else clusters)
    assert sorted(row["cluster"] for row in rows) == [
        number for number, each in enumerate(clusters) if len(each) > 1
    ]
    order = [(row["min_cut"], row["passes"], -row["smaller_side"]) for row in rows]
    assert order == sorted(order)
    for row in rows:
        inside = network.subgraph(clusters[row.pop("cluster")])
        other, cut = igraph.Graph.from_networkx(inside), minimum_cut(inside)
        crossing = nx.cut_size(network, inside, weight="weight")
        assert 1 <= row.pop("smaller_side") <= len(inside) // 2
        assert row == {
            "vertices": other.vcount(),
            "edges": other.ecount(),
            "density": pytest.approx(other.density()),
            "min_cut": cut,
            "bridges": len(other.bridges()),
            "conductance": crossing
            and pytest.approx(nx.conductance(network, inside, None, "weight")),
            "passes": cut > math.log10(len(inside)),
        }


@pytest.mark.parametrize("weights", [[1], [1, 1, 2, 3]])
def test_the_smaller_side_is_that_of_the_most_even_minimum_cut(weights):
    rng, network = random.Random(1), nx.Graph()
    clusters = []
    for seed in range(400):
        size = rng.randint(2, 10)
        piece = nx.gnm_random_graph(size, rng.randint(size - 1, 2 * size), seed)
        if nx.is_connected(piece):
            first = len(network)
            edges = [(first + u, first + v, rng.choice(weights)) for u, v in piece.edges]
            network.add_weighted_edges_from(edges)
            clusters.append(range(first, first + size))
    for row in rows_of(to_graph(network), clusters):
        own = clusters[row["cluster"]]
        edges = [(u - own[0], v - own[0], w) for u, v, w in network.edges(own, data="weight")]
        best = min(
            (
                sum(w for u, v, w in edges if (side >> u ^ side >> v) & 1),
                -min(side.bit_count(), len(own) - side.bit_count()),
            )
            for side in range(1, 1 << len(own) - 1)
        )
        assert (row["min_cut"], -row["smaller_side"]) == best, edges


@pytest.mark.parametrize(
    ("network", "cut", "side"),
    [
        (nx.cycle_graph(301), 2, 150),
        (nx.ring_of_cliques(41, 5), 2, 100),
        (nx.path_graph(100), 1, 50),
        (nx.complete_graph(60), 59, 1),
        (nx.circular_ladder_graph(200), 3, 1),
    ],
)
@pytest.mark.parametrize("places", [10, 1000])
def test_known_shapes(network, cut, side, places):
    with large_above(places):
        (row,) = rows_of(to_graph(network))
    assert (row["min_cut"], row["smaller_side"]) == (cut, side)


def test_labels_units_and_vertices_that_the_graph_lacks():
    graph = bigkecc.from_edges([(*edge, 0.25) for edge in BARBELL], weight=3, weight_scale=100)
    labels = {1: "x", 2: "x", 3: "x", 4: "y", 5: "y", 98: "y", 6: "z", 96: "w", 97: "w"}
    shown = "cluster", "vertices", "min_cut", "smaller_side", "passes"
    assert [tuple(map(row.get, shown)) for row in rows_of(graph, labels, threshold=0.4)] == [
        ("y", 3, 0, 1, False),
        ("w", 2, 0, 1, False),
        ("x", 3, 0.5, 1, True),
    ]
    assert bigkecc.refine(graph, labels, threshold=0.4, split="balanced").disconnected == 2


def test_clusters_that_do_not_fit_together_are_measured_in_turn(monkeypatch):
    graph = to_graph(nx.disjoint_union_all(nx.barbell_graph(3 + n, 9 - n) for n in range(9)))
    expected = rows_of(graph)
    history = bigkecc.refine(graph, history=True).history.to_arrow()
    with limits(part_arcs=16), start_job() as job:
        each = job.memory.free // 50
        monkeypatch.setattr(batches, "_load_bytes", lambda _, places, arcs: each * places)
        assert rows_of(graph) == expected and job.figures["loads"] > 3
        assert bigkecc.refine(graph, history=True).history.to_arrow() == history


def test_the_command(cli, tmp_path):
    edges, clusters = tmp_path / "edges.txt", tmp_path / "clusters.csv"
    nx.write_edgelist(nx.Graph([*BARBELL, (8, 9)]), edges, data=False)
    assert cli("stats", edges, "--threshold", "0.5log_2(n)", "-o", "-")[1].split() == [
        "cluster,vertices,edges,density,min_cut,smaller_side,bridges,conductance,passes",
        "0,7,8,0.38095238095238093,1,3,2,0,false",
        "1,2,1,1,1,1,1,0,true",
    ]
    assert "cluster 0: a cut of 1 parts 3 of its 7 vertices" in cli("stats", edges)[1]
    clusters.write_text("node_id,cluster_id\n1,70\n2,70\n3,70\n4,-5\n5,-5\n9,3\n")
    job = "stats", edges, "--clusters", clusters, "-o", tmp_path / "stats.parquet", "--json"
    figures = json.loads(cli(*job)[1])
    assert figures.items() >= {"clusters": 3, "fine": 2, "singletons": 1}.items()
    frame = pd.read_parquet(tmp_path / "stats.parquet")
    assert frame[frame.passes].cluster.tolist() == [-5, 70]
    clusters.write_text("vertex,component\n")
    assert cli("stats", edges, "--clusters", clusters, "-o", "-")[1].count("\n") == 1
    assert cli("stats", edges, "--cluster-columns", "1,2")[0] == 2
