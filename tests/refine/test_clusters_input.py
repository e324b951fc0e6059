import gzip
import json

import networkx as nx
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pytest

import bigkecc
from tests.support import as_lists

EDGES = [(1, 2), (2, 3), (3, 1), (3, 4), (4, 5), (5, 6), (6, 4), (7, 8), (9, 10), (10, 11)]
LABELS = {1: "a", 2: "a", 3: "a", 4: "b", 5: "b", 6: "b", 7: "c", 8: "c", 9: "c", 10: "c", 11: "d"}
PIECES = [[1, 2, 3], [4, 5, 6], [7, 8], [9, 10]]
COLUMNS = {"vertex": list(LABELS), "cluster": list(LABELS.values())}


def text(row="{},{}\n", header=""):
    return header + "".join(row.format(*item) for item in LABELS.items())


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    path = tmp_path_factory.mktemp("refine") / "graph.zarr"
    bigkecc.from_edges(EDGES, path)
    return path


@pytest.mark.parametrize(
    "clusters",
    [
        LABELS,
        {vertex: (ord(label), 0) for vertex, label in LABELS.items()},
        LABELS | {11: None},
        {"x": {1, 2, 3}, "y": [4, 5, 6], "z": {7, 8, 9, 10}},
        [{1, 2, 3}, (4, 5, 6, 6), range(7, 11), set()],
        pa.table(COLUMNS),
        pd.DataFrame(COLUMNS)[["cluster", "vertex"]],
        pd.Series(LABELS),
    ],
    ids=["labels", "tuples", "none", "members", "sets", "arrow", "frame", "series"],
)
def test_clusters_in_memory(store, clusters):
    found = bigkecc.refine(bigkecc.open(store), clusters)
    assert as_lists(found) == PIECES
    assert (found.disconnected, found.weak, found.fine) == (1, 0, 2)


def test_a_result_is_a_clustering_that_is_fine(store):
    found = bigkecc.refine(bigkecc.from_edges(EDGES), bigkecc.refine(bigkecc.open(store), LABELS))
    assert as_lists(found) == PIECES and found.fine == 4


@pytest.mark.parametrize(
    "content",
    [
        text().encode(),
        text("{}\t{}\r\n", "\ufeffnode\tleiden\r\n").encode(),
        text("{1};{0}\n", "community;id\n").encode("utf-16"),
        text("{}.0,{}\n", "vertex,cluster\n").encode(),
        gzip.compress(text("{} {}\n").encode() * 2),
    ],
    ids=["no header", "windows", "reversed", "points", "repeated rows"],
)
def test_files(store, tmp_path, content):
    (tmp_path / "clusters").write_bytes(content)
    assert as_lists(bigkecc.refine(bigkecc.open(store), tmp_path / "clusters")) == PIECES


def test_string_ids_in_parquet(tmp_path):
    graph = bigkecc.from_edges([(f"{u}.0", f"{v}.0") for u, v in EDGES])
    table = pa.table(COLUMNS | {"vertex": [f"{v}.0" for v in LABELS]})
    pyarrow.parquet.write_table(table, tmp_path / "clusters.parquet")
    assert bigkecc.refine(graph, tmp_path / "clusters.parquet").to_sets()[3] == {"7.0", "8.0"}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (text("10{},{}\n"), "clusters.csv: the graph lacks half of the vertices or more"),
        (text() + "3,b\n", "clusters.csv: vertex 3 is in more than one cluster; give"),
        (text() + "3\n", "clusters.csv, line 12"),
        ("", "clusters.csv: the file is empty"),
    ],
)
def test_bad_files(cli, store, tmp_path, content, message):
    (tmp_path / "clusters.csv").write_text(content)
    out = tmp_path / "out.csv"
    status, _, err = cli("refine", store, "--clusters", tmp_path / "clusters.csv", "-o", out)
    assert status == 1 and message in err and not out.exists()


@pytest.mark.parametrize(
    ("clusters", "error", "message"),
    [
        (7, bigkecc.UsageError, "expected Components"),
        ([0, 0, 1], bigkecc.UsageError, "labels the ids 0 to 2, but"),
        ({1: "a", 2: ["b"]}, bigkecc.UsageError, "hashable"),
        ([{1, 99}], bigkecc.UnknownVertexError, "no vertex 99"),
        ([{1, 2}, {2}], bigkecc.InputError, "vertex 2 is in more"),
        (pa.table({"v": [1, 2], "c": [0, None]}), bigkecc.InputError, "the table, row 2"),
    ],
)
def test_bad_clusters(store, clusters, error, message):
    with pytest.raises(error, match=message):
        bigkecc.refine(bigkecc.open(store), clusters)


@pytest.mark.parametrize("threshold", [-1, "ln", "1/2", float("nan"), float("inf"), True, None])
def test_bad_thresholds(store, threshold):
    with pytest.raises(bigkecc.UsageError, match="log10 or a number"):
        bigkecc.refine(bigkecc.open(store), LABELS, threshold=threshold)


def test_directed_graphs_are_refused():
    with pytest.raises(bigkecc.InputError, match="directed"):
        bigkecc.refine(bigkecc.from_edges([(1, 2)], directed=True), [{1, 2}])


def test_the_command(cli, store, tmp_path):
    clusters = tmp_path / "clusters.csv"
    clusters.write_text(text("x,{},{}\n"))
    job = "refine", store, "--clusters", clusters, "--columns", "2,3"
    assert "4 clusters given: 1 disconnected, 0 weak, 2 fine, 1 of one vertex" in cli(*job)[1]
    rows = cli(*job, "--threshold", 1, "-o", "-")[1].split()
    assert rows == ["vertex,component", "1,0", "2,0", "3,0", "4,1", "5,1", "6,1"]
    figures = json.loads(cli(*job, "--threshold", 2, "--json")[1])
    expected = {"threshold": 2, "clusters": 4, "disconnected": 1, "weak": 2, "fine": 0}
    assert figures.items() >= (expected | {"singletons": 1, "components": 0}).items()
    assert cli(*job, "--threshold", "high")[0] == 2


def test_an_edge_list_and_a_table_without_rows(cli, tmp_path):
    nx.write_edgelist(nx.Graph(EDGES), tmp_path / "edges.txt", data=False)
    (tmp_path / "none.csv").write_text("vertex,component\n")
    status, out, err = cli("refine", tmp_path / "edges.txt", "--clusters", tmp_path / "none.csv")
    assert status == 0 and "0 clusters given" in out and "no vertex is in any cluster" in err
