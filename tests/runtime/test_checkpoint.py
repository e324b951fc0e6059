import errno
import os
from fractions import Fraction

import numpy as np
import pytest

from bigkecc.runtime import checkpoint as module
from bigkecc.runtime.checkpoint import Checkpoint
from bigkecc.runtime.job import start_job
from tests.support import limits

STATE = {
    "label": np.arange(9, dtype=np.int32)[::2],
    "table": np.arange(6).reshape(2, 3),
    "none": np.zeros(0, bool),
    "round": np.array(7),
}


def saved(directory, key="key", state=STATE):
    before = set(directory.iterdir())
    with start_job(tmp=directory) as job:
        Checkpoint(job, "test", key).save(state)
    return next(iter(set(directory.iterdir()) - before), None)


def loaded(directory, key="key"):
    with start_job(tmp=directory) as job:
        arrays = Checkpoint(job, "test", key).load()
        assert job.figures.get("resumed", False) == (arrays is not None)
    return arrays and described(arrays)


def described(arrays):
    return {name: (array.dtype, array.tolist()) for name, array in arrays.items()}


def test_the_same_key_resumes_and_no_other(tmp_path):
    labels = np.zeros(5000, int)
    saved(tmp_path, (labels, {"b", "a"}, Fraction(1, 3)))
    assert loaded(tmp_path, (labels, {"a", "b"}, Fraction(1, 3))) == described(STATE)
    labels[2500] = 1
    assert loaded(tmp_path, (labels, {"a", "b"}, Fraction(1, 3))) is None


def test_another_job_s_or_version_s_file_is_ignored(tmp_path, monkeypatch):
    own, other = saved(tmp_path), saved(tmp_path, "other")
    with monkeypatch.context() as patch:
        patch.setattr(module, "__version__", "99")
        assert loaded(tmp_path) is None
    other.replace(own)
    assert loaded(tmp_path) is None


def test_a_torn_or_damaged_file_is_ignored(tmp_path):
    path = saved(tmp_path)
    whole = path.read_bytes()
    with start_job(tmp=tmp_path):
        for at in range(len(whole)):
            for data in (whole[:at], whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :]):
                path.write_bytes(data)
                assert loaded(tmp_path) is None


def test_a_full_disk_keeps_the_last_checkpoint(tmp_path, monkeypatch):
    def full(_descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    path = saved(tmp_path)
    monkeypatch.setattr(os, "fsync", full)
    assert saved(tmp_path, state={"newer": np.ones(3)}) is None
    path.with_name(f".{path.name}.0123abcd.partial").write_text("of a killed run")
    assert loaded(tmp_path) == described(STATE)
    assert list(tmp_path.iterdir()) == [path]


def test_it_goes_only_when_the_whole_job_has_succeeded(tmp_path):
    path = saved(tmp_path)
    with pytest.raises(KeyboardInterrupt), start_job(tmp=tmp_path) as job:
        Checkpoint(job, "test", "key").finish()
        raise KeyboardInterrupt
    assert path.exists()
    with start_job(tmp=tmp_path) as job:
        Checkpoint(job, "test", "key").finish()
    assert not path.exists()


def test_saving_is_a_small_share_of_a_run(tmp_path, monkeypatch):
    clock = [0.0]

    def slow(_descriptor):
        clock[0] += 5

    monkeypatch.setattr(module, "time", type("Clock", (), {"monotonic": lambda: clock[0]}))
    monkeypatch.setattr(os, "fsync", slow)
    with start_job(tmp=tmp_path) as job:
        checkpoint, work = Checkpoint(job, "test", "key"), 2000
        for _ in range(work):
            clock[0] += 1
            if checkpoint.due():
                checkpoint.save(STATE)
    assert job.figures["checkpoints"] > 5 and clock[0] < 1.06 * work


def test_it_can_be_forced_but_needs_a_directory(tmp_path):
    with limits(checkpoint_seconds=0):
        for directory in (tmp_path, None):
            with start_job(tmp=directory) as job:
                checkpoint = Checkpoint(job, "test", "key")
                checkpoint.save(STATE)
                assert checkpoint.due() == (checkpoint.load() is not None) == bool(directory)
