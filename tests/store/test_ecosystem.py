"""Results in other libraries, in pickles, in notebooks and in logs."""

import copy
import gc
import itertools
import logging
import pickle
import shutil
from collections.abc import Mapping

import duckdb
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import bigkecc
from tests.support import limits

EDGES = [(1, 2), (2, 3), (3, 1), (3, 4), (4, 5), (5, 6), (6, 4), (6, 7), (9, 9)]
NAMED = [(f"<{u}>", f"<{v}>") for u, v in EDGES]
HUGE = [(2**64 - u, 2**64 - v) for u, v in EDGES]
NEGATIVE = [(u - 2**63, v - 2**63) for u, v in EDGES]
IDS = {"small": EDGES, "named": NAMED, "huge": HUGE, "negative": NEGATIVE}
JOBS = {
    "components": lambda graph: bigkecc.k_core(graph, 2),
    "empty": lambda graph: bigkecc.k_core(graph, 9),
    "singletons": lambda graph: bigkecc.k_core(graph, 9).with_singletons(),
    "values": bigkecc.core_numbers,
    "edges": lambda graph: bigkecc.bridges(graph, ranked=True),
    "points": bigkecc.articulation_points,
    "contracted": lambda graph: bigkecc.contracted_edges(bigkecc.reduce_graph(graph, degree2=True)),
    "hierarchy": bigkecc.kecc_hierarchy,
    "tree": bigkecc.cut_tree,
    "cut": bigkecc.min_cut,
    "cohesion": bigkecc.kvcc_hierarchy,
    "levels": lambda graph: bigkecc.kecc_hierarchy(graph).levels(),
    "blocks": bigkecc.blocks,
    "refined": lambda graph: bigkecc.refine(graph, bigkecc.k_core(graph, 2), threshold=1),
    "stats": lambda graph: bigkecc.cluster_stats(graph, bigkecc.k_core(graph, 2)),
}
each_result = pytest.mark.parametrize(
    ("job", "edges"),
    [pytest.param(JOBS[name], IDS[ids], id=f"{name}-{ids}") for name in JOBS for ids in IDS],
)


@each_result
def test_other_libraries_read_a_result(job, edges):
    result = job(bigkecc.from_edges(edges))
    table = result.to_arrow()
    with limits(batch_rows=2):
        assert pa.table(result).equals(table)
        assert result.to_polars().to_dicts() == table.to_pylist()
        assert pl.DataFrame(result).to_dicts() == table.to_pylist()
        assert pl.LazyFrame(result).collect().schema == result.to_polars().schema
        assert result.to_pandas().to_dict("records") == table.to_pylist()
        rows = duckdb.sql("select * from result").fetchall()
    assert rows == [tuple(row.values()) for row in table.to_pylist()]


@each_result
def test_a_pickle_outlives_the_graph(job, edges):
    result = job(bigkecc.from_edges(edges))
    table, shown, saved = result.to_arrow(), repr(result), pickle.dumps(result)
    assert copy.copy(result)._ids is result._ids
    del result
    gc.collect()
    again = pickle.loads(pickle.dumps(pickle.loads(saved)))
    assert again.to_arrow().equals(table)
    assert len(shown) < 120 and "bigkecc." not in shown
    view = again._repr_html_()
    assert view.count("<tr>") == 1 + min(table.num_rows, 11) and "<1>" not in view


@pytest.mark.parametrize("edges", [*IDS.values(), [("vertex", "core")]])
def test_values_are_a_table_to_data_frames_and_a_mapping_to_all_else(edges):
    cores = bigkecc.core_numbers(bigkecc.from_edges(edges))
    graph = nx.Graph(edges)
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    expected = nx.core_number(graph)
    assert isinstance(cores, Mapping) and dict(cores) == expected == pd.Series(cores).to_dict()
    frame = pd.DataFrame(cores)
    assert dict(zip(frame["vertex"], frame["core"], strict=True)) == expected
    assert dict(pl.DataFrame(cores, cores.to_polars().schema).rows()) == expected
    ids = cores.to_polars()["vertex"]
    assert ids.replace_strict(cores).to_list() == [expected[vertex] for vertex in ids]


