import collections
import pickle
import random
import shutil

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bigkecc
from bigkecc.formats.batch import EdgeBatch, EdgeSource
from bigkecc.runtime.job import start_job
from bigkecc.store.build.conversion import Conversion
from tests.store.plain_reader import read_arcs
from tests.support import TINY, files_of, limits, maybe_tiny

pytestmark = pytest.mark.kernels

ID_POOLS = [
    st.integers(0, 40),
    st.integers(-(2**63), 2**63 - 1),
    st.integers(0, 2**64 - 1),
    st.text('ab,"\n é#', min_size=1, max_size=12),
]


@st.composite
def rows(draw):
    ids = draw(st.lists(draw(st.sampled_from(ID_POOLS)), min_size=1, max_size=30, unique=True))
    rng = random.Random(draw(st.integers(0, 2**32)))
    hubs, weights = ids + ids[:1] * rng.choice([0, 50]), [0, 1, 5, 2**31, 2**50]
    return [
        (rng.choice(hubs), rng.choice(ids), rng.choice(weights)) for _ in range(rng.randint(1, 300))
    ]


def expected_arcs(triples, mode, directed):
    arcs = collections.Counter()
    for u, v, weight in triples:
        for arc in [(u, v)] + [(v, u)] * (not directed) if u != v else []:
            arcs[arc] = {"simple": 1, "multi": arcs[arc] + 1, "weight": arcs[arc] + weight}[mode]
    return dict(arcs)


@given(rows(), st.sampled_from(["simple", "multi", "weight"]), st.booleans(), st.booleans())
def test_a_plain_zarr_reader_gets_the_edges_back(triples, mode, directed, tiny):
    options = {"simple": {}, "multi": {"multi": True}, "weight": {"weight": 3}}[mode]
    given_rows = triples if mode == "weight" else [row[:2] for row in triples]
    with maybe_tiny(tiny):
        graph = bigkecc.from_edges(given_rows, directed=directed, **options)
        bigkecc.verify(graph.path)
    arcs = expected_arcs(triples, mode, directed)
    assert read_arcs(graph.path) == arcs
    assert graph.vertices.tolist() == sorted({v for row in triples for v in row[:2]})
    for v in graph.vertices.tolist()[:5]:
        assert graph.neighbors(v).tolist() == sorted(b for a, b in arcs if a == v)
        assert graph.degree(v) == len(graph.neighbors(v))
    facts = bigkecc.info(graph.path)
    loops = sum(u == v for u, v, _ in triples)
    assert facts["edges"] == len(arcs) // (1 if directed else 2)
    assert (facts["self_loops"], facts["duplicates"]) == (
        loops,
        len(triples) - loops - facts["edges"],
    )


@given(rows(), st.booleans())
def test_the_store_depends_on_neither_row_order_nor_threads_nor_unit_sizes(triples, weighted):
    options = {"weight": 3} if weighted else {}
    shape = {name: TINY[name] for name in ("part_arcs", "part_vertices", "checksum_bytes")}
    with limits(**shape):
        roomy = bigkecc.from_edges(triples, threads=1, **options)
    with limits(**TINY):
        tight = bigkecc.from_edges(triples[::-1], threads=3, **options)
    assert files_of(roomy.path, metadata=False) == files_of(tight.path, metadata=False)


def test_long_lists_and_the_widest_capacities():
    triples = [(0, v, 1) for v in range(1, 700)] + [(1, 2, 2**60 + 1), (2, 3, 2**56 - 1), (1, 3, 0)]
    graph = bigkecc.from_edges(triples, weight=3)
    assert read_arcs(graph.path) == expected_arcs(triples, "weight", False)
    assert bigkecc.core_numbers(graph)[1] == 2**60 + 1


def test_capacities_that_would_overflow_are_refused(tmp_path):
    with pytest.raises(bigkecc.InputError, match="overflow"):
        bigkecc.from_edges([(1, 2, 2**61), (2, 3, 2**60)], tmp_path / "g", weight=3)
    assert not list(tmp_path.iterdir())


