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

from bigkecc.formats.inputs.stream import Stream, decompressed
from bigkecc.formats.options import ReadOptions
from bigkecc.formats.read import read_columns, read_edges
from bigkecc.runtime.errors import InputError, ResourceError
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


COMPRESSORS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zstd": lambda text: pa.compress(text, "zstd", asbytes=True),
}


@pytest.mark.parametrize(
    ("kind", "padding"), [("bzip2", 0), ("bzip2", 3), ("xz", 4), ("xz", 1 << 19), ("zstd", 0)]
)
def test_every_frame_is_read(parse, kind, padding):
    assert parse((COMPRESSORS[kind](TEXT) + bytes(padding)) * 3).rows == ROWS * 3


@pytest.mark.parametrize("kind", COMPRESSORS)
def test_a_damaged_later_frame_is_refused(parse, kind):
    frame = COMPRESSORS[kind](TEXT)
    for second in (b"?" + frame[1:], b"\0" + frame[1:], frame[:3], frame[:3] + b"?" * 40):
        with pytest.raises(InputError, match=f"{kind} data is cut off or damaged"):
            parse(frame + second)


def long_zstd(text, repeats=1):
    """A frame of raw blocks that declares a window of 2 GiB, as `zstd --long=31` does in a pipe."""
    block = (len(text) << 3).to_bytes(3, "little") + text
    return b"\x28\xb5\x2f\xfd\0\xa8" + block * repeats + b"\1\0\0"


def test_a_long_zstd_window(parse):
    assert parse(COMPRESSORS["zstd"](TEXT) + long_zstd(TEXT)).rows == ROWS * 2


def test_a_window_is_booked_as_it_fills():
    def unpack(repeats):
        packed = Stream("big.zst", io.BytesIO(long_zstd(TEXT * 400, repeats)))
        return len(decompressed(packed, budget).read(1 << 30))

    budget = Job().memory
    budget.limit += (2 << 20) - budget.free
    assert unpack(70) == 70 * 400 * len(TEXT)
    with pytest.raises(
        ResourceError, match=r"big\.zst, which has a window of 2.*--memory 2\d{3}MiB"
    ):
        unpack(100)


def test_a_window_that_cannot_fit_is_refused_before_it_fills_the_budget(monkeypatch):
    monkeypatch.setattr("bigkecc.formats.inputs.frames._TRIAL", 1 << 20)
    packed, budget = Stream("big.zst", io.BytesIO(long_zstd(TEXT * 400, 100))), Job().memory
    budget.limit += (400 << 20) - budget.free
    with pytest.raises(ResourceError, match=r"window of 2.*--memory 2\d{3}MiB"):
        decompressed(packed, budget).read(1 << 30)


def test_a_tar_is_read_to_its_real_end(parse):
    whole = tarred({"a": TEXT, "b": TEXT})
    for content in (whole + whole, whole[:1024] + b"?" + whole[1025:]):
        with pytest.raises(InputError, match="damaged"):
            parse(content)


@pytest.mark.parametrize("pack", [zipped, tarred])
def test_names_reach_no_terminal_with_control_characters(parse, pack):
    notes = parse(pack({"\x1b[2Jedges\x07": TEXT, "\x9b\rx\u202e": b"a"})).notes
    assert r"\x1b[2Jedges\x07" in notes and notes.replace("\n", "").isprintable()
    with pytest.raises(InputError, match="line 81") as caught:
        parse(pack({"\x1b[2J\n": TEXT + b"1\n"}))
    assert str(caught.value).isprintable()
