"""The types of Parquet and Arrow ids, and the memory that long ones and large pages take."""

import re
import uuid
from decimal import Decimal

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import bigkecc
from bigkecc.formats.options import ReadOptions
from bigkecc.formats.read import read_edges
from bigkecc.formats.tables import arrow_files, parquet_columns
from bigkecc.runtime import system
from bigkecc.runtime.errors import InputError, ResourceError
from bigkecc.runtime.job import Job
from tests.formats.reading import read
from tests.formats.test_graph_formats import BINARY

pytestmark = pytest.mark.kernels


def write_ipc(table, path, new=pa.ipc.new_file, **options):
    with new(str(path), table.schema, options=pa.ipc.IpcWriteOptions(**options)) as writer:
        writer.write_table(table)


@pytest.mark.parametrize("write", [pq.write_table, write_ipc])
@pytest.mark.parametrize("ids", [[0, -7, 10**18], [0, 2**64 - 1], [0, -1, 10**25]])
@pytest.mark.parametrize(
    "kind", [pa.decimal128(38, 0), pa.decimal128(38, 10), pa.decimal256(50, 3)]
)
def test_whole_decimals_are_integers(tmp_path, write, ids, kind):
    column = pa.array(map(Decimal, ids), kind)
    write(pa.table({"u": column, "v": range(len(ids))}), tmp_path / "t")
    assert read(tmp_path / "t").rows == [(str(u), str(v)) for v, u in enumerate(ids)]
    batch = next(read_edges([tmp_path / "t"], ReadOptions()).batches(Job()))
    assert isinstance(batch.source, np.ndarray) == (max(ids) < 2**64)


def test_decimal_weights_and_nulls(tmp_path):
    duckdb.sql(
        "select u::decimal(9, 2) u, v::decimal(18, 0) v, w::decimal(5, 2) w "
        "from (values (1, 2, 1.5), (null, 3, 1), (2, 3, 2)) t(u, v, w)"
    ).write_parquet(str(tmp_path / "t"))
    found = read(tmp_path / "t", columns="u,v", weight="w", weight_scale=2, on_bad_row="skip")
    assert found.rows == [("1", "2", 3), ("2", "3", 4)]


def test_uuids_are_their_usual_text(tmp_path):
    u, v = str(uuid.UUID(int=0xAB << 100)), str(uuid.UUID(int=2**128 - 2))
    rows = f"(values ('{u}', '{v}'), (null, '{v}'), ('{v}', '{u}')) t(u, v)"
    duckdb.sql(f"select u::uuid u, v::uuid v from {rows}").write_parquet(str(tmp_path / "t"))
    assert read(tmp_path / "t", on_bad_row="skip").rows == [(u, v), (v, u)]
    column = pa.array([uuid.UUID(text).bytes for text in (u, v, u)], pa.uuid())
    write_ipc(pa.table({"u": column[:2], "v": column[1:]}), tmp_path / "t")
    assert read(tmp_path / "t").rows == [(u, v), (v, u)]


def test_the_end_of_a_stream(parse):
    stream = BINARY["ipc-stream"]
    assert "may be cut off" in parse(stream[:-8]).notes
    assert "may be cut off" not in parse(stream).notes
    with pytest.raises(InputError, match="one stream to a file"):
        parse(stream * 2)


LONG = ["a", *("x" * 20_000 + str(at) for at in range(3))]
PICKS = np.array([0] * 10 + [1, 2, 3] * 500, np.int32)
PREFIXED = {"use_dictionary": False, "column_encoding": {"u": "DELTA_BYTE_ARRAY"}}


@pytest.mark.parametrize(
    ("write", "kind", "options"),
    [
        (pq.write_table, pa.string(), {}),
        (pq.write_table, pa.string(), {"store_schema": False, "compression": "zstd"}),
        (pq.write_table, pa.string(), {"compression": "lz4", "data_page_version": "2.0"}),
        (pq.write_table, None, {"use_dictionary": False, "write_batch_size": 8}),
        (pq.write_table, None, PREFIXED),
        (write_ipc, pa.large_string(), {}),
        (write_ipc, pa.string_view(), {"new": pa.ipc.new_stream, "compression": "lz4"}),
    ],
)
def test_long_ids_come_in_small_batches(tmp_path, monkeypatch, write, kind, options):
    for module in (arrow_files, parquet_columns):
        monkeypatch.setattr(module, "BATCH_TEXT", 1 << 18)
    column = pa.DictionaryArray.from_arrays(PICKS, pa.array(LONG, kind))
    column = column if kind else column.dictionary_decode()
    write(pa.table({"u": column, "v": np.arange(len(PICKS))}), tmp_path / "t", **options)
    before, rows = pa.total_allocated_bytes(), 0
    for batch in read_edges([tmp_path / "t"], ReadOptions()).batches(Job()):
        assert batch.source.to_pylist() == [LONG[at] for at in PICKS[batch.target]]
        assert pa.total_allocated_bytes() - before < 8 << 20
        rows += len(batch.source)
    assert rows == len(PICKS)


@pytest.mark.parametrize("name", ["b.parquet", "b.arrow", "b.arrows", "b.parquet.gz"])
def test_what_is_held_whole_is_refused_with_a_budget_that_works(tmp_path, monkeypatch, name):
    ids = pa.array([f"{at % 2}" * (1 << 20) for at in range(72)])
    table, path = pa.table({"source": ids, "target": range(72)}), tmp_path / "in" / name
    path.parent.mkdir()
    pq.write_table(pa.table({"source": ["a"], "target": ["b"]}), path.with_name("a.parquet"))
    if "parquet" in name:
        with pa.output_stream(path) as sink:
            pq.write_table(table, sink, use_dictionary=False, compression="zstd")
    else:
        new = pa.ipc.new_stream if name.endswith("s") else pa.ipc.new_file
        write_ipc(table, path, new, compression="zstd")
    del ids, table
    monkeypatch.setattr(system, "resident_bytes", lambda: 0)
    with pytest.raises(ResourceError, match=f"{name}, whose pages") as caught:
        bigkecc.convert(path.parent, tmp_path / "g.zarr", memory="144MiB")
    assert [file.name for file in tmp_path.iterdir()] == ["in"]
    advised = re.findall(r"--memory (\w+) would do", str(caught.value))[0]
    assert bigkecc.convert(path.parent, memory=advised).num_edges == 73
