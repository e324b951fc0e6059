"""A full disk or a kill in the middle of a write keeps the last result, and leaves no false one."""

import functools
import signal
import sys
from pathlib import Path

import networkx as nx
import pytest

import bigkecc
from tests.cli.forked import die_at_size, forked
from tests.support import files_of

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on file sizes")

ROOM = 400
"""Bytes in any one file: enough for a message, but for no result."""


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    path = tmp_path_factory.mktemp("failures") / "g"
    network = nx.ring_of_cliques(60, 5)
    network.add_edges_from((v, 1000 + v) for v in range(300))
    bigkecc.export(bigkecc.from_edges(list(network.edges), path), path.with_suffix(".csv"))
    path.with_suffix(".txt").write_text("".join(f"{v}\n" for v in range(300)))
    return path


def on_a_full_disk(cli, *arguments):
    import resource

    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (ROOM, usual[1]))
    try:
        return cli(*arguments)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)


def visible(folder):
    """Without the drafts, which are named as such."""
    return {name: data for name, data in files_of(folder).items() if "partial" not in name and data}


@pytest.mark.parametrize(
    "command",
    [
        "convert {store}.csv -o {out}.zarr --force",
        "convert {store} {store}.csv -o {out}.zarr --force",
        "subgraph {store} --keep {store}.txt -o {out}.zarr --force",
        "reduce {store} --degree2 -o {out}.zarr --force",
        "generate grid --scale 8 -o {out}.csv.gz",
        "export {store} -o {out}.graphml",
        "components {store} -o {out}.csv",
        "core {store} -o {out}.parquet",
        "bridges {store} -o {out}.tsv",
        "articulation {store} -o {out}.csv",
        "blocks {store} -o {out}.csv",
        "kecc {store} -k 3 -o {out}.csv",
        "classes {store} -k 3 -o {out}.csv",
        "hierarchy {store} --save {out}.zarr --force -o {out}.csv",
        "cuttree {store} --save {out}.zarr --force -o {out}.csv",
        "mincut {store} --sides {out}.csv",
        "kvcc {store} -k 3 -o {out}.csv",
        "stats {store} -o {out}.parquet",
        "refine {store} --history {out}-history.csv -o {out}.csv",
        "report {store} -o {out}.html",
    ],
)
def test_the_last_result_stays(cli, store, tmp_path, command):
    arguments = [word.format(store=store, out=tmp_path / "out") for word in command.split()]
    assert cli(*arguments)[0] == 0
    whole = visible(tmp_path)
    status, _, err = on_a_full_disk(cli, *arguments)
    assert status == 1 and "the disk is full" in err
    assert visible(tmp_path) == whole
    scratch = store.parent
    killed = forked(*arguments, "--tmp", scratch, prepare=functools.partial(die_at_size, ROOM))
    assert killed.status == -signal.SIGXFSZ
    assert visible(tmp_path) == whole
    for draft in filter(Path.is_dir, tmp_path.glob("*partial*")):
        with pytest.raises(bigkecc.StoreError):
            bigkecc.info(draft)
    assert cli(*arguments)[0] == 0
    assert visible(tmp_path).keys() == whole.keys()
