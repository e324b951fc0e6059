import gzip
import json
import os
import subprocess
import sys

import pytest

import bigkecc
from bigkecc.cli.command import app
from tests.support import command_line

TRIANGLES = "# two triangles and a bridge\n1 2\n2 3\n3 1\n3 4\n4 5\n5 6\n6 4\n2 1\n9 9\n"


@pytest.fixture
def edges(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "edges.txt").write_text(TRIANGLES)
    return "edges.txt"


def test_the_main_job_on_a_real_graph(cli, real_graphs, tmp_path):
    status, out, _ = cli("convert", real_graphs / "ca-GrQc.txt", "-o", tmp_path / "grqc.zarr")
    assert status == 0
    assert "5,242 vertices, 14,484 edges" in out and "12 self-loops" in out
    _, out, _ = cli("kecc", tmp_path / "grqc.zarr", "-k", 10, "-o", tmp_path / "components.csv")
    assert "10 components, the largest of 80 vertices" in out
    lines = (tmp_path / "components.csv").read_text().splitlines()
    assert (lines[0], len(lines)) == ("vertex,component", 322)


@pytest.mark.parametrize(
    ("arguments", "table"),
    [
        ("kecc -k 2", "vertex,component 1,0 2,0 3,0 4,1 5,1 6,1"),
        ("kecc -k 99", "vertex,component"),
        ("core", "vertex,core 1,2 2,2 3,2 4,2 5,2 6,2 9,0"),
        ("core -k 2", "vertex,component 1,0 2,0 3,0 4,0 5,0 6,0"),
        ("bridges", "source,target 3,4"),
        ("hierarchy", "vertex,connectivity 1,2 2,2 3,2 4,2 5,2 6,2 9,0"),
    ],
)
def test_tables_on_standard_output(cli, edges, arguments, table):
    assert cli(*arguments.split(), edges, "-o", "-", "--quiet") == (
        0,
        table.replace(" ", "\n") + "\n",
        "",
    )


@pytest.mark.parametrize(
    ("arguments", "own"),
    [
        ("convert edges.txt -o other", {"self_loops": 1, "duplicates": 1}),
        ("info g", {"kind": "graph", "format_version": 1}),
        ("verify g", {"ok": True}),
        ("export g -o out.parquet", {}),
        ("core g", {"max_core": 2, "core_number_sum": 12}),
        ("bridges g", {"bridges": 1}),
        ("kecc g -k 2", {"components": 2, "largest": 3}),
        ("hierarchy g --save levels --levels levels.csv", {"max_k": 2, "connectivity_sum": 12}),
        ("reduce g --bridges -o small", {"vertices": 6, "edges": 6, "input_edges": 7}),
    ],
)
def test_json(cli, edges, arguments, own):
    cli("convert", edges, "-o", "g")
    status, out, _ = cli(*arguments.split(), "--json")
    figures = json.loads(out)
    assert status == 0
    assert figures.items() >= ({"vertices": 7, "edges": 7} | own).items()
    assert figures["seconds"] > 0 and figures["peak_rss_bytes"] > 0 and "phases" in figures
    assert cli(
        *arguments.split(),
        *["--force"] * ("-o other" in arguments or "sm" in arguments or "--save" in arguments),
    )[1]


