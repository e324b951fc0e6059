import errno
import gc
import os
import platform
from pathlib import Path

import pytest

import bigkecc
from bigkecc.runtime import files, kernel_cache

fcntl = pytest.importorskip("fcntl")


@pytest.fixture
def events(monkeypatch):
    """Each sync, as the inode, and each rename, as the word."""
    log = []

    def watch(owner, name, entry):
        real = getattr(owner, name)

        def watched(*args):
            log.append(entry(*args))
            return real(*args)

        monkeypatch.setattr(owner, name, watched)

    watch(os, "fsync", lambda descriptor: os.fstat(descriptor).st_ino)
    for owner, name in ((os, "replace"), (Path, "rename"), (files, "_exchange")):
        watch(owner, name, lambda *_: "rename")
    return log


def assert_durable(events, target):
    last = len(events) - events[::-1].index("rename")
    assert {path.stat().st_ino for path in (target, *target.rglob("*"))} <= set(events[:last])
    assert target.parent.stat().st_ino in events[last:]


def test_a_file_is_synced_before_its_rename_and_the_directory_after(tmp_path, events):
    bigkecc.bridges(bigkecc.demo()).write(tmp_path / "bridges.csv")
    assert_durable(events, tmp_path / "bridges.csv")


@pytest.mark.parametrize("can_swap", [True, False])
def test_so_is_a_store_that_is_new_or_replaces_another(tmp_path, events, monkeypatch, can_swap):
    if not can_swap:
        monkeypatch.setattr(files, "_exchange", lambda *_: False)
    for edges in ([(1, 2)], [(1, 2), (2, 3)]):
        events.clear()
        bigkecc.from_edges(edges, tmp_path / "store", force=True)
        assert_durable(events, tmp_path / "store")
    assert os.listdir(tmp_path) == ["store"]


def failing(code):
    def fail(*_):
        raise OSError(code, os.strerror(code))

    return fail


def test_a_failed_sync_is_an_error_but_an_unsupported_one_is_not(tmp_path, monkeypatch):
    def write(code):
        monkeypatch.setattr(os, "fsync", failing(code))
        with files.atomic_file(tmp_path / "out") as draft:
            draft.write_text(str(code))

    write(errno.EINVAL)
    with pytest.raises(OSError, match="out"):
        write(errno.EIO)
    assert [file.read_text() for file in tmp_path.iterdir()] == [str(errno.EINVAL)]


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_one_writer_at_a_time_without_flock(tmp_path, monkeypatch, code):
    monkeypatch.setattr(fcntl, "flock", failing(code))
    with files.writer_lock(tmp_path / "store"), pytest.raises(bigkecc.StoreError, match="another"):
        bigkecc.from_edges([(1, 2)], tmp_path / "store")
    assert bigkecc.from_edges([(1, 2)], tmp_path / "store").num_edges == 1
    assert os.listdir(tmp_path) == ["store"]


def test_a_dead_writers_marker_goes_unless_it_is_of_another_machine(tmp_path, monkeypatch):
    monkeypatch.setattr(fcntl, "flock", failing(errno.ENOSYS))
    monkeypatch.setattr(platform, "node", lambda: "here")
    (tmp_path / ".store.writer-here-99999999-0123abcd").touch()
    with files.writer_lock(tmp_path / "store"):
        pass
    assert not os.listdir(tmp_path)
    (tmp_path / ".store.writer-node-7-99999999-0123abcd").touch()
    with pytest.raises(bigkecc.StoreError, match=r"on node-7 is gone, delete .*0123abcd"):
        bigkecc.from_edges([(1, 2)], tmp_path / "store")


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_only_its_maker_deletes_a_temporary_store():
    graph = bigkecc.from_edges([(1, 2)])
    path = graph.path
    if not (child := os.fork()):
        try:
            del graph
            gc.collect()
        finally:
            os._exit(0)
    os.waitpid(child, 0)
    assert bigkecc.open(path).num_edges == 1
    del graph
    gc.collect()
    assert not path.exists()


def test_each_processor_has_its_own_kernel_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("BIGKECC_CACHE", str(tmp_path))

    def directory(features):
        monkeypatch.setattr(kernel_cache.codegen, "get_host_cpu_features", lambda: features)
        return kernel_cache.usual_directory.__wrapped__()

    assert directory("+avx2") == directory("+avx2") != directory("+avx2,+avx512f")
