import duckdb
import igraph
import networkx as nx
import pandas as pd
import polars as pl
import pytest
import scipy.io
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st

import bigkecc
from tests.store.plain_reader import read_arcs
from tests.support import TINY, graphs, limits, to_graph


def same(first, second):
    return set(first) == set(second) and first.adj == second.adj


@given(graphs(20) | graphs(20, weights=[1, 2, 9]), st.booleans())
def test_round_trips(network, text):
    network = nx.relabel_nodes(network, "v{}".format) if text else network
    weight = "weight" if nx.get_edge_attributes(network, "weight") else None
    graph = bigkecc.from_networkx(network, weight=weight)
    assert same(graph.to_networkx(), network)
    assert same(bigkecc.from_igraph(graph.to_igraph(), weight=weight).to_networkx(), network)
    matrix = graph.to_scipy()
    assert (matrix != nx.to_scipy_sparse_array(network, sorted(network))).nnz == 0
    assert (bigkecc.from_scipy(matrix, weight="native").to_scipy() != matrix).nnz == 0


def test_direction_and_parallel_edges():
    rows = [(1, 2), (1, 2), (2, 3)]
    assert read_arcs(bigkecc.from_networkx(nx.MultiDiGraph(rows), directed=True).path) == {
        (1, 2): 2,
        (2, 3): 1,
    }
    assert not bigkecc.from_networkx(nx.MultiGraph(rows), multi=False).weighted
    assert bigkecc.from_networkx(nx.Graph(rows), directed=True).num_edges == 4
    assert list(bigkecc.bridges(bigkecc.from_igraph(igraph.Graph(rows)))) == [(2, 3)]
    lopsided = scipy.sparse.coo_array([[0, 2], [3, 0]])
    assert bigkecc.min_cut(bigkecc.from_scipy(lopsided, weight="native")).value == 5
    assert bigkecc.from_scipy(
        lopsided, weight="native", directed=True
    ).to_scipy().toarray().tolist() == [[0, 2], [3, 0]]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: bigkecc.from_networkx(nx.grid_2d_graph(2, 2)), "convert_node_labels"),
        (lambda: bigkecc.from_networkx(nx.Graph([(1, "1")])), "all integers or all strings"),
        (lambda: bigkecc.from_networkx(nx.path_graph(2), weight="capacity"), "no edge has"),
        (
            lambda: bigkecc.from_igraph(igraph.Graph(2, vertex_attrs={"name": ["a", "a"]})),
            "same name",
        ),
        (lambda: bigkecc.from_scipy(scipy.sparse.csr_array((2, 3))), "square"),
        (
            lambda: bigkecc.from_scipy(
                scipy.sparse.csr_array([[0, 0.5], [0.5, 0]]), weight="native"
            ),
            "scale",
        ),
        (lambda: bigkecc.kecc(nx.path_graph(2), 1), "bigkecc.Graph"),
    ],
)
def test_what_cannot_be_kept_is_refused(make, message):
    with pytest.raises(bigkecc.BigkeccError, match=message):
        make()


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame,
        pl.DataFrame,
        lambda _: duckdb.sql("select * from (values ('a', 'b', 2), ('b', 'NA', 3)) t(u, v, w)"),
    ],
)
def test_data_frames(frame):
    graph = bigkecc.from_edges(frame({"u": ["a", "b"], "v": ["b", "NA"], "w": [2, 3]}), weight="w")
    assert dict(graph.to_networkx()["b"]) == {"a": {"weight": 2}, "NA": {"weight": 3}}


@pytest.mark.kernels
@given(
    graphs(25) | graphs(25, weights=[1, 4]), st.sampled_from([".mtx", ".graph.gz"]), st.booleans()
)
def test_exports_that_number_the_vertices(tmp_path_factory, network, suffix, whole):
    path, graph = tmp_path_factory.mktemp("export") / f"g{suffix}", to_graph(network)
    kept = network if whole else network.subgraph(list(network)[: len(network) // 2 + 1])
    with limits(**TINY):
        edges = bigkecc.export(
            graph, path, vertices=None if whole else set(kept), numbering=path.with_name("ids.csv")
        )
    assert edges == kept.number_of_edges()
    ids = dict(pd.read_csv(path.with_name("ids.csv")).to_numpy().tolist())
    again = bigkecc.convert(path, weight="native" if graph.weighted and edges else None)
    assert same(nx.relabel_nodes(again.to_networkx(), ids), kept)
    if suffix == ".mtx":
        assert (scipy.io.mmread(path) != nx.to_scipy_sparse_array(kept, sorted(kept))).nnz == 0


def test_export_keeps_one_component_of_a_result(cli, tmp_path):
    store, result = bigkecc.demo(), tmp_path / "components.csv"
    bigkecc.kecc(store, 3).write(result)
    out = cli("export", store.path, "--result", result, "--component", 1, "-o", "-")[1]
    assert sorted(out.split()[1:]) == ["10,11", "8,10", "8,11", "8,9", "9,10", "9,11"]
    assert (
        "numbered from 1"
        in cli("export", store.path, "--result", result, "-o", tmp_path / "g.graph")[1]
    )
    assert (tmp_path / "g.graph").read_text().startswith("7 12\n")
    status, _, err = cli("export", store.path, "--result", result, "--component", 3, "-o", "-")
    assert status == 1 and "no component 3" in err
