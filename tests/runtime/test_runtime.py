import io
import os
import subprocess
import sys

import numpy as np
import pytest

import bigkecc
from bigkecc.runtime import display, kernel_cache, system
from bigkecc.runtime.budget import Budget
from bigkecc.runtime.files import atomic_file
from bigkecc.runtime.job import start_job
from bigkecc.runtime.kernel import kernel
from bigkecc.runtime.progress import DONE, Progress, advance, stopped
from bigkecc.runtime.sizes import MIB, parse_size


@kernel
def spin(progress: Progress) -> None:
    advance(progress, 1)
    while not stopped(progress):
        pass
    advance(progress, 1)


@kernel
def read_past_the_end(progress: Progress) -> int:
    return progress[len(progress)]


def test_an_interrupt_reaches_a_running_kernel():
    def interrupt_once_running(done):
        if done:
            raise KeyboardInterrupt  # where a signal would land: in the waiting thread

    with pytest.raises(KeyboardInterrupt), start_job() as job:
        job.prepare(spin)
        job._display.update = interrupt_once_running
        job.call(spin, job.progress)
    assert job.progress[DONE] == 2


def test_an_error_on_one_thread_stops_the_kernel_on_another():
    with pytest.raises(ZeroDivisionError), start_job(threads=2) as job:
        job.map(lambda _, item: spin(job.progress) if item else 1 / item, [1, 0])


@pytest.mark.kernels
@pytest.mark.skipif(not kernel_cache.BOUNDS_CHECKED, reason="for the run with bounds checks")
def test_bounds_checks_are_really_on():
    with pytest.raises(IndexError):
        read_past_the_end(np.zeros(4, np.int64))


def test_map_keeps_the_order():
    with start_job(threads=4) as job:
        assert job.map(lambda _, item: -item, iter(range(500))) == [-item for item in range(500)]


def test_the_budget_books_arrays_until_they_go():
    budget = Budget("1GiB")
    free = budget.free
    view = budget.array(10 * MIB, np.uint8)[:5]
    assert budget.free == free - 10 * MIB
    with pytest.raises(bigkecc.ResourceError, match=r"--memory \d+MiB would do"):
        budget.array(free, np.uint8)
    del view
    assert budget.free == free


@pytest.mark.parametrize("text", ["", "-1", "0", "2 GiBs", "1e9", True])
def test_bad_sizes(text):
    with pytest.raises(bigkecc.UsageError):
        parse_size(text)


@pytest.mark.parametrize(
    ("line", "directory", "limit", "used"),
    [
        ("0::/a/b", "a", "memory.max", "anon"),
        ("4:memory:/a", "memory/a", "memory.limit_in_bytes", "total_rss"),
    ],
)
def test_cgroup_limits_are_respected(tmp_path, line, directory, limit, used):
    (tmp_path / directory).mkdir(parents=True)
    (tmp_path / "own").write_text(line + "\n")
    (tmp_path / directory / limit).write_text("5000\n")
    (tmp_path / directory / "memory.stat").write_text(f"file 900\n{used} 1000\n")
    (tmp_path / directory / "cpu.max").write_text("50000 100000\n")
    assert system.free_memory(tmp_path, tmp_path / "own") == 4000
    assert system.usable_cores(tmp_path, tmp_path / "own") == 1


def test_a_failed_write_keeps_the_old_file(tmp_path):
    (tmp_path / "out").write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic_file(tmp_path / "out") as draft:
        draft.write_text("half")
        raise KeyboardInterrupt
    assert (os.listdir(tmp_path), (tmp_path / "out").read_text()) == (["out"], "old")


def test_the_cache_key_follows_imports(tmp_path, monkeypatch):
    def stamp(constant):
        (tmp_path / "low.py").write_text(f"LIMIT = {constant}\n")
        kernel_cache._imports.cache_clear()
        kernel_cache.source_stamp.cache_clear()
        return kernel_cache.source_stamp(tmp_path / "high.py")

    monkeypatch.setattr(kernel_cache, "_PACKAGE", tmp_path)
    (tmp_path / "middle").mkdir()
    (tmp_path / "middle/step.py").write_text("from bigkecc.low import LIMIT\n")
    (tmp_path / "high.py").write_text("from bigkecc.middle import (\n    step,\n)\n")
    assert stamp(1) == stamp(1) != stamp(2)


def test_cached_kernels_run_without_the_compiler():
    sizes = bigkecc.kecc(bigkecc.demo(), 3).sizes.tolist()
    script = (
        "import sys, bigkecc; "
        "print(bigkecc.kecc(bigkecc.demo(), 3).sizes.tolist(), 'numba.np.linalg' in sys.modules)"
    )
    shown = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout
    assert shown.decode().strip() == f"{sizes} False"


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_is_a_bar_on_a_terminal_and_a_line_elsewhere(monkeypatch, terminal):
    screen = io.StringIO()
    screen.isatty = lambda: terminal
    monkeypatch.setattr("sys.stderr", screen)
    monkeypatch.setattr(display, "_BAR_AFTER_SECONDS", -1)
    monkeypatch.setattr(display, "_LINES_AFTER_SECONDS", -1)
    with start_job(progress=True) as job, job.phase("peel", 100):
        job.advance(50)
        job.advance(25)
    shown = screen.getvalue()
    assert ("peel:  75%" in shown and "arcs/s" in shown) if terminal else shown.count("peel\n") == 1


def test_the_library_prints_nothing(capfd):
    bigkecc.kecc(bigkecc.demo(), 3)
    assert capfd.readouterr() == ("", "")


def test_threads_give_freed_arrays_back_once_the_heap_is_kept_small():
    program = """
import sys, threading, numpy as np
from bigkecc.runtime import heap, system
if sys.argv[1] == "small":
    heap.keep_heap_small()
def work():
    for _ in range(3):
        np.ones(30 << 20, np.uint8)
before = system.resident_bytes()
thread = threading.Thread(target=work)
thread.start()
thread.join()
print(system.resident_bytes() - before >> 20)
"""
    # A Dask cluster in an earlier test sets such variables for this process.
    plain = {name: value for name, value in os.environ.items() if not name.startswith("MALLOC_")}
    usual, small = (
        int(subprocess.check_output([sys.executable, "-c", program, heap], env=plain))
        for heap in ("usual", "small")
    )
    assert small < 8 < usual