def test_unpickled_results_still_answer(tmp_path):
    def through(result):
        return pickle.loads(pickle.dumps(result))

    graph = bigkecc.from_edges(NAMED, tmp_path / "graph")
    assert through(bigkecc.k_core(graph, 2)).component_of("<5>") == 0
    assert list(through(bigkecc.min_cut(bigkecc.from_edges(EDGES), 1, 5)).edges) == [(3, 4)]
    saved = pickle.dumps(bigkecc.cut_tree(graph))
    assert list(pickle.loads(saved).min_cut("<1>", "<5>").edges) == [("<3>", "<4>")]
    shutil.rmtree(tmp_path / "graph")
    pickle.loads(saved).save(tmp_path / "tree")
    bigkecc.verify(tmp_path / "tree")
    tree = through(bigkecc.open(tmp_path / "tree"))
    assert tree.connectivity("<1>", "<2>") == 2
    assert len(tree.min_cut("<1>", "<5>", bigkecc.from_edges(NAMED)).edges) == 1
    with pytest.raises(bigkecc.InputError, match="not the graph"):
        tree.min_cut("<1>", "<5>", bigkecc.from_edges([*NAMED[:-2], ("<5>", "<7>"), NAMED[-1]]))


def test_results_are_still_inputs():
    graph = bigkecc.from_edges(EDGES)
    assert bigkecc.from_edges(bigkecc.bridges(graph, ranked=True)).vertices.tolist() == [3, 4, 6, 7]
    points = bigkecc.articulation_points(graph)
    assert bigkecc.from_edges([(3, 4)], vertices=points).vertices.tolist() == [3, 4, 6]
    pairs = bigkecc.k_core(bigkecc.from_edges([(5, 6), (7, 8)]), 1)
    assert bigkecc.from_edges(pairs).vertices.tolist() == [5, 6, 7, 8]


def test_phases_are_logged_and_nothing_is_printed(caplog, capfd):
    with caplog.at_level(logging.INFO, "bigkecc"):
        bigkecc.k_core(bigkecc.from_edges(EDGES), 2)
    assert {"read", "connect"} <= {message.partition(":")[0] for message in caplog.messages}
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("given", "advice"),
    [
        (nx.MultiGraph(), "not a NetworkX graph; .* bigkecc.from_networkx"),
        (np.zeros((2, 2)), "not a NumPy array; .* bigkecc.from_edges"),
        ("edges.zarr", "not a path; bigkecc.open"),
        ([(1, 2)], "not list; .*bigkecc.from_edges"),
    ],
)
def test_a_mistaken_graph_is_told_its_converter(given, advice):
    with pytest.raises(bigkecc.UsageError, match=advice):
        bigkecc.core_numbers(given)


def test_a_mistaken_input_is_told_its_converter():
    with pytest.raises(bigkecc.UsageError, match=r"not a pandas table; .*from_edges"):
        bigkecc.convert(pd.DataFrame({"a": [1], "b": [2]}))
    grid = nx.grid_2d_graph(2, 2)  # whose vertices look like edges
    with pytest.raises(bigkecc.UsageError, match="from_networkx"):
        bigkecc.from_edges(grid)
    with pytest.raises(bigkecc.UsageError, match="from_scipy"):
        bigkecc.from_edges(nx.to_scipy_sparse_array(grid))


def test_an_open_graph_stands_for_its_store():
    bigkecc.verify(graph := bigkecc.from_edges(EDGES))
    assert bigkecc.info(graph) == bigkecc.info(graph.path)


@pytest.mark.parametrize("least", [-(2**63), -2, 2**31 - 4, 2**63 - 2, 2**64 - 4])
def test_ids_without_gaps_are_found(least):
    ids = range(least, least + 4)
    graph = bigkecc.from_edges(itertools.pairwise(ids))
    assert [graph.degree(v) for v in ids] == [1, 2, 2, 1]
    assert not any(v in graph for v in (least - 1, least + 4, least + 2**32, least - 2**64, "x"))
