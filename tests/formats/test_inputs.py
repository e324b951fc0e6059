import bz2
import gzip
import io
import lzma
import os
import sys
import tarfile
import threading
import zipfile

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from bigkecc.formats.options import ReadOptions
from bigkecc.formats.read import read_columns, read_edges
from bigkecc.runtime.errors import InputError
from bigkecc.runtime.job import Job
from tests.formats.reading import read, rows_of, texts

pytestmark = pytest.mark.kernels

TEXT, ROWS = b"1 2\n2 3\n" * 40, rows_of("1-2 2-3") * 40


def zipped(files):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, data in files.items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return file.getvalue()


def tarred(files):
    file = io.BytesIO()
    with tarfile.open(fileobj=file, mode="w") as archive:
        for name, data in files.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(data)
            archive.addfile(entry, io.BytesIO(data))
    return file.getvalue()


def parquet():
    file = io.BytesIO()
    pq.write_table(pa.table({"u": [1, 2] * 40, "v": [2, 3] * 40}), file)
    return file.getvalue()


PACKED = {
    "gzip": gzip.compress(TEXT[:7]) + gzip.compress(TEXT[7:]),
    "bzip2": bz2.compress(TEXT),
    "xz": lzma.compress(TEXT),
    "zstd": pa.compress(TEXT, "zstd", asbytes=True),
    "zip": zipped(
        {"g/g_target.csv": b"id,y\n1,0", "g/g_edges.csv": TEXT, "__MACOSX/g/._edges": b"\0"}
    ),
    "tar.bz2": bz2.compress(
        tarred({"./g/README.g": b"a b", "./g/meta.g": b"c d", "./g/out.g": TEXT})
    ),
    "tar of parts": gzip.compress(tarred({"a.gz": gzip.compress(TEXT[:8]), "b": TEXT[8:]})),
    "parquet.gz": gzip.compress(parquet()),
}


@pytest.mark.parametrize("kind", PACKED)
def test_compression_and_archives(parse, monkeypatch, kind):
    assert parse(PACKED[kind]).rows == ROWS
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(PACKED[kind])))
    piped = read("-")
    assert piped.rows == ROWS and piped.source.fingerprint is None
    with pytest.raises(InputError, match=r"in\.txt.*cut off"):
        parse(PACKED[kind][:-5])


def test_a_tar_cut_between_members_is_refused(parse):
    with pytest.raises(InputError, match="cut off"):
        parse(tarred({"a": TEXT, "b": TEXT})[:1024])


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_named_pipe(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    threading.Thread(target=(tmp_path / "pipe").write_bytes, args=[TEXT], daemon=True).start()
    assert read(tmp_path / "pipe").rows == ROWS


def test_globs_and_partitioned_directories(tmp_path):
    table = pa.table({"source": [1, 2, 3], "target": [2, 3, 4], "year": [1, 1, 2]})
    pq.write_to_dataset(table, tmp_path / "set", partition_cols=["year"])
    (tmp_path / "set" / "_SUCCESS").touch()
    assert read(tmp_path / "set").rows == rows_of("1-2 2-3 3-4")
    (tmp_path / "a[1].csv").write_text("from,to\n1,2\n")
    (tmp_path / "b.csv").write_text("x y\n")
    assert read(tmp_path / "*.csv", tmp_path / "a[1].csv").rows == rows_of("1-2 x-y")


def test_a_missing_file_fails_at_once(tmp_path):
    with pytest.raises(InputError, match=r"no\.txt: no such file"):
        read_edges([tmp_path / "no.txt"], ReadOptions())
    with pytest.raises(InputError, match="no file of edges"):
        read_edges([tmp_path], ReadOptions())


def test_the_fingerprint_follows_input_and_options(tmp_path):
    def fingerprint(**options):
        return read_edges([tmp_path / "a"], ReadOptions(**options)).fingerprint

    (tmp_path / "a").write_text("1 2\n")
    first = fingerprint()
    assert first == fingerprint() != fingerprint(header=False)
    (tmp_path / "a").write_text("1 23\n")
    assert first != fingerprint()


@pytest.mark.parametrize(
    "content", ["vertex,component\nb,0\na,0\n", "cluster\tnode\n0\tb\n0\ta", "b 0\na 0"]
)
def test_read_columns(tmp_path, content):
    (tmp_path / "a").write_text(content)
    ((vertices, clusters),) = read_columns(tmp_path / "a", ReadOptions(), Job())
    assert (texts(vertices), texts(clusters)) == (["b", "a"], ["0", "0"])
