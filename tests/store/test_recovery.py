"""Conversions that are killed, interrupted, starved of disk or run twice at once."""

import errno
import os
import signal
import subprocess
import sys
import time

import pytest

import bigkecc
from bigkecc.runtime import files
from bigkecc.runtime.job import start_job
from bigkecc.store.build import encode, intake, plan
from tests.support import command_line, files_of, limits

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")

SMALL_UNITS = {"part_arcs": 500, "bucket_arcs": 2000, "batch_rows": 700}

KILL_AT_CALL = """
import importlib, itertools, os, signal, sys
from bigkecc.cli.main import main

module, name, survived = sys.argv[1].split(":")
owner = importlib.import_module("bigkecc." + module)
original, calls = getattr(owner, name), itertools.count()

def deadly(*args):
    if next(calls) == int(survived):
        os.kill(os.getpid(), signal.SIGKILL)
    return original(*args)

setattr(owner, name, deadly)
del sys.argv[1]
main()
"""


@pytest.fixture
def edges(tmp_path, cli):
    assert cli("generate", "rmat", "--scale", 9, "-o", tmp_path / "edges.csv")[0] == 0
    with limits(**SMALL_UNITS):
        yield tmp_path / "edges.csv"


def convert_until(point, edges, store, *flags):
    arguments = [point, "convert", edges, "-o", store, "--force", *flags]
    killed = subprocess.run([sys.executable, "-c", KILL_AT_CALL, *map(str, arguments)])
    assert killed.returncode == -signal.SIGKILL


@pytest.mark.parametrize(
    ("point", "resumes"),
    [
        ("store.build.intake:write_spill:3", False),
        ("store.build.numbering:_cut_into_parts:0", False),
        ("store.build.distribute:write_spill:3", True),
        ("store.build.encode:write_spill:3", True),
        ("store.build.assemble:_attributes:0", True),
        ("runtime.files:replace_directory:0", True),
    ],
)
def test_a_kill_in_any_phase_keeps_the_old_store_and_resumes(edges, tmp_path, point, resumes):
    store = tmp_path / "g"
    older = files_of(bigkecc.from_edges([(1, 2)], store).path)
    convert_until(point, edges, store)
    assert files_of(store) == older
    with start_job() as job:
        bigkecc.convert(edges, store, force=True)
    assert ("read" not in job.phases) == resumes
    assert files_of(store) == files_of(bigkecc.convert(edges, tmp_path / "unbroken").path)
    assert sorted(os.listdir(tmp_path)) == ["edges.csv", "g", "unbroken"]


def test_a_kill_while_adding_in_place_leaves_the_old_store_whole(edges, tmp_path):
    store, new = tmp_path / "g", tmp_path / "new.csv"
    new.write_text("source,target\n1,9999\n")
    older = bigkecc.convert(edges, store)
    before = files_of(store)
    for point in ("store.build.splice:write_lists:0", "runtime.files:replace_directory:0"):
        convert_until(point, store, store, new)
        assert files_of(store) == before
    assert bigkecc.convert([store, new], store, force=True).num_edges == older.num_edges + 1
    bigkecc.verify(store)
    assert sorted(os.listdir(tmp_path)) == ["edges.csv", "g", "new.csv"]


def test_a_large_conversion_syncs_all_that_it_would_resume_from(edges, tmp_path, monkeypatch):
    synced, renamed, replace = set(), [], os.replace

    def checked_replace(draft, target):
        if target.name == "plan.json":
            assert {path.stat().st_ino for path in target.parent.rglob("*")} <= synced
        elif target.name.startswith(("arcs", "lists")):
            assert draft.stat().st_ino in synced
        renamed.append(target.name.partition("-")[0])
        replace(draft, target)
        synced.discard(target.stat().st_ino)  # which another file may get

    monkeypatch.setattr(plan, "_DURABLE_ROWS", 1000)
    monkeypatch.setattr(os, "fsync", lambda descriptor: synced.add(os.fstat(descriptor).st_ino))
    monkeypatch.setattr(os, "replace", checked_replace)
    bigkecc.convert(edges, tmp_path / "g")
    assert {"plan.json", "arcs", "lists"} <= set(renamed)


def fill_disk_at(monkeypatch, module, survived):
    original, written = module.write_spill, []

    def write(path, *arguments):
        if len(written) == survived:
            raise OSError(errno.ENOSPC, "No space left on device", str(path))
        written.append(path.name)
        original(path, *arguments)

    monkeypatch.setattr(module, "write_spill", write)
    return written


