"""`--memory` is a promise: each job is refused first, then run in just the budget it names.

The peak is the system's own mark of the process's resident set. A budget may be for the worst
graph, so the peak must also be near what the job booked on this one.
"""

import functools
import itertools
import sys

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import bigkecc
from bigkecc.runtime.job import start_job
from tests.cli.forked import forked, show_accounts

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the promise is tested on Linux")

COUNT = 400_000
CLIQUES, CLIQUE = 5000, 24
UNBOOKED = 48 << 20


def run_in_least_budget(*arguments, wasted=0):
    refused = forked(*arguments, "--memory", "50MiB")
    assert refused.status == 1, refused.err
    prepare = functools.partial(show_accounts, wasted)
    for budget in (refused.least, refused.advice):
        ending = forked(*arguments, "--memory", f"{budget}MiB", "--json", prepare=prepare)
        if ending.status != 1:
            break
    if "compiling" in refused.err + ending.err:  # which takes more memory, whatever the budget
        assert "compiling" not in [forked(*arguments).err for _ in range(2)][-1]
        return run_in_least_budget(*arguments, wasted=wasted)
    figures = ending.figures
    assert figures["peak_rss_bytes"] <= budget << 20 < 600 << 20, "over the budget"
    assert figures["peak_rss_bytes"] <= figures["accounted"] + UNBOOKED, (
        "over the budget's accounts"
    )
    return figures


@pytest.fixture(scope="module")
def cliques(tmp_path_factory):
    """A ring of cliques with shuffled ids, each tied to the next by one edge; and the cliques."""
    folder, size = tmp_path_factory.mktemp("cliques"), CLIQUES * CLIQUE
    ids, first = np.random.default_rng(0).permutation(size), np.arange(0, size, CLIQUE)
    pairs = [*itertools.combinations(range(CLIQUE), 2), (1, CLIQUE)]
    bigkecc.from_edges(ids[(first[:, None, None] + pairs).reshape(-1, 2) % size], folder / "g")
    table = pa.table({"vertex": ids, "component": np.arange(size) // CLIQUE})
    pq.write_table(table, folder / "cliques.parquet")
    return folder


@pytest.mark.parametrize(
    ("command", "figure", "value"),
    [
        ("components {}/g", "components", 1),
        ("articulation {}/g", "articulation_points", 0),
        ("blocks {}/g", "components", 1),
        ("classes {}/g -k 3", "components", CLIQUES),
        ("cuttree {}/g", "max_weight", CLIQUE),
        ("mincut {}/g", "value", 2),
        ("kvcc {}/g -k 3", "components", CLIQUES),
        ("stats {0}/g --clusters {0}/cliques.parquet", "fine", CLIQUES),
        ("refine {}/g --threshold 2", "components", CLIQUES),
        ("check {0}/g {0}/cliques.parquet -k 3 --vertex", "ok", True),
        ("report {0}/g -k 3 -o {0}/page.html", "components", CLIQUES),
    ],
)
def test_a_ring_of_cliques(cliques, command, figure, value):
    assert run_in_least_budget(*(word.format(cliques) for word in command.split()))[figure] == value


def test_a_check_needs_no_room_for_all_the_edges(cliques):
    command = "check", cliques / "g", cliques / "cliques.parquet", "-k", 3
    figures = run_in_least_budget(*command)
    assert figures["ok"] and figures["groups"] > 1


def test_memory_that_is_not_booked_is_noticed(cliques):
    with pytest.raises(AssertionError, match="over the budget"):
        run_in_least_budget("components", cliques / "g", wasted=2 * UNBOOKED)


def test_a_mesh_with_a_hub_and_sparse_ids(tmp_path):
    ids, every = np.random.default_rng(0).integers(-(2**63), 2**63, COUNT), np.arange(COUNT)
    source = np.concatenate([every, every, every, np.zeros(COUNT // 2, int)])
    target = np.concatenate([every + 1, every + 100, every + 101, every[::2]]) % COUNT
    np.save(tmp_path / "edges.npy", np.column_stack([ids[source], ids[target]]))
    store, out = tmp_path / "g", tmp_path / "out.parquet"
    converted = run_in_least_budget("convert", tmp_path / "edges.npy", "-o", store, "--force")
    assert converted["vertices"] == COUNT
    assert run_in_least_budget("kecc", store, "-k", 4, "-o", out)["largest"] == COUNT
    assert run_in_least_budget("hierarchy", store, "-o", out)["connectivity_sum"] == 6 * COUNT
    assert run_in_least_budget("core", store, "-o", out)["core_number_sum"] == 6 * COUNT
    assert run_in_least_budget("bridges", store, "-o", out)["bridges"] == 0
    steps = "--core", 3, "--bridges", "--degree2"
    run_in_least_budget("reduce", store, *steps, "-o", tmp_path / "h", "--force")
    assert bigkecc.open(tmp_path / "h").num_edges == converted["edges"]
    run_in_least_budget("export", store, "-o", out)
    run_in_least_budget("verify", store)


def test_string_ids(tmp_path):
    names = pa.array([f"https://example.org/page/{v}" for v in range(COUNT)])
    edges, store = tmp_path / "edges.parquet", tmp_path / "g"
    pq.write_table(pa.table({"a": names, "b": names.take(np.arange(COUNT) // 3)}), edges)
    run_in_least_budget("convert", edges, "-o", store, "--force")
    assert run_in_least_budget("kecc", store, "-k", 1, "-o", tmp_path / "a.csv")["largest"] == COUNT


def test_ids_that_outgrow_the_budget_are_refused_with_the_name_of_their_file(tmp_path):
    file = tmp_path / "long-ids.csv"
    file.write_text("".join(f"u{v:0200},u{v + 1:0200}\n" for v in range(200_000)))
    with start_job() as job:
        job.memory.measure = lambda: None
        job.memory.limit -= job.memory.free - (96 << 20)
        with pytest.raises(bigkecc.ResourceError, match=r"long-ids\.csv, with about .* vertices"):
            bigkecc.convert(file, tmp_path / "g")
