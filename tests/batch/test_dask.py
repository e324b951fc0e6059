"""Work on a real Dask cluster of two worker processes gives the files of a local run."""

import gzip
import io
import json
import os
import random
import signal
import socket
import sys
import time
from pathlib import Path

import networkx as nx
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import bigkecc
from bigkecc.runtime import cluster as connection
from bigkecc.runtime.job import start_job
from bigkecc.runtime.task import Resources
from bigkecc.store.shared import share
from tests.batch.jobs import EVERY_KIND, SMALL, manifest, outcomes, results, write_job
from tests.batch.units import die_after_a_unit, edges_times
from tests.public_surface import surface
from tests.support import clustered_graph, files_of, kecc_by_minimum_cuts, limits

distributed = pytest.importorskip("distributed")

SMALL_UNITS = {"part_arcs": 200, "bucket_arcs": 1500, "batch_rows": 150}


@pytest.fixture(scope="module")
def cluster():
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as running:
        yield running


@pytest.fixture
def client(cluster):
    with distributed.Client(cluster, set_as_default=False) as client:
        client.wait_for_workers(2)
        yield client


@pytest.fixture
def on_dask(cluster, client, tmp_path, monkeypatch):
    """The flags, in a directory that is not the workers', and with units that split small files."""
    monkeypatch.chdir(tmp_path)
    with limits(**SMALL_UNITS):
        yield "--scheduler", cluster.scheduler_address


def lines(pattern="{} {}\n", count=1200, seed=0):
    rng = random.Random(seed)
    return [pattern.format(*(rng.randrange(1, 200) for _ in range(3))) for _ in range(count)]


def text(*parts):
    return "".join(line for part in parts for line in part).encode()


def parquet(missing):
    ids = np.random.default_rng(0).integers(200, size=(2, 3000))
    sources = pa.array(ids[0], mask=np.isin(np.arange(3000), missing))
    file = io.BytesIO()
    pq.write_table(pa.table({"source": sources, "target": ids[1]}), file, row_group_size=400)
    return file.getvalue()


def matrix(kind):
    return text([f"%%MatrixMarket matrix coordinate pattern {kind}\n200 200 1200\n"], lines())


CSV = "{},{},{}\r\n"
INPUTS = {
    "plain": ({"a.txt": text(["# a comment\n"], lines(), ["1 2"])}, "", True),
    "windows": ({"a.csv": text(["\ufeffsource,target,w\r\n"], lines(CSV))}, "--weight w", True),
    "carriage returns": ({"a.txt": text(lines("{} {}\r"))}, "--directed --multi", True),
    "names": ({"a.csv": text(["source,target\n"], lines('é{},"é{}"\n'))}, "", True),
    "bad rows": (
        {"a.txt": text(lines(), ["\n7\n#1 2\n"], lines(count=99), ["8\n"])},
        "--on-bad-row skip",
        True,
    ),
    "unsigned": ({"a.txt": text(lines(), [f"1 {2**63}\n"])}, "", True),
    "mixed signs": ({"a.txt": text(["-1 2\n"], lines()), "b.txt": b"1 %d\n" % 2**63}, "", True),
    "a late name": ({"a.txt": text(lines(), ["1 x\n"])}, "", False),
    "a cut inside quotes": (
        {"a.csv": text(lines(CSV, 300), ['1,2,"\n'], lines(CSV), ['"\n'], lines(CSV, 300))},
        "--on-bad-row skip",
        False,
    ),
    "parquet": ({"a.parquet": parquet([2000, 2900])}, "--on-bad-row skip", True),
    "chosen rows": (
        {"a.parquet": parquet([]), "b.csv": text(["source,target\n"], lines("{},{}\n"))},
        "--where source<20 --vertices b.csv",
        True,
    ),
    "gzip": ({"a.txt.gz": gzip.compress(text(lines(count=3000)))}, "", False),
    "several": (
        {"a.txt": text(lines()), "b.txt": b"", "c.txt": b"x y\n" * 3, "d.mtx": matrix("general")},
        "",
        True,
    ),
    "symmetric": ({"a.mtx": matrix("symmetric"), "b.mtx": matrix("symmetric")}, "--directed", True),
    "empty": ({"a.txt": b""}, "", False),
}