def from_batches(*pairs):
    batches = [EdgeBatch(*ends) for ends in pairs]
    with start_job() as job:
        return bigkecc.Graph(Conversion(EdgeSource(lambda _: iter(batches), [])).to_temporary(job))


def test_ids_widen_as_batches_demand():
    small, negative = np.arange(3000), np.array([-1])
    huge, text = np.array([2**63], np.uint64), pa.array(["007", "7"], pa.large_string())
    path = (small, small + 1)
    assert from_batches(path, (huge, small[:1])).neighbors(0).tolist() == [1, 2**63]
    mixed = from_batches(path, (huge, small[:1]), (negative, small[:1]))
    assert mixed.neighbors(0).tolist() == ["-1", "1", str(2**63)]
    late = from_batches(path, (text, small[:2]))
    assert late.num_vertices == 3002
    assert (late.neighbors("007").tolist(), late.neighbors(7).tolist()) == (["0"], ["1", "6", "8"])


@pytest.mark.parametrize("count", [5, 70_000])
def test_looking_up_ids(count):
    ids = np.random.default_rng(1).integers(-(2**62), 2**62, count)
    index = bigkecc.from_edges(np.column_stack([ids, ids[::-1]]))._store.ids
    assert np.array_equal(index.values(index.vertices(ids)), ids)
    assert (index.find(ids + 1) == -1).all()
    assert index.find([2**63, "x", 1.5, None, str(ids[0])]).tolist()[:4] == [-1] * 4
    assert index.vertex(str(ids[0])) == index.vertex(ids[0])
    with pytest.raises(bigkecc.UnknownVertexError, match="no vertex 12"):
        index.vertices([ids[0], 12])


def test_existing_paths_are_protected(tmp_path):
    older = bigkecc.from_edges([(1, 2)], tmp_path / "g")
    with pytest.raises(bigkecc.StoreError, match="--force"):
        bigkecc.from_edges([(1, 3)], tmp_path / "g")
    bigkecc.from_edges([(1, 3)], tmp_path / "g", force=True)
    assert (older.neighbors(1).tolist(), bigkecc.open(tmp_path / "g").neighbors(1).tolist()) == (
        [2],
        [3],
    )
    assert [path.name for path in tmp_path.iterdir()] == ["g"]
    with pytest.raises(bigkecc.StoreError, match="not a bigkecc store"):
        bigkecc.from_edges([(1, 2)], tmp_path, force=True)


def test_too_little_disk_is_refused_before_spilling(tmp_path, monkeypatch):
    usage = shutil.disk_usage(tmp_path)._replace(free=1000)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    with pytest.raises(bigkecc.ResourceError, match="of disk"):
        bigkecc.from_edges(np.arange(2000).reshape(-1, 2), tmp_path / "g")
    assert not list(tmp_path.iterdir())


def test_graphs_pickle_by_path_and_temporary_stores_go(tmp_path):
    graph = bigkecc.from_edges([(1, 2), (2, 3), (3, 1)], tmp=tmp_path)
    assert len(pickle.dumps(graph)) < 500
    assert pickle.loads(pickle.dumps(graph)).num_edges == 3
    parts = bigkecc.kecc(graph, 2)
    del graph
    assert parts[0].tolist() == [1, 2, 3]
    del parts
    assert not list(tmp_path.iterdir())


@given(rows(), st.booleans(), st.sampled_from([".csv", ".tsv.gz", ".parquet"]))
def test_export_round_trips(tmp_path_factory, triples, directed, suffix):
    path = tmp_path_factory.mktemp("export") / f"edges{suffix}"
    with limits(**TINY):
        graph = bigkecc.from_edges(triples, weight=3, directed=directed)
        assert bigkecc.export(graph, path) == graph.num_edges
    again = bigkecc.convert(path, weight="weight", directed=directed)
    assert read_arcs(again.path) == read_arcs(graph.path)
