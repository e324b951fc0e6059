"""Batches on this machine: their files, reruns, failures and kills."""

import hashlib
import os
import shutil
import signal
import subprocess
import sys

import pytest

import bigkecc
from bigkecc.cli.main import run
from bigkecc.runtime.files import writer_lock
from tests.batch.jobs import EVERY_KIND, SMALL, having, manifest, outcomes, results, write_job
from tests.store.test_recovery import KILL_AT_CALL
from tests.support import files_of

FIRST = {"first/convert", "first/core", "first/kecc-k2", "first/kecc-k3"}


@pytest.fixture(scope="module")
def finished_batch(tmp_path_factory):
    job = write_job(tmp_path_factory.mktemp("batch"), SMALL)
    assert run(["batch", str(job), "--quiet"]) == 0
    return job.parent


@pytest.fixture
def job(finished_batch, tmp_path):
    """A small batch that has been run, and then copied, which leaves it up to date."""
    return shutil.copytree(finished_batch, tmp_path / "job") / "job.toml"


def rerun(cli, job):
    """The steps that run again, which the plan must have foreseen."""
    before, plan = files_of(job.parent / "out"), outcomes(cli, job, "--dry-run")
    assert files_of(job.parent / "out") == before
    done = having("done", outcomes(cli, job))
    assert done <= having("run", plan)
    assert not having("run", outcomes(cli, job, "--dry-run"))
    return done


def test_each_step_writes_what_its_command_writes(cli, tmp_path, monkeypatch):
    job = write_job(tmp_path / "job", EVERY_KIND)
    monkeypatch.chdir(tmp_path)
    assert set(outcomes(cli, "job/job.toml").values()) == {"done"}
    assert os.getcwd() == str(tmp_path)
    monkeypatch.chdir(job.parent)
    commands = {
        "first/core.csv": "core first.txt",
        "first/kecc-k3.csv": "kecc first.txt -k 3",
        "first/hierarchy.csv": "hierarchy first.txt",
        "first/cuttree.parquet": "cuttree first.txt",
        "first/kvcc-k3.csv": "kvcc first.txt -k 3",
        "first/refine.csv": "refine first.txt --clusters first-clusters.csv --threshold 1",
        "second/kecc-k2.csv": "kecc data/second.csv --weight w -k 2",
    }
    written, record = results(job), manifest(job)
    for name, command in commands.items():
        alone = tmp_path / name.replace("/", "-")
        assert cli(*command.split(), "-o", alone)[0] == 0
        assert written[name] == alone.read_bytes() and written[name].count(b"\n") > 1
    assert b"<html" in written["first/report.html"]
    assert set(record["steps"]["first/report"]["upstream"]) == {
        f"first/{name}.zarr" for name in ("graph", "hierarchy", "cuttree")
    }
    core = record["steps"]["first/core"]
    digest = hashlib.sha256(written["first/core.csv"]).hexdigest()
    assert core["outputs"]["first/core.csv"]["sha256"] == digest
    assert core["seconds"] > 0 and core["peak_rss_bytes"] > 1 << 24
    assert record["versions"]["bigkecc"] == bigkecc.__version__
    size = os.path.getsize("first.txt")
    assert record["steps"]["first/convert"]["inputs"]["first.txt"]["bytes"] == size


def test_only_what_changed_runs_again(cli, job):
    out = job.parent / "out"
    assert rerun(cli, job) == set()
    job.write_text(SMALL.replace("[2, 3]", "[2, 4]"))
    assert rerun(cli, job) == {"first/kecc-k4", "second/kecc-k4"}
    job.write_text(SMALL)
    assert rerun(cli, job) == set()

    before = results(job)
    (out / "first/core.csv").unlink()
    (out / "second/core.csv").write_bytes(before["second/core.csv"].replace(b"v", b"w"))
    os.truncate(out / "second/graph.zarr/adjacency/c/0", 3)
    os.utime(job.parent / "first.txt", (0, 0))
    assert rerun(cli, job) == {"first/convert", "first/core", "second/convert", "second/core"}
    assert results(job) == before

    with (job.parent / "first.txt").open("a") as file:
        file.write("1000 1001\n")
    assert rerun(cli, job) == FIRST
    job.write_text(SMALL + "graphs.first.multi = true")
    assert rerun(cli, job) == FIRST
    job.write_text(job.read_text().replace("k = ", 'method = "auto", k = '))
    assert {step.partition("/")[2] for step in rerun(cli, job)} == {"kecc-k2", "kecc-k3"}
    assert len(having("run", outcomes(cli, job, "--force", "--dry-run"))) == 8


