"""`--memory` is a promise: each job is refused first, then run in just the budget it names."""

import json
import re
import subprocess
import sys

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.support import command_line

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the promise is tested on Linux")

COUNT = 400_000


def run_in_least_budget(cli, *arguments):
    roomy = json.loads(cli(*arguments, "--json")[1])  # which also compiles the kernels
    refused = subprocess.run(
        command_line(*arguments, "--memory", "50MiB"), capture_output=True, text=True
    )
    assert refused.returncode == 1
    budget = int(re.search(r"--memory (\d+)MiB would do", refused.stderr)[1])
    done = subprocess.run(
        command_line(*arguments, "--memory", f"{budget}MiB", "--json"), capture_output=True
    )
    assert done.returncode == 0, done.stderr
    tight = json.loads(done.stdout)
    assert tight["peak_rss_bytes"] <= budget << 20, arguments
    assert budget < 600
    for name in (
        "vertices",
        "edges",
        "components",
        "largest",
        "bridges",
        "core_number_sum",
        "connectivity_sum",
    ):
        assert tight.get(name) == roomy.get(name)


def test_a_mesh_with_a_hub_and_sparse_ids(cli, tmp_path):
    ids, every = np.random.default_rng(0).integers(-(2**63), 2**63, COUNT), np.arange(COUNT)
    source = np.concatenate([every, every, every, np.zeros(COUNT // 2, int)])
    target = np.concatenate([every + 1, every + 100, every + 101, every[::2]]) % COUNT
    np.save(tmp_path / "edges.npy", np.column_stack([ids[source], ids[target]]))
    store, out = tmp_path / "g", tmp_path / "out.parquet"
    run_in_least_budget(cli, "convert", tmp_path / "edges.npy", "-o", store, "--force")
    run_in_least_budget(cli, "kecc", store, "-k", 4, "-o", out)
    run_in_least_budget(cli, "hierarchy", store, "-o", out)
    run_in_least_budget(cli, "core", store, "-o", out)
    run_in_least_budget(cli, "bridges", store, "-o", out)
    run_in_least_budget(
        cli, "reduce", store, "--core", 3, "--bridges", "--degree2", "-o", tmp_path / "h", "--force"
    )
    run_in_least_budget(cli, "export", store, "-o", out)
    run_in_least_budget(cli, "verify", store)


def test_string_ids(cli, tmp_path):
    names = pa.array([f"https://example.org/page/{v}" for v in range(COUNT)])
    pq.write_table(
        pa.table({"a": names, "b": names.take(np.arange(COUNT) // 3)}), tmp_path / "edges.parquet"
    )
    run_in_least_budget(cli, "convert", tmp_path / "edges.parquet", "-o", tmp_path / "g", "--force")
    run_in_least_budget(cli, "kecc", tmp_path / "g", "-k", 1, "-o", tmp_path / "out.csv")
