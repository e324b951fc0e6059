"""Stores as inputs of a conversion, subgraphs, and the stream of edges."""

import networkx as nx
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bigkecc
from bigkecc.runtime.job import start_job
from bigkecc.store import group_writer
from tests.support import files_of, limits

IDS = st.one_of(st.integers(-2, 6), st.sampled_from(["a", 2**63]))
ROWS = st.lists(st.tuples(IDS, IDS, st.integers(0, 9)), min_size=1, max_size=12)
KINDS = [{}, {"multi": True}, {"weight": 3}, {"weight": 3, "weight_scale": 2.5}, {"directed": True}]


def write(path, rows):
    path.write_text("source,target,weight\n" + "".join(f"{u},{v},{w}\n" for u, v, w in rows))
    return path


def content(graph):
    rows = [tuple(row.values()) for row in pa.table(graph.edges()).to_pylist()]
    edges = sorted((*(row[:2] if graph.directed else sorted(row[:2])), *row[2:]) for row in rows)
    return graph.vertices.tolist(), edges, graph.directed, graph.weighted


@given(old=ROWS, new=ROWS, options=st.sampled_from(KINDS))
def test_adding_and_merging_give_a_fresh_conversion(tmp_path, old, new, options):
    files = write(tmp_path / "old.csv", old), write(tmp_path / "new.csv", new)
    fresh = content(bigkecc.convert(files, **options))
    first, second = (bigkecc.convert(file, **options) for file in files)
    inherited = {name: options[name] for name in options.keys() - {"weight_scale", "directed"}}
    with limits(batch_rows=3):
        assert content(bigkecc.convert([first.path, files[1]], **inherited)) == fresh
    assert content(bigkecc.convert([first, second, first.path])) == fresh


@pytest.mark.kernels
@given(new=ROWS, options=st.sampled_from(KINDS), spell=st.sampled_from([int, "v{}".format]))
def test_a_few_edges_are_spliced_into_the_lists(tmp_path, new, options, spell):
    old = [(u - 1, v - 1, u + v) for u, v in nx.gnm_random_graph(30, 120, seed=1).edges]
    old, new = (
        [
            (*(spell(3 * e + e % 2) if isinstance(e, int) and e < 99 else e for e in ends), w)
            for *ends, w in rows
        ]
        for rows in ([row for row in old if 3 not in row[:2]], [*new, (200, 50, 1)])
    )
    files = write(tmp_path / "old.csv", old), write(tmp_path / "new.csv", new)
    fresh, alone = bigkecc.convert(files, **options), bigkecc.convert(files[1], **options)
    with limits(part_arcs=16, part_vertices=4, batch_rows=7):
        base = bigkecc.convert(files[0], **options)
        with start_job() as job:
            grown = bigkecc.convert([base, files[1]], **options)
    assert ("splice" in job.phases) == (base._store.ids.kind == alone._store.ids.kind)
    bigkecc.verify(grown.path)
    assert content(grown) == content(fresh)


def test_spliced_capacities_cannot_overflow(tmp_path):
    with limits(part_arcs=2):
        base = bigkecc.from_edges([(1, 2, 2**60), (2, 3, 2**60)], weight=3)
    with pytest.raises(bigkecc.InputError, match="would overflow"):
        bigkecc.convert([base, write(tmp_path / "new.csv", [(1, 3, 1)])], tmp_path / "x", weight=3)
    assert [path.name for path in tmp_path.iterdir()] == ["new.csv"]


def test_an_edge_without_a_capacity_counts_as_one(tmp_path):
    plain, new = bigkecc.from_edges([(1, 2), (2, 1)]), write(tmp_path / "new.csv", [(1, 2, 0.5)])
    merged = bigkecc.convert([plain, new], weight=3, weight_scale=10)
    assert content(merged)[1] == [(1, 2, 1.5)]
    assert "counts as 1" in bigkecc.info(merged.path)["notes"][-1]


@pytest.mark.parametrize(
    ("made", "options", "message"),
    [
        ({"weight": 3}, {}, "has capacities; give --weight"),
        ({"weight": 3}, {"weight": 3, "weight_scale": 2}, "same --weight-scale"),
        ({"weight": 3, "weight_scale": 2}, {"multi": True}, "same --weight-scale"),
        ({}, {"weight": 3, "weight_scale": 0.5}, "cannot count as 1"),
        ({}, {"directed": True}, "is undirected"),
    ],
)
def test_inputs_that_do_not_agree_are_refused(tmp_path, made, options, message):
    file = write(tmp_path / "rows.csv", [(1, 2, 4)])
    with pytest.raises(bigkecc.BigkeccError, match=message):
        bigkecc.convert([bigkecc.convert(file, **made), file], **options)


def test_options_that_would_do_nothing_and_other_graphs_are_refused():
    with pytest.raises(bigkecc.UsageError, match="--where is for edge lists"):
        bigkecc.convert(bigkecc.demo(), where="3>1")
    with pytest.raises(bigkecc.UsageError, match="from_networkx"):
        bigkecc.convert(nx.path_graph(["a", "b"]))


@pytest.mark.parametrize("spliced", [False, True])
def test_adding_in_place_keeps_the_old_store_until_the_end(cli, tmp_path, monkeypatch, spliced):
    store, new = tmp_path / "store", write(tmp_path / "new.csv", [(2, 3, 1)])
    with limits(part_vertices=2 - spliced):
        bigkecc.from_edges([(1, 2)], store)
    before = files_of(store)

    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(group_writer, "publish", interrupt)
        assert cli("convert", store, new, "-o", store, "--force")[0] == 130
    assert files_of(store) == before
    status, _, err = cli("convert", store, new, "-o", store, "--force")
    assert status == 0 and ("resuming" in err) != spliced
    assert content(bigkecc.open(store))[1] == [(1, 2), (2, 3)]


@given(rows=ROWS, options=st.sampled_from(KINDS), data=st.data())
def test_a_subgraph_is_induced(tmp_path, rows, options, data):
    graph = bigkecc.convert(write(tmp_path / "rows.csv", rows), **options)
    vertices, edges, *traits = content(graph)
    kept = data.draw(st.sets(st.sampled_from(vertices)))
    inside = [edge for edge in edges if {*edge[:2]} <= kept]
    assert content(graph.subgraph(iter(kept))) == (sorted(kept), inside, *traits)


def test_a_subgraph_of_components_and_of_unknown_ids():
    graph = bigkecc.from_edges([(1, 2), (2, 3), (3, 1), (3, 4)])
    assert graph.subgraph(bigkecc.k_core(graph, 2)).num_edges == 3
    with pytest.raises(bigkecc.UnknownVertexError, match="no vertex 5"):
        graph.subgraph([1, 5])


def test_edges_stream_in_batches_and_keep_their_graph():
    network = nx.gnm_random_graph(30, 100, seed=1)
    with limits(batch_rows=8):
        batches = list(bigkecc.from_networkx(network).edges())
    assert max(map(len, batches)) <= 8
    rows = [(row["source"], row["target"]) for batch in batches for row in batch.to_pylist()]
    assert sorted(rows) == sorted(network.edges)
    assert bigkecc.from_edges(bigkecc.from_networkx(network).edges()).num_edges == 100
    assert bigkecc.from_edges([("a", "a")]).edges().schema.names == ["source", "target"]
