"""The weakest clusters and their cuts, against NetworkX."""

import itertools
import json
import os
import random
import threading

import networkx as nx
import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from bigkecc.report.api import charts_of, gather
from bigkecc.report.chart import ORANGE, RED
from bigkecc.report.clusters import find_clustering
from bigkecc.report.sentences import sentences
from bigkecc.runtime.job import start_job
from tests.report.test_sentences import figures, live, said
from tests.support import graphs, to_graph


def clustering(graph, clusters, threshold):
    with start_job() as job:
        return find_clustering(graph, clusters, threshold, {}, job)


def lightest(cluster):
    return nx.stoer_wagner(cluster)[0] if nx.is_connected(live(cluster)) else 0


@settings(max_examples=10)
@given(st.one_of(graphs(), graphs(weights=[0, 1, 1, 2, 5])), st.integers(0, 999))
def test_each_drawn_cut_is_a_minimum_cut_of_its_cluster(network, seed):
    rng, clusters = random.Random(seed), {}
    for part in nx.community.label_propagation_communities(network):
        clusters.setdefault(f"c{rng.randrange(3)}", set()).update(part)
    found = clustering(to_graph(network), clusters, 1)
    cuts = {name: lightest(network.subgraph(c)) for name, c in clusters.items() if len(c) > 1}
    assert [row.min_cut for row in found.rows] == sorted(cuts.values())
    assert found.failing == sum(cut <= 1 for cut in cuts.values())
    assert found.disconnected == sum(cut == 0 for cut in cuts.values())
    for row, sketch in zip(found.rows, found.sketches, strict=True):
        drawn, cluster = list(map(int, sketch.names)), network.subgraph(clusters[row.cluster])
        assert sorted(drawn) == sorted(cluster)
        assert np.array_equal(sketch.capacities, nx.to_numpy_array(cluster, drawn))
        side = set(itertools.compress(drawn, sketch.parted))
        assert nx.cut_size(cluster, side, weight="weight") == cuts[row.cluster] == row.min_cut
        assert sketch.cut_edges == nx.cut_size(live(cluster), side)
        assert sketch.all_parted == len(side) >= row.smaller_side > 0
        if not row.min_cut:
            largest = max(map(len, nx.connected_components(live(cluster))))
            assert len(cluster) - len(side) == largest


def test_a_large_cluster_is_drawn_near_its_cut_and_before_those_that_pass():
    network = nx.disjoint_union(nx.circulant_graph(300, [1, 2]), nx.circulant_graph(100, [1, 2]))
    network.add_edges_from([(7, 307), (150, 350), (1000, 1001)])
    found = gather(to_graph(network), None, None, False, None, "log10")
    assert [(row.min_cut, row.passes) for row in found.clustering.rows] == [(2, False), (1, True)]
    assert sentences(found)["clusters"][1].endswith(
        "with 400 vertices: a cut of 2 parts 100 of them from the rest."
    )
    chart = charts_of(found)["cluster0"]
    cut = {frozenset(each.hint.split()[::2]) for each in chart.segments if each.colour == RED}
    assert cut == {frozenset(["7", "307"]), frozenset(["150", "350"])}
    assert len(chart.discs) == 60
    assert all((int(disc.hint) >= 300) == (disc.colour == ORANGE) for disc in chart.discs)
    assert figures(chart.caption, "# edges parts # of its # .*Drawn: #") == [2, 100, 400, 60]


def test_a_large_cluster_that_is_not_connected():
    network = nx.disjoint_union_all([nx.star_graph(99), nx.empty_graph(80)])
    graph = to_graph(network)
    (sketch,) = clustering(graph, iter([list(network)]), 1).sketches
    assert (sketch.all_parted, sketch.parted.sum(), len(sketch.names)) == (80, 30, 60)
    assert said(graph, clusters=[list(network)])["clusters"] == (
        "1 of 1 cluster fails the threshold, log10. "
        "The weakest of those is cluster 0 with 180 vertices, which is not connected."
    )


def test_members_that_the_graph_lacks_are_drawn_without_edges():
    graph = to_graph(nx.path_graph(300))
    found = clustering(
        graph, {"a": [0, 1, 2, 1000], "b": [1001, 1002], "c": list(range(3, 300))}, 0
    )
    drawn = {row.cluster: sketch for row, sketch in zip(found.rows, found.sketches, strict=True)}
    assert (found.failing, found.disconnected) == (2, 2)
    assert drawn["a"].parted.tolist() == [False, False, False, True]
    assert drawn["b"].parted.tolist() == [False, True]
    assert drawn["a"].all_parted == drawn["b"].all_parted == 1


def test_the_command_reads_named_columns_from_a_file_or_a_pipe(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "g.txt").write_text("a b\nb c\nc a\nc d\nd e\ne f\nf d\nx y\n")
    rows = "size,group,name\n" + "".join(
        f"1,{'one' if v < 'x' else 'two'},{v}\n" for v in "abcdefxy"
    )
    (tmp_path / "c.csv").write_text(rows)
    os.mkfifo(tmp_path / "pipe.csv")
    threading.Thread(target=(tmp_path / "pipe.csv").write_text, args=[rows], daemon=True).start()
    for name in ("c.csv", "pipe.csv"):
        options = "--clusters", name, "--cluster-columns", "name,group", "--threshold", "0.2n"
        status, out, err = cli("report", "g.txt", "-o", "r.html", *options, "--json")
        assert status == 0, err
        assert [each["file"] for each in json.loads(out)["cluster_files"]] == [name]
        page = (tmp_path / "r.html").read_text("utf-8")
        assert "1 of 2 clusters fails the threshold, 0.2n." in page
        assert "Cutting 1 edge parts 3 of its 6 vertices." in page
        assert "Cluster one fails" in page and "Cluster two passes" in page
