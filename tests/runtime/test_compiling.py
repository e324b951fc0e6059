"""What the compiler makes, where it is kept, and compiling ahead of time."""

import json
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import bigkecc
from bigkecc.runtime import kernel_cache
from bigkecc.runtime.arrays import Int64Array
from bigkecc.runtime.job import start_job
from bigkecc.runtime.kernel import inline, kernel, subroutine
from bigkecc.runtime.precompile import all_kernels, compile_kernels, kernel_file
from bigkecc.runtime.record import Record


@inline
def element(values: Int64Array, at: int) -> int:
    return values[at]


@subroutine
def pair(values: Int64Array, at: int) -> int:
    return element(values, at) + element(values, at + 1)


def sum_of_pair(values: Int64Array, at: int) -> int:
    return pair(values, at)


def compiles():
    """Whether a process that has yet to load `sum_of_pair` would have to compile it."""
    fresh = kernel(sum_of_pair)
    assert fresh(np.arange(5), 2) == 5
    return not fresh.stats.cache_hits


@pytest.fixture
def places(tmp_path, monkeypatch):
    """Empty directories for the package's kernels, the cache and a throw-away one."""
    monkeypatch.setattr(kernel_cache, "packaged_directory", lambda: tmp_path / "packaged")
    monkeypatch.setattr(kernel_cache, "usual_directory", lambda: tmp_path / "usual")
    monkeypatch.setattr(kernel_cache, "cache_directory", lambda: tmp_path / "new")
    return tmp_path


def test_helpers_have_no_machine_code_and_end_up_inlined(places):
    fresh = kernel(sum_of_pair)
    fresh.load()
    (result,) = fresh.overloads.values()
    assert len(list(result.library.get_defined_functions())) == 2  # it, and its Python wrapper
    for helper in (element, pair):
        (step,) = helper.overloads.values()
        assert step.library.get_pointer_to_function(step.fndesc.mangled_name) == 0
        with pytest.raises(TypeError):
            helper(np.arange(5), 2)


@pytest.mark.kernels
def test_a_helper_checks_bounds_if_its_kernel_does():
    past_the_end = np.arange(5)[:3], 2
    if kernel_cache.BOUNDS_CHECKED:
        with pytest.raises(IndexError):
            kernel(sum_of_pair)(*past_the_end)
    else:
        assert kernel(sum_of_pair)(*past_the_end) == 5


@pytest.mark.parametrize("place", ["packaged", "usual"])
def test_kernels_are_read_where_none_is_written(places, place):
    assert compiles()
    (places / "new").rename(places / place)
    assert not compiles()
    assert not (places / "new").exists()


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[:-100],
        lambda data: b"0" * 64 + data[64:],  # another source
        lambda data: data.replace(b"sum_of_pair", b"sum_of_pear"),
    ],
)
def test_a_stale_or_damaged_kernel_is_compiled_again(places, damage):
    assert compiles()
    (file,) = (places / "new").iterdir()
    file.write_bytes(damage(file.read_bytes()))
    shutil.copytree(places / "new", places / "packaged")
    assert compiles() and not compiles()


@pytest.mark.parametrize(
    ("owner", "name", "value"),
    [
        (kernel_cache.numba, "__version__", "0.1"),
        (kernel_cache.config, "CPU_NAME", "another"),
        (kernel_cache.config, "CPU_FEATURES", "+another"),
        (kernel_cache.sys.implementation, "cache_tag", "cpython-30"),
    ],
)
def test_packaged_kernels_are_for_one_processor_and_compiler(monkeypatch, owner, name, value):
    here = kernel_cache.packaged_directory.__wrapped__()
    with monkeypatch.context() as patch:
        patch.setattr(owner, name, value)
        assert kernel_cache.packaged_directory.__wrapped__() != here


def test_every_kernel_is_found():
    sources = (path.read_text("utf-8") for path in Path(bigkecc.__file__).parent.rglob("*.py"))
    made = re.findall(r"(?m)^ *@kernel\b|= kernel\(", "".join(sources))
    assert len(all_kernels()) == len(made)


@pytest.fixture
def two_kernels(places, monkeypatch):
    """Those of two modules that only a child process compiles, into a cache of their own."""
    monkeypatch.setenv("BIGKECC_CACHE", str(places / "cache"))
    monkeypatch.syspath_prepend(places)
    directory = places / "cache" / kernel_cache._target(str(kernel_cache._PACKAGE))
    monkeypatch.setattr(kernel_cache, "usual_directory", lambda: directory)
    kernels = {}
    for factor in (2, 3):
        (places / f"times{factor}").mkdir()
        source = places / f"times{factor}/step.py"
        source.write_text(
            "from bigkecc.runtime.kernel import kernel\n"
            f"@kernel\ndef times(x: int) -> int:\n    return {factor} * x\n"
        )
        names = runpy.run_path(str(source), run_name=f"times{factor}.step")
        kernels[f"times{factor}.step:times"] = names["times"]
    return kernels


def test_other_processes_compile_what_is_missing(two_kernels):
    with start_job(threads=2) as job:
        assert [compile_kernels(two_kernels, job) for _ in range(2)] == [2, 0]
    assert [each(5) for each in two_kernels.values()] == [10, 15]
    assert all(kernel_file(each) and each.stats.cache_hits for each in two_kernels.values())


def test_a_cache_that_cannot_be_written_is_an_error(two_kernels, places):
    (places / "cache").write_text("in the way")
    with pytest.raises(bigkecc.ResourceError, match="BIGKECC_CACHE"), start_job(threads=1) as job:
        compile_kernels(two_kernels, job)


def test_a_compiler_that_dies_is_an_error(two_kernels, places):
    (places / "times2/step.py").write_text("import os; os._exit(9)")
    with pytest.raises(bigkecc.ResourceError, match="status 9"), start_job(threads=1) as job:
        compile_kernels(two_kernels, job)


def test_the_command_compiles_once_and_says_where(cli, two_kernels, monkeypatch):
    monkeypatch.setattr("bigkecc.runtime.precompile.all_kernels", lambda: two_kernels)
    status, out, _ = cli("compile", "--threads", 1, "--json")
    assert status == 0 and [json.loads(out)[key] for key in ("kernels", "compiled")] == [2, 2]
    assert cli("compile")[1] == (
        f"2 kernels ready in {kernel_cache.usual_directory()}; 0 compiled now\n"
    )


def test_a_small_graph_loads_only_the_stages_that_it_reaches():
    script = """if True:
        import bigkecc
        from bigkecc.kecc.default import decomposition, regions
        bigkecc.kecc(bigkecc.demo(), 3)
        assert decomposition.decompose.overloads and not regions.solve_rows.overloads"""
    subprocess.run([sys.executable, "-c", script], check=True)


class Tallies(Record):
    calls: int
    total: int


def add_up(tallies: Tallies, amount: int) -> None:
    tallies.calls += 1
    tallies.total += amount


def test_a_kernel_changes_a_record_in_place(places):
    tallies, adding = Tallies.new(), kernel(add_up)
    tallies.total = 2**40
    for amount in (3, 4):
        adding(tallies, amount)
    assert (tallies.calls, tallies.total, Tallies.new().total) == (2, 2**40 + 7, 0)


def test_a_field_that_numpy_would_hide_is_refused():
    with pytest.raises(TypeError, match="size"):

        class Hidden(Record):
            size: int
