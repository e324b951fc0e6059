"""Job files and inputs that the batch tests share."""

import json
import random

from tests.support import clustered_graph, files_of

EVERY_KIND = """
output = "out"

[graphs.first]
input = "first.txt"

[graphs.second]
input = "data/second.csv"
weight = "w"

[[steps]]
run = "core"

[[steps]]
run = "kecc"
k = {from = 2, to = 3}

[[steps]]
run = "report"
graphs = "first"

[[steps]]
run = "hierarchy"
graphs = ["first"]

[[steps]]
run = "cuttree"
graphs = ["first"]
format = "parquet"

[[steps]]
run = "kvcc"
graphs = ["first"]
k = [3]

[[steps]]
run = "refine"
graphs = ["first"]
clusters = "{graph}-clusters.csv"
threshold = 1
"""

SMALL = """
output = "out"
graphs.first.input = "first.txt"
graphs.second.input = "data/second.csv"
steps = [{run = "core"}, {run = "kecc", k = [2, 3]}]
"""


def write_job(directory, text):
    """A job file with its inputs beside it."""
    (directory / "data").mkdir(parents=True)
    first = clustered_graph(random.Random(5), 90)
    second = clustered_graph(random.Random(6), 90, weights=[1, 2])
    (directory / "first.txt").write_text("".join(f"{u} {v}\n" for u, v in first.edges))
    rows = "".join(f"v{u},v{v},{w}\n" for u, v, w in second.edges(data="weight"))
    (directory / "data/second.csv").write_text("source,target,w\n" + rows)
    clusters = "".join(f"{v},{v % 2}\n" for v in first if first.degree(v))
    (directory / "first-clusters.csv").write_text("vertex,cluster\n" + clusters)
    (directory / "job.toml").write_text(text)
    return directory / "job.toml"


def outcomes(cli, job, *flags, status=0):
    """Run a batch; give each step's outcome."""
    found, out, err = cli("batch", job, "--json", *flags)
    assert found == status, err
    return {step["step"]: step["outcome"] for step in json.loads(out)["steps"]}


def having(outcome, found):
    return {step for step, own in found.items() if own == outcome}


def manifest(job):
    return json.loads((job.parent / "out/manifest.json").read_text())


def results(job):
    """Every file in the output directory but the manifest, hidden ones too."""
    found = files_of(job.parent / "out")
    del found["manifest.json"]
    return found