def test_a_forced_run_that_fails_needs_no_force_to_go_on(cli, job):
    (job.parent / "out/manifest.json").unlink()
    outcomes(cli, job, "--force", "--memory", "1MiB", status=1)
    assert len(rerun(cli, job)) == 8


def test_a_given_store_is_read_in_place(cli, tmp_path):
    job = write_job(tmp_path, 'output = "out"\ngraphs.g.input = "g.zarr"\n[[steps]]\nrun = "core"')
    for edges in ([(1, 2)], [(1, 3)]):
        bigkecc.from_edges(edges, tmp_path / "g.zarr", force=True)
        assert outcomes(cli, job) == {"g/core": "done"}
    assert outcomes(cli, job) == {"g/core": "skipped"}


def test_a_failure_stops_only_what_depends_on_it(cli, job):
    edges = job.parent / "first.txt"
    sound = edges.read_text()
    edges.write_text(sound + "7\n")
    (job.parent / "out/second/core.csv").unlink()
    found = outcomes(cli, job, status=1)
    assert having("failed", found) == {"first/convert"} and found["second/core"] == "done"
    assert having("blocked", found) == FIRST - {"first/convert"}
    place = f"first.txt, line {sound.count(chr(10)) + 1}"
    assert place in manifest(job)["steps"]["first/convert"]["error"]
    assert place in cli("batch", job, "--quiet")[2]
    edges.write_text(sound)
    assert rerun(cli, job) == {"first/convert"}
    assert {record["outcome"] for record in manifest(job)["steps"].values()} == {"done"}


def test_the_memory_budget_reaches_each_step(cli, tmp_path):
    status, _, err = cli("batch", write_job(tmp_path, SMALL), "--memory", "100MiB")
    assert status == 1 and "first/convert: the memory budget of 100" in err


@pytest.mark.parametrize("contents", [None, "{", '{"name": "an app"}'])
def test_files_of_unknown_origin_need_force(cli, job, contents):
    record = job.parent / "out/manifest.json"
    record.write_text(contents) if contents else record.unlink()
    before = files_of(job.parent / "out")
    status, _, err = cli("batch", job)
    assert status == 1 and "--force" in err and files_of(job.parent / "out") == before
    assert set(outcomes(cli, job, "--force").values()) == {"done"}


def test_a_second_batch_on_one_directory_is_refused(cli, job):
    with writer_lock(job.parent / "out/manifest.json"):
        before = files_of(job.parent / "out")
        status, _, err = cli("batch", job, "--force")
        assert status == 1 and "another process" in err and files_of(job.parent / "out") == before


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize(
    ("point", "finished"),
    [("store.build.assemble:_attributes:1", 1), ("formats.writing.tables:print_rows:2", 4)],
)
def test_a_killed_batch_goes_on_where_it_was(cli, job, tmp_path, point, finished):
    broken = write_job(tmp_path / "broken", SMALL)
    arguments = [sys.executable, "-c", KILL_AT_CALL, point, "batch", broken, "--threads", "1"]
    assert subprocess.run(arguments).returncode == -signal.SIGKILL
    done = {name: r for name, r in manifest(broken)["steps"].items() if r["outcome"] == "done"}
    assert len(done) >= finished and any("partial" in name for name in results(broken))
    found = outcomes(cli, broken)
    assert having("skipped", found) == done.keys() and having("done", found)
    assert done.items() <= manifest(broken)["steps"].items()
    assert results(broken) == results(job)