@pytest.mark.parametrize("case", INPUTS)
def test_a_spread_conversion_writes_the_local_store(cli, on_dask, monkeypatch, case):
    from bigkecc.store.build.plan import Plan

    contents, flags, is_split = INPUTS[case]
    for name, data in contents.items():
        Path(name).write_bytes(data)
    assert cli("convert", *contents, *flags.split(), "-o", "local")[0] == 0
    plans, save = [], Plan.save
    monkeypatch.setattr(Plan, "save", lambda plan, path: (plans.append(plan), save(plan, path)))
    status, _, err = cli("convert", *contents, *flags.split(), "-o", "spread", *on_dask)
    assert status == 0, err
    assert bigkecc.info("spread") == bigkecc.info("local")
    assert files_of("spread") == files_of("local")
    assert (len(plans[0].shares) > 1) == is_split
    assert sorted(os.listdir()) == sorted([*contents, "local", "spread"])


def test_a_pipe_is_read_by_the_client(cli, on_dask, monkeypatch):
    for store, flags in (("local", ()), ("spread", on_dask)):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text(lines()))))
        assert cli("convert", "-", "-o", store, *flags)[0] == 0
    assert files_of("spread") == files_of("local")


@pytest.mark.parametrize(
    ("name", "data", "place"),
    [
        ("a.txt", text(lines(), ["7\n"], lines(count=50)), "a.txt, line 1201"),
        ("a.parquet", parquet([2000]), "a.parquet, row 2001"),
    ],
    ids=["text", "parquet"],
)
def test_a_bad_row_is_placed_as_it_is_locally(cli, on_dask, name, data, place):
    Path(name).write_bytes(data)
    local, spread = (cli("convert", name, "-o", "g", "-q", *flags) for flags in ((), on_dask))
    assert local == spread and f"error: {place}" in spread[2]
    assert os.listdir() == [name]


def test_workers_keep_to_the_memory_budget(cli, on_dask):
    Path("a.txt").write_bytes(text(lines()))
    status, _, err = cli("convert", "a.txt", "-o", "g", "--memory", "100MiB", *on_dask)
    assert status == 1 and "budget of 100" in err and "on tcp://127.0.0.1" in err


def sabotage(client, module, name, action):
    """The first worker to finish this function kills itself, or raises a full disk."""
    token = os.path.abspath("sabotage")
    Path(token).touch()

    def install():
        import errno
        import importlib

        owner = importlib.import_module(f"bigkecc.{module}")
        original = getattr(owner, name)

        def once(*arguments):
            result = original(*arguments)
            try:
                os.unlink(token)
            except FileNotFoundError:
                return result
            if action == "kill":
                os.kill(os.getpid(), signal.SIGKILL)
            raise OSError(errno.ENOSPC, "No space left on device")

        setattr(owner, name, once)

    client.run(install)
    return Path(token)


@pytest.mark.parametrize("resumer", ["local", "spread"])
def test_a_spread_conversion_resumes(cli, client, on_dask, resumer):
    Path("a.txt").write_bytes(text(lines(count=3000)))
    sabotage(client, "store.build.distribute", "write_spill", "fill")
    assert "disk is full" in cli("convert", "a.txt", "-o", "g", *on_dask)[2]
    out = cli("convert", "a.txt", "-o", "g", "--json", *on_dask * (resumer == "spread"))[1]
    assert json.loads(out)["resumed"]
    assert files_of("g") == files_of(bigkecc.convert("a.txt", "unbroken").path)


