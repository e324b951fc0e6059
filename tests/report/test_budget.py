"""A section that does not fit is left out, and the others are as they would have been."""

import json
import re
import subprocess
import sys

import numpy as np
import pytest

import bigkecc
from tests.support import command_line

STEPS = {
    "clustering": ("find_clustering", "The clusters are", 'id="clusters"'),
    "levels": ("kecc_hierarchy", "The kECCs are", 'id="icicle"'),
    "bridges": ("find_bridges", "The bridges are", 'id="bridges"'),
    "points": ("find_points", "The articulation points are", 'id="points"'),
    "pairs": ("cut_tree", "The pairs of vertices are", 'id="dendrogram"'),
}


@pytest.mark.parametrize("section", STEPS)
def test_a_section_that_runs_out_of_memory_on_a_worker(section, cli, tmp_path, monkeypatch):
    from bigkecc.report import api

    def greedy(*_):
        with api.start_job() as job:
            job.call(job.memory.array, 3 << 30, "u1")

    bigkecc.from_edges([(1, 2), (2, 3), (3, 1), (3, 4)], tmp_path / "g")
    monkeypatch.setattr(api, STEPS[section][0], greedy)
    options = "--threshold", 1, "--memory", "2GiB", "--json"
    status, out, err = cli("report", tmp_path / "g", "-o", tmp_path / "r.html", *options)
    page = (tmp_path / "r.html").read_text("utf-8")
    assert (status, json.loads(out)["left_out"]) == (0, [section])
    for text in (page, err):
        assert re.search(rf"{STEPS[section][1]} left out.*Try --memory 3\d\d\dMiB or more", text)
    assert [name for name, (*_, mark) in STEPS.items() if mark not in page] == [section]


@pytest.mark.skipif(sys.platform != "linux", reason="the promise is tested on Linux")
def test_the_budget_that_a_refusal_names_holds_the_whole_report(cli, tmp_path):
    rng, later = np.random.default_rng(0), np.arange(1, 200_000)
    tree = np.column_stack([later, rng.integers(0, later)])
    bigkecc.from_edges(np.vstack([tree, rng.integers(0, 500, (20_000, 2))]), tmp_path / "g")
    arguments = "report", tmp_path / "g", "-o", tmp_path / "r.html", "--threshold", 1, "--json"
    assert cli(*arguments)[0] == 0  # which also compiles the kernels

    def run(budget):
        line = command_line(*arguments, "--memory", f"{budget}MiB")
        return subprocess.run(line, capture_output=True, text=True)

    budget = int(re.search(r"--memory (\d+)MiB would do", run(50).stderr)[1])
    figures = json.loads(run(budget).stdout)
    assert figures["left_out"] == []
    assert figures["peak_rss_bytes"] <= budget << 20 <= 640 << 20