def test_an_empty_graph_gives_empty_results(cli, edges, tmp_path):
    (tmp_path / edges).write_text("# nothing\n")
    assert cli("convert", edges, "-o", "g")[0] == cli("verify", "g")[0] == 0
    for arguments in (
        "kecc -k 3",
        "kecc -k 1",
        "core",
        "core -k 1",
        "bridges",
        "export",
        "hierarchy",
    ):
        status, out, _ = cli(*arguments.split(), "g", "-o", "-")
        assert (status, out.count("\n")) == (0, 1), arguments
    assert (
        cli("hierarchy", "g")[0] == cli("reduce", "g", "--degree2", "--bridges", "-o", "h")[0] == 0
    )


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("convert bad.txt -o g", 1, "bad.txt, line 3"),
        ("kecc bad.txt -k 2 -o out.csv", 1, "bad.txt, line 3"),
        ("convert cut.txt.gz -o g", 1, "cut.txt.gz"),
        ("convert absent.txt -o g", 1, "absent.txt"),
        ("kecc absent.zarr -k 2", 1, "no such store"),
        ("info edges.txt", 1, "not a bigkecc store"),
        ("convert edges.txt -o edges.txt --force", 1, "not a bigkecc store"),
        ("convert edges.txt -o absent/g", 1, "directory does not exist"),
        ("kecc edges.txt -k 2 -o absent/out.csv", 1, "directory does not exist"),
        ("kecc edges.txt -k 2 --memory 1MiB", 1, "would do"),
        ("core edges.txt --directed", 1, "edges.txt is directed"),
        ("kecc edges.txt -k 0", 2, "at least 1"),
        ("kecc edges.txt -k 1.5", 2, "whole number"),
        ("kecc edges.txt", 2, "-k"),
        ("kecc edges.txt -k 2 -o out.xlsx", 2, ".parquet"),
        ("kecc edges.txt -k 2 -o - --json", 2, "standard output"),
        ("kecc edges.txt -k 2 --memory lots", 2, "2GiB"),
        ("kecc edges.txt -k 2 --threads 0", 2, "threads"),
        ("kecc edges.txt -k 2 --tmp absent", 2, "no such directory"),
        ("generate rmat --scale 4", 2, "-o"),
        ("generate hypercube --scale 4 -o -", 2, "rmat"),
    ],
)
def test_bad_input_gets_one_message_and_leaves_nothing(
    cli, edges, tmp_path, arguments, status, message
):
    (tmp_path / "bad.txt").write_text("1 2\n2 3\n4\n")
    rows = "".join(f"{v} {v * v % 9973}\n" for v in range(9999))
    (tmp_path / "cut.txt.gz").write_bytes(gzip.compress(rows.encode())[:9000])
    before = sorted(os.listdir())
    ended, out, err = cli(*arguments.split(), "--quiet")
    assert (ended, out) == (status, "")
    assert message in err and "Traceback" not in err
    assert sorted(os.listdir()) == before


def test_reading_options_are_refused_for_a_store(cli, edges):
    cli("convert", edges, "-o", "g")
    status, _, err = cli("kecc", "g", "-k", 2, "--multi")
    assert status == 2 and "--multi is for edge lists" in err


def test_weights_listed_both_ways_are_pointed_out(cli, edges, tmp_path):
    (tmp_path / edges).write_text("1 2 5\n2 1 5\n2 3 1\n3 2 1\n")
    assert "twice too large" in cli("convert", edges, "-o", "g", "--weight", 3)[1]


def test_a_planted_graph_through_a_pipe_gives_its_answer(cli, edges, tmp_path):
    make = command_line("generate", "planted", "--scale", 12, "--answer", "answer.csv", "-o", "-")
    with subprocess.Popen(make, stdout=subprocess.PIPE) as rows:
        subprocess.run(command_line("convert", "-", "-o", "g"), stdin=rows.stdout, check=True)
    found = cli("kecc", "g", "-k", 16, "-o", "-")[1].splitlines()
    assert sorted(found) == sorted((tmp_path / "answer.csv").read_text().splitlines())
    assert len(bigkecc.k_core(bigkecc.open("g"), 16)) < len(bigkecc.kecc(bigkecc.open("g"), 16))


def test_a_closed_pipe_is_no_error_message():
    make = command_line("generate", "rmat", "--scale", 18, "-o", "-", "--quiet")
    with subprocess.Popen(make, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as rows:
        assert rows.stdout.readline() == b"source,target\n"
        rows.stdout.close()
        assert rows.stderr.read() == b""


def test_demo(cli):
    status, out, _ = cli("demo")
    assert status == 0 and "1: 8 9 10 11" in out


def test_every_help_has_an_example_and_loads_nothing_heavy(cli):
    assert "Example: bigkecc" in cli("--help")[1]
    for command in app.registered_commands:
        name = command.name or command.callback.__name__
        assert f"Example: bigkecc {name}" in " ".join(cli(name, "--help")[1].split())
    script = "import sys, bigkecc.cli.main as m; m.run(['-h']); sys.exit('numpy' in sys.modules)"
    subprocess.run([sys.executable, "-c", script], check=True, capture_output=True)
