"""Edges with their components, files for Gephi and Cytoscape, and the figures on degrees."""

import json
from pathlib import Path

import igraph
import networkx as nx
import numpy as np
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bigkecc
from tests.support import limits

NAMES = ["a&b", '<"x">', "it's", "é\n\t{0}"]


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@given(st.lists(st.tuples(st.integers(0, 6), st.integers(-1, 4))), st.sampled_from(["{}", "v{}"]))
def test_an_edge_has_the_lowest_component_of_both_ends(rows, spelling):
    name = int if spelling == "{}" else spelling.format
    graph = bigkecc.from_edges([(name(u), name(v)) for u, v in nx.complete_graph(7).edges])
    Path("sets.csv").write_text("vertex,component\n" + "".join(f"{name(v)},{c}\n" for v, c in rows))
    with limits(batch_rows=3):
        assert bigkecc.export(graph, "out.parquet", result="sets.csv") == 21
    for edge in pq.read_table("out.parquet").to_pylist():
        sets = [{c for v, c in rows if name(v) == edge[end]} for end in ("source", "target")]
        assert edge["component"] == min(sets[0] & sets[1] - {-1}, default=-1)


@pytest.mark.parametrize(
    ("more", "rows"),
    [
        ("", "source,target 1,2"),
        ("--label", "source,target,component 1,2,0 2,3,-1 3,4,1"),
        ("--label --component 1", "source,target,component 3,4,1"),
    ],
)
def test_export_with_a_result(cli, more, rows):
    Path("edges.txt").write_text("1 2\n2 3\n3 4\n")
    Path("sets.csv").write_text("vertex,component\n1,0\n2,0\n3,1\n4,1\n")
    header, *lines = cli("export", "edges.txt", "--result", "sets.csv", "-o", "-", *more.split())[
        1
    ].split()
    assert [header, *sorted(lines)] == rows.split()


@pytest.mark.parametrize(
    ("rows", "path", "message"),
    [
        ("1,red", "out.csv", "sets.csv: components must be whole numbers"),
        ("9,0", "out.csv", "sets.csv: the graph has no vertex 9"),
        ("1,0", "out.mtx", "no place for components"),
    ],
)
def test_results_that_cannot_label_are_refused(rows, path, message):
    Path("sets.csv").write_text(f"vertex,component\n{rows}\n")
    with pytest.raises(bigkecc.BigkeccError, match=message):
        bigkecc.export(bigkecc.from_edges([(1, 2)]), path, result="sets.csv")


@pytest.mark.parametrize("suffix", ["graphml", "gexf", "graphml.gz"])
@pytest.mark.parametrize("ids", [NAMES, [1, 2, 3, 2**63]])
@pytest.mark.parametrize("options", [{}, {"weight": 3}, {"weight": 3, "weight_scale": 2}])
def test_networkx_reads_the_xml(suffix, ids, options):
    a, b, c, d = ids
    graph = bigkecc.from_edges([(a, b, 3), (b, c, 1), (c, a, 1), (d, d, 1)], **options)
    assert bigkecc.export(graph, f"out.{suffix}", result=bigkecc.k_core(graph, 1)) == 3
    read = (nx.read_gexf if suffix == "gexf" else nx.read_graphml)(f"out.{suffix}")
    a, b, c, d = map(str, ids)
    assert dict(read.nodes("component")) == {a: 0, b: 0, c: 0, d: -1}
    assert (read.number_of_edges(), read.is_directed(), read[b][c]["component"]) == (3, False, 0)
    assert read[a][b].get("weight") == (3 if options else None)


def test_a_directed_part_as_xml():
    graph = bigkecc.from_edges([(2, 1), (2, 3)], directed=True)
    for path, read in (("out.gexf", nx.read_gexf), ("out.graphml", nx.read_graphml)):
        bigkecc.export(graph, path, vertices=[1, 2])
        assert read(path).is_directed() and list(read(path).edges) == [("2", "1")]
    assert igraph.Graph.Read_GraphML("out.graphml").get_edgelist() == [(1, 0)]


def test_an_id_that_xml_cannot_hold_is_refused():
    with pytest.raises(bigkecc.InputError, match="control character"):
        bigkecc.export(bigkecc.from_edges([("a\x02", "b")]), "out.gexf")
    assert not list(Path().iterdir())


def test_info_gives_the_degrees(cli):
    network = nx.compose(nx.star_graph(300), nx.gnm_random_graph(320, 900, seed=1))
    network.add_node(-1)
    with limits(part_arcs=64):
        bigkecc.from_networkx(network, "graph")
    facts, degrees = json.loads(cli("info", "graph", "--json")[1]), np.array(network.degree)[:, 1]
    assert facts["degree_percentiles"] == {
        str(p): np.percentile(degrees, p, method="inverted_cdf") for p in (25, 50, 75, 90, 99)
    }
    steps = (1, 2, 5, 10, 20, 50, 100, 200)
    assert facts["degree_at_least"] == {str(k): (degrees >= k).sum() for k in steps}
    assert (facts["min_degree"], facts["isolated_vertices"]) == (0, (degrees == 0).sum())
    assert facts["k_at_most"] == max(k for k in range(99) if (degrees >= k).sum() > k)
    assert "200: 1" in cli("info", "graph")[1]
