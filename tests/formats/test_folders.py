"""Folders whose files are not simply all to be read: links, tables with a history, data sets."""

import gzip
import json

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from bigkecc.runtime.errors import InputError
from tests.formats.reading import read, rows_of
from tests.formats.test_inputs import zipped


def lay_out(root, files):
    for name, content in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, int):
            pq.write_table(pa.table({"source": [content], "target": [content + 1]}), root / name)
        else:
            (root / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return root


def test_links_are_followed_once_and_never_upwards(tmp_path):
    lay_out(tmp_path, {"in/a": "1 2", "in/real/b": "2 3", "far/c": "3 4", "beside": "8 9"})
    links = {"in/out": "far", "in/again": "far", "in/alias": "in/real", "far/back": "in"}
    for name, target in (links | {"in/up": ".", "in/copy": "in/a"}).items():
        (tmp_path / name).symlink_to(tmp_path / target)
    assert sorted(read(tmp_path / "in").rows) == rows_of("1-2 2-3 3-4")
    (tmp_path / "in/unmounted").symlink_to(tmp_path / "gone")
    with pytest.raises(InputError, match=r"unmounted.*broken link"):
        read(tmp_path / "in")


def commit(version, *actions):
    return {f"_delta_log/{version:020}.json": "\n".join(map(json.dumps, actions))}


def add(path, **more):
    return {"add": {"path": path, **more}}


FILES = {"a.parquet": 1, "y=a b/b.parquet": 2, "y=a b/c.parquet": 3, "orphan.parquet": 7}
OVERWRITTEN = commit(0, add("a.parquet"), add("y=a%20b/b.parquet")) | commit(
    1,
    add("y=a%20b/c.parquet"),
    {"remove": {"path": "a.parquet"}},
    {"remove": {"path": "y=a%20b/b.parquet"}},
)


@pytest.mark.parametrize("name", ["t", ".", "t/y=a b", "t/**/*.parquet", "t/*", "t/**"])
def test_delta_gives_its_live_files(tmp_path, name):
    lay_out(tmp_path / "t", FILES | OVERWRITTEN)
    content = read(tmp_path / name)
    assert content.rows == rows_of("3-4") and "Delta Lake" in content.notes


def test_a_named_file_of_a_table_is_read_with_a_note(tmp_path):
    content = read(lay_out(tmp_path, FILES | OVERWRITTEN) / "a.parquet")
    assert content.rows == rows_of("1-2") and "name its folder" in content.notes


def test_delta_starts_from_its_checkpoint(tmp_path):
    lay_out(tmp_path, FILES | commit(11, add("y=a%20b/c.parquet")))
    state = {"add": [{"path": "a.parquet"}, None], "remove": [None, {"path": "orphan.parquet"}]}
    pq.write_table(pa.table(state), tmp_path / f"_delta_log/{10:020}.checkpoint.parquet")
    assert read(tmp_path).rows == rows_of("1-2 3-4")


def iceberg(files, deletes=0):
    summary = {"total-data-files": str(files), "total-delete-files": str(deletes)}
    latest = {"current-snapshot-id": 5, "snapshots": [{"snapshot-id": 5, "summary": summary}]}
    return {
        "metadata/v9.metadata.json": "{}",
        "metadata/v10.metadata.json": json.dumps(latest),
        "metadata/snap-5.avro": b"Obj\1",
        "data/a.parquet": 1,
        "data/y=1/b.parquet": 2,
    }


def test_iceberg_with_nothing_removed(tmp_path):
    assert read(lay_out(tmp_path, iceberg(2))).rows == rows_of("1-2 2-3")


MAPPED = {"metaData": {"configuration": {"delta.columnMapping.mode": "name"}}}
HUDI = {".hoodie/hoodie.properties": "", "x/y/z/.hoodie_partition_metadata": ""}


@pytest.mark.parametrize(
    ("files", "name", "cause"),
    [
        (FILES | commit(0, add("a.parquet", deletionVector={"n": 1})), ".", "deletion vectors"),
        (FILES | commit(0, add("a.parquet"), MAPPED), ".", "column mapping"),
        (FILES | commit(0, add("gone.parquet")), ".", "lacks its file"),
        (FILES | commit(1, add("a.parquet")), ".", "versions missing"),
        (FILES | commit(0, ["a"]), ".", "cannot be read"),
        (iceberg(1), ".", "Iceberg"),
        (iceberg(1), "data", "Iceberg"),
        (iceberg(2, deletes=1), "data/*.parquet", "Iceberg"),
        (HUDI | {"x/y/z/a.parquet": 1}, ".", "Hudi"),
        (HUDI | {"x/y/z/a.parquet": 1}, "x", "Hudi"),
        ({"t.zip": zipped({"t/_delta_log/0.json": b"", "t/a": b"1 2"})}, "t.zip", "unpack"),
    ],
)
def test_tables_that_cannot_be_read_as_files(tmp_path, files, name, cause):
    with pytest.raises(InputError, match=cause):
        read(lay_out(tmp_path, files) / name)


OGB = {
    "raw/edge.csv.gz": gzip.compress(b"0,1\n" + b"2,3\n" * 9),
    "raw/num-node-list.csv.gz": gzip.compress(b"5\n"),
    "raw/num-edge-list.csv.gz": gzip.compress(b"10\n"),
    "raw/edge-feat.csv.gz": gzip.compress(b"7,8\n"),
    "raw/edge_year.csv.gz": gzip.compress(b"2001\n"),
    "raw/node-feat.csv.gz": gzip.compress(b"0.5,0.25\n"),
    "split/time/train.csv.gz": gzip.compress(b"0\n"),
    "mapping/nodeidx2paperid.csv.gz": gzip.compress(b"node idx,paper id\n0,77\n"),
}
LDBC = {
    "g.v": "1\n2\n3\n4\n5\n9\n20\n",
    "g.e": "1 4 0.5\n2 4 0.1\n3 5 0.3\n4 9 0.2\n5 9 0.7\n",
    "g.properties": "graph.g.vertex-file = g.v\n",
    "g-BFS": "1 0\n2 2\n",
}


@pytest.mark.parametrize("name", ["set", "set/raw", "set.zip"])
def test_ogb(tmp_path, name):
    lay_out(tmp_path / "set", OGB)
    content = read(lay_out(tmp_path, {"set.zip": zipped(OGB)}) / name)
    assert (content.rows, content.declared) == (rows_of("0-1" + " 2-3" * 9), list("01234"))


@pytest.mark.parametrize("name", ["set", "set/g", "set/g.[ev]", "set.zip"])
def test_ldbc(tmp_path, name):
    lay_out(tmp_path / "set", LDBC)
    content = read(lay_out(tmp_path, {"set.zip": zipped(LDBC)}) / name)
    assert content.rows == rows_of("1-4 2-4 3-5 4-9 5-9")
    assert content.declared == LDBC["g.v"].split()


def test_ldbc_as_parquet(tmp_path):
    pq.write_table(pa.table({"id": [1, 2, 9]}), tmp_path / "g-v.parquet")
    assert read(lay_out(tmp_path, {"g-e.parquet": 1})).counts == (3, 1)


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        (OGB | {"raw/num-node-list.csv.gz": gzip.compress(b"2\n3\n")}, "several OGB graphs"),
        ({"num-node-dict.csv": "a,b\n1,2\n", "relations/a___to___b/edge.csv": "0,0"}, "kinds"),
    ],
)
def test_ogb_sets_whose_ids_would_collide(tmp_path, files, cause):
    with pytest.raises(InputError, match=cause):
        read(lay_out(tmp_path, files))


def test_partition_keys(tmp_path):
    table = pa.table({"source": [1, 2], "target": [2, 3], "weight": [7, 8], "_day": [1, 2]})
    pq.write_to_dataset(table, tmp_path / "days", partition_cols=["_day"])
    assert read(tmp_path / "days").rows == rows_of("1-2 2-3")
    pq.write_to_dataset(table, tmp_path / "ends", partition_cols=["source"])
    with pytest.raises(InputError, match="partitioned by 'source'"):
        read(tmp_path / "ends")