def test_a_batch_gives_the_local_files(cli, on_dask, tmp_path):
    local, spread = (write_job(tmp_path / name, EVERY_KIND) for name in ("local", "spread"))
    assert outcomes(cli, spread, *on_dask) == outcomes(cli, local)
    assert results(spread) == results(local)
    assert (
        len({w for step in manifest(spread)["steps"].values() for w in step["worker_tasks"]}) == 2
    )
    assert set(outcomes(cli, spread).values()) == {"skipped"}


PIECES = """
output = "out"
graphs.plain = {input = "pieces.csv"}
graphs.weighted = {input = "pieces.csv", weight = "w"}
steps = [{run = "kecc", k = [2, 4], split = true}, {run = "kvcc", k = 3, split = true}]
"""


def test_several_workers_share_a_split_step(cli, on_dask, tmp_path):
    rng = random.Random(1)
    network = nx.disjoint_union_all(clustered_graph(rng, weights=[0, 1, 1, 3]) for _ in range(12))
    network.add_edges_from(((v, v + 25) for v in range(0, len(network), 25)), weight=2)
    rows = "".join(f"v{u},v{v},{w}\n" for u, v, w in network.edges(data="weight"))
    local, spread = (write_job(tmp_path / name, PIECES) for name in ("local", "spread"))
    for job, flags in ((local, ()), (spread, on_dask)):
        (job.parent / "pieces.csv").write_text("source,target,w\n" + rows)
        outcomes(cli, job, *flags)
    assert results(spread) == results(local)
    steps = manifest(spread)["steps"]
    for step in steps.values():
        assert step["kind"] != "kvcc" or sum(step["worker_tasks"].values()) > 1
    sizes = list(map(len, kecc_by_minimum_cuts(network, 4)))
    found = steps["weighted/kecc-k4"]["figures"]
    assert (found["components"], found["members"]) == (len(sizes), sum(sizes))


def test_a_failure_on_a_worker_stops_only_what_depends_on_it(cli, on_dask, tmp_path):
    job = write_job(tmp_path / "job", SMALL)
    (job.parent / "first.txt").write_bytes(text(lines(), ["7\n"]))
    found = outcomes(cli, job, *on_dask, status=1)
    assert [found[f"first/{step}"] for step in ("convert", "core")] == ["failed", "blocked"]
    assert found["second/core"] == "done"


def test_a_job_s_units_go_to_workers_that_share_the_store(cluster, client, tmp_path):
    shared = share(bigkecc.from_edges([(1, 2), (2, 3)], tmp_path / "g")._store)
    with start_job(cluster.scheduler_address) as job:
        assert job.remote.map(edges_times, ((shared, n) for n in range(9))) == [*range(0, 18, 2)]
        assert job.figures["units"] == 9
        with pytest.raises(bigkecc.ResourceError, match="cannot see the store"):
            job.remote.map(edges_times, [(shared._replace(location=tmp_path / "absent"), 1)])
        bigkecc.from_edges([(1, 2)], tmp_path / "g", force=True)
        with pytest.raises(bigkecc.ResourceError, match="another graph"):
            job.remote.map(edges_times, [(shared, 1)])
    with pytest.raises(TypeError, match="scheduler"):
        bigkecc.bridges(bigkecc.open(tmp_path / "g"), scheduler=cluster.scheduler_address)


