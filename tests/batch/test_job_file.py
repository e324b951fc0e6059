"""Job files are checked whole before any work."""

import codecs
import os
import re
from pathlib import Path

import pytest

import bigkecc
from tests.batch.jobs import SMALL, outcomes, write_job

HEAD = 'output = "out"\n[graphs.g]\ninput = "first.txt"\n'
STEP = '[[steps]]\nrun = "core"\n'


def step(text):
    return f"{HEAD}{STEP}[[steps]]\n{text}\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "job.toml: output is missing"),
        ('output = "out', "not valid TOML"),
        ('output = "C:\\Users"', "single quotes"),
        ('ouput = "out"', "unknown key 'ouput'; did you mean output?"),
        ("output = 3", "output must be text in quotes, not 3"),
        ('output = "first.txt"', "cannot write results in"),
        (HEAD, "steps is missing"),
        (HEAD + "[steps]", "steps must be a list"),
        (HEAD.replace("first", "third") + STEP, "graph g: third.txt: no such file"),
        (HEAD.replace("first.txt", "-") + STEP, "a pipe cannot be read again"),
        (HEAD.replace("first.txt", ".") + STEP, "output directory lies inside the input"),
        (HEAD.replace(".g", '."../g"') + STEP, "cannot name a file"),
        (HEAD + '[graphs.G]\ninput = "first.txt"\n' + STEP, "but for its case"),
        (HEAD + "weight_scale = 10\n" + STEP, "graph g: weight_scale needs weight"),
        (HEAD + 'multi = "yes"\n' + STEP, "multi must be true or false"),
        (HEAD + "directed = true\n" + STEP, "step 1 (core): g is directed"),
        (step('run = "kec"'), "step 2: unknown step 'kec'; did you mean kecc?"),
        (step("k = 3"), "step 2: run is missing"),
        (step('run = "kecc"'), "step 2 (kecc): k is missing"),
        (step('run = "kecc"\nk = [2, 0]'), "k must be a positive number, not 0"),
        (step('run = "kecc"\nk = [true]'), "k must be a positive number, not True"),
        (step('run = "kecc"\nk = 2.5'), "k must be a whole number"),
        (step('run = "kecc"\nk = {from = 5, to = 2}'), "the range is empty"),
        (step('run = "kecc"\nk = {from = 1, to = 99999999999}'), "a hierarchy step"),
        (step('run = "kecc"\nk = 2\nmethod = "best"'), "unknown method 'best'"),
        (step('run = "kecc"\nk = 2\ngraphs = ["h"]'), "there is no graph 'h'"),
        (step('run = "kecc"\nk = 2\nformat = "xls"'), "unknown format 'xls'"),
        (step('run = "kvcc"\nk = 2\nmethod = "ripple"\nsplit = true'), "would change with split"),
        (step('run = "classes"'), "step 2 (classes): k is missing"),
        (step('run = "subgraph"'), "keep is missing"),
        (step('run = "core"\nsingletons = true'), "singletons needs k"),
        (step('run = "mincut"\nsources = "first.txt"'), "sources and sinks go together"),
        (step('run = "refine"\nsplit = "even"'), "split takes balanced"),
        (step('run = "refine"\nmin_size = 0'), "min_size must be"),
        (step('run = "stats"\ncluster_columns = "a,b"'), "give clusters too"),
        (step('run = "hierarchy"\nk = 2'), "unknown key 'k'"),
        (step('run = "core"'), "g/core clashes with step 1 (core)"),
        (step('run = "cuttree"\nname = "graph"'), "g/graph clashes with graph g"),
        (step('run = "report"\nk = [2, 3]'), "k must be a number"),
        (step('run = "refine"\nclusters = "{graph}.csv"'), "step 2 (refine): g.csv: no such file"),
        (step('run = "refine"\nclusters = "first.txt"\nthreshold = "ln"'), "threshold must be"),
        (
            HEAD.replace('"out"', '"."').replace("g]", "data]").replace("first.txt", "data/*.csv")
            + f'{STEP}name = "second"',
            "would overwrite its input",
        ),
    ],
)
def test_a_fault_is_named_before_any_work(cli, tmp_path, text, message):
    job = write_job(tmp_path, text)
    before = sorted(tmp_path.rglob("*"))
    status, out, err = cli("batch", job)
    assert (status, out) == (1, "")
    assert message in err and str(job) in err
    assert sorted(tmp_path.rglob("*")) == before


@pytest.mark.parametrize(
    "data",
    [codecs.BOM_UTF8 + SMALL.replace("\n", "\r\n").encode(), SMALL.encode("utf-16")],
    ids=["bom-crlf", "utf-16"],
)
def test_files_saved_on_windows(cli, tmp_path, data):
    job = write_job(tmp_path, SMALL)
    plain = outcomes(cli, job, "--dry-run")
    job.write_bytes(data)
    assert outcomes(cli, job, "--dry-run") == plain


def test_a_store_takes_no_reading_options(cli, tmp_path):
    job = write_job(tmp_path, HEAD.replace("first.txt", "g.zarr") + "multi = true\n" + STEP)
    bigkecc.from_edges([(1, 2)], tmp_path / "g.zarr")
    assert "multi is for edge lists" in cli("batch", job)[2]


def test_the_example_in_the_docs(cli, tmp_path):
    page = (Path(__file__).parents[2] / "docs/batch.md").read_text(encoding="utf-8")
    (example,) = re.findall(r"```toml\n(.*?)```", page, re.DOTALL)
    for name in ("friends.txt.gz", "payments/2025.csv", "friends-leiden.csv"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    (tmp_path / "job.toml").write_text(example)
    plan = outcomes(cli, tmp_path / "job.toml", "--dry-run")
    assert {"payments/kecc-k10", "friends/kvcc-k5", "friends/report"} <= plan.keys()
    assert "results" not in os.listdir(tmp_path)


@pytest.mark.parametrize(
    "value",
    ["[" * 5000 + "]" * 5000, "{a=" * 5000 + "1" + "}" * 5000, "{" + "a." * 999 + "a=1}"],
    ids=["lists", "tables", "dotted keys"],
)
def test_deep_nesting_is_named(cli, tmp_path, value):
    (tmp_path / "job.toml").write_text(f"output = {value}\n")
    status, _, err = cli("batch", tmp_path / "job.toml")
    assert status == 1 and "job.toml: its lists or tables are nested too deeply" in err