def convert_on_a_full_disk(edges, store, **options):
    with pytest.MonkeyPatch.context() as patch:
        written = fill_disk_at(patch, encode, 3)
        with pytest.raises(bigkecc.ResourceError, match="disk is full"):
            bigkecc.convert(edges, store, threads=1, **options)
    assert not store.exists()
    return written


def test_a_full_disk_keeps_the_finished_work(edges, tmp_path, monkeypatch):
    (tmp_path / "tmp").mkdir()
    before = convert_on_a_full_disk(edges, tmp_path / "g", tmp=tmp_path / "tmp")
    after = fill_disk_at(monkeypatch, encode, -1)
    graph = bigkecc.convert(edges, tmp_path / "g")
    assert after and not set(before) & set(after)
    assert files_of(graph.path) == files_of(bigkecc.convert(edges, tmp_path / "unbroken").path)
    assert not os.listdir(tmp_path / "tmp")


def test_a_spill_file_that_was_cut_short_is_written_again(edges, tmp_path):
    first = convert_on_a_full_disk(edges, tmp_path / "g")[0]
    (file,) = tmp_path.rglob(first)
    table = 4 * 24  # which is written last
    file.write_bytes(bytes(table) + file.read_bytes()[table : table + 10])
    with start_job() as job:
        graph = bigkecc.convert(edges, tmp_path / "g")
    assert job.figures["resumed"]
    assert files_of(graph.path) == files_of(bigkecc.convert(edges, tmp_path / "unbroken").path)


def test_a_full_disk_while_reading_leaves_nothing(edges, tmp_path, monkeypatch):
    fill_disk_at(monkeypatch, intake, 2)
    with pytest.raises(bigkecc.ResourceError, match="disk is full"):
        bigkecc.convert(edges, tmp_path / "g")
    assert os.listdir(tmp_path) == ["edges.csv"]


def test_changed_input_or_options_start_afresh(edges, tmp_path):
    convert_on_a_full_disk(edges, tmp_path / "g")
    assert bigkecc.convert(edges, tmp_path / "g", multi=True).weighted
    convert_on_a_full_disk(edges, tmp_path / "h")
    edges.write_text("1,2\n")
    assert bigkecc.convert(edges, tmp_path / "h").num_edges == 1


def test_damaged_unfinished_work_is_discarded(edges, tmp_path):
    convert_on_a_full_disk(edges, tmp_path / "g")
    os.truncate(next(tmp_path.rglob("lists-*")), 200)
    with pytest.raises(bigkecc.StoreError, match="run again"):
        bigkecc.convert(edges, tmp_path / "g")
    bigkecc.verify(bigkecc.convert(edges, tmp_path / "g").path)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_second_writer_is_refused_and_a_signal_leaves_nothing(tmp_path, number):
    arguments = command_line("convert", "-", "-o", tmp_path / "g")
    with subprocess.Popen(arguments, stdin=subprocess.PIPE, stderr=subprocess.PIPE) as first:
        while not (tmp_path / "g.bigkecc-partial").exists():
            assert first.poll() is None
            time.sleep(0.02)
        with pytest.raises(bigkecc.StoreError, match="another process"):
            bigkecc.from_edges([(1, 2)], tmp_path / "g")
        first.send_signal(number)
        assert first.wait(60) == 130
        assert first.stderr.read().decode().endswith("bigkecc: interrupted\n")
    assert not os.listdir(tmp_path)


def test_replacing_without_an_atomic_exchange(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "_exchange", lambda *_: False)
    bigkecc.from_edges([(1, 2)], tmp_path / "g")
    assert bigkecc.from_edges([(1, 2), (2, 3)], tmp_path / "g", force=True).num_edges == 2
    (tmp_path / "g").rename(tmp_path / ".g.replaced")  # as if killed between the two renames
    with pytest.raises(bigkecc.StoreError, match="--force"):
        bigkecc.from_edges([(1, 2)], tmp_path / "g")
    assert bigkecc.open(tmp_path / "g").num_edges == 2


def test_reading_writes_nothing(tmp_path):
    graph = bigkecc.from_edges([(1, 2), (2, 3), (3, 1)], tmp_path / "g")
    paths = [tmp_path, *tmp_path.rglob("*")]
    stamps = [path.stat().st_mtime_ns for path in paths]
    for path in paths:
        path.chmod(0o555)
    try:
        bigkecc.verify(graph.path)
        assert len(bigkecc.kecc(bigkecc.open(graph.path), 2)) == 1
        assert [path.stat().st_mtime_ns for path in [tmp_path, *tmp_path.rglob("*")]] == stamps
    finally:
        for path in paths:
            path.chmod(0o755)