def test_an_abandoned_task_stops(cluster, client, tmp_path, monkeypatch):
    def endless(job):
        (tmp_path / "started").touch()
        try:
            for _ in range(3000):
                time.sleep(0.01)
                job.checkpoint()
        except BaseException:
            (tmp_path / "stopped").touch()
            raise

    def interrupt():
        if (tmp_path / "started").exists():
            raise KeyboardInterrupt

    monkeypatch.setattr(connection, "pickle", pytest.importorskip("cloudpickle"))
    with start_job() as job, pytest.raises(KeyboardInterrupt):
        job.checkpoint = interrupt
        resources = Resources(None, 1, None, job.limits)
        with connection.connect(cluster.scheduler_address, resources, tmp_path, job) as workers:
            workers.call(endless, (), job)
    deadline = time.monotonic() + 20
    while not (tmp_path / "stopped").exists():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize(
    "point", [("store.build.intake", "write_spill"), ("store.build.distribute", "write_spill")]
)
def test_a_killed_worker_changes_nothing(cli, client, on_dask, tmp_path, point):
    local, spread = (write_job(tmp_path / name, SMALL) for name in ("local", "spread"))
    for job in (local, spread):
        (job.parent / "first.txt").write_bytes(text(lines(count=3000)))
    workers, token = set(client.nthreads()), sabotage(client, *point, "kill")
    assert outcomes(cli, spread, *on_dask) == outcomes(cli, local)
    assert not token.exists() and workers - set(client.nthreads())
    assert results(spread) == results(local)


SPREAD = {"kvcc": ("-k", 3), "kecc": ("-k", 4), "classes": ("-k", 4), "refine": ("--threshold", 3)}
"""Arguments for the commands that take `--scheduler`, if they need any."""


def spread_commands():
    flagged = (line.split() for line in surface() if line.endswith(" --scheduler"))
    return sorted({words[1] for words in flagged} - {"batch", "convert"})


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("name", spread_commands())
def test_a_job_survives_a_killed_worker(cli, client, on_dask, name):
    rng = random.Random(2)
    network = nx.disjoint_union_all(nx.gnp_random_graph(24, 0.3, seed) for seed in range(40))
    network.add_edges_from((v, v + 24) for v in range(0, len(network) - 48, 24) if v % 5)
    if name == "mincut":  # Only a k above 2 has regions.
        network = nx.disjoint_union_all([nx.complete_graph(8)] * 120)
        network.add_edges_from((v, v + 8) for v in range(len(network) - 8) if v % 8 < 5 - (v < 8))
    ids = rng.sample(range(9999), len(network))
    bigkecc.from_edges([(ids[u], ids[v]) for u, v in network.edges], "g")
    command, token = (name, "g", *SPREAD.get(name, ()), "--json"), Path("token").absolute()
    assert cli(*command, "-o", "local.csv")[0] == 0
    token.touch()
    workers = set(client.nthreads())
    client.run(die_after_a_unit, token)
    status, out, err = cli(*command, "-o", "spread.csv", *on_dask)
    assert status == 0, err
    assert not token.exists() and workers - set(client.nthreads())
    assert sum(json.loads(out)["worker_tasks"].values()) > 1
    assert Path("spread.csv").read_text() == Path("local.csv").read_text()


def test_only_the_exact_k_vccs_are_spread():
    with pytest.raises(bigkecc.UsageError, match="leave out --scheduler"):
        bigkecc.kvcc(bigkecc.demo(), 2, method="ripple", scheduler="tcp://127.0.0.1:0")


@pytest.mark.parametrize("listening", [False, True])
def test_an_unreachable_scheduler(cli, tmp_path, monkeypatch, listening):
    monkeypatch.setattr(connection, "CONNECT_SECONDS", 0.3)
    job = write_job(tmp_path, SMALL)
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        if listening:
            held.listen()
        address = f"tcp://127.0.0.1:{held.getsockname()[1]}"
        status, _, err = cli("batch", job, "--scheduler", address)
    assert status == 1 and err.count("\n") == 1
    assert f"no Dask scheduler answered at {address}" in err
    assert not (tmp_path / "out").exists()


def test_a_malformed_address_and_a_missing_extra(cli, tmp_path, monkeypatch):
    job = write_job(tmp_path, SMALL)
    status, _, err = cli("batch", job, "--scheduler", "127.0.0.1:port")
    assert status == 2 and "tcp://host:8786" in err
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert ".[dask]" in cli("batch", job, "--scheduler", "127.0.0.1:port")[2]
    job.write_text(SMALL.replace('"kecc", k = [2, 3]', '"convert"'))
    assert set(outcomes(cli, job).values()) == {"done"}
