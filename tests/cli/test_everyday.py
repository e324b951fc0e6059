"""Components, singletons, subgraphs and the list of commands."""

import inspect
import json
from pathlib import Path

import networkx as nx
import pytest
from hypothesis import given

import bigkecc
from bigkecc.cli import listing
from bigkecc.cli.command import app
from tests.support import as_lists, canonical, drawn_graphs, limits, to_graph


@pytest.fixture(autouse=True)
def edges(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("edges.txt").write_text("1 2\n2 3\n3 1\n3 4\n0 0\n7 8\n")


@pytest.mark.parametrize(
    ("arguments", "rows"),
    [
        ("components", "1,0 2,0 3,0 4,0 7,1 8,1"),
        ("components --singletons", "1,0 2,0 3,0 4,0 7,1 8,1 0,2"),
        ("core -k 2 --singletons", "1,0 2,0 3,0 0,1 4,2 7,3 8,4"),
        ("core -k 5 --singletons", "0,0 1,1 2,2 3,3 4,4 7,5 8,6"),
        ("blocks --singletons", "1,0 2,0 3,0 3,1 4,1 7,2 8,2 0,3"),
    ],
)
def test_tables_of_components(cli, arguments, rows):
    with limits(batch_rows=2):
        status, out, _ = cli(*arguments.split(), "edges.txt", "-o", "-")
    assert (status, out.split()) == (0, ["vertex,component", *rows.split()])


def test_singletons_are_counted_apart(cli):
    figures = json.loads(cli("components", "edges.txt", "--singletons", "--json")[1])
    assert (figures["components"], figures["single_vertices"]) == (2, 1)


@pytest.mark.parametrize("name", ["kecc", "kvcc", "refine", "query", "demo"])
def test_each_table_of_components_takes_singletons(cli, name):
    assert "--singletons" in cli(name, "--help")[1]


@pytest.mark.parametrize("name", ["core", "bridges"])
def test_no_other_table_does(cli, name):
    status, _, err = cli(name, "edges.txt", "--singletons")
    assert status == 2 and "--singletons" in err


@given(drawn_graphs())
def test_components_are_those_of_networkx(network):
    sets = [part for part in nx.connected_components(network) if len(part) > 1]
    assert as_lists(bigkecc.connected_components(to_graph(network))) == canonical(sets)


@pytest.mark.parametrize(
    ("keep", "more", "vertices", "size"),
    [
        ("0\n1\n2\n4\n", "", [0, 1, 2, 4], 1),
        ("1\n2\n99\n", "", [1, 2], 1),
        ("vertex,component\n3,0\n4,0\n7,1\n8,1\n", "", [3, 4, 7, 8], 2),
        ("vertex,component\n3,0\n4,0\n7,1\n8,1\n", "--component 1", [7, 8], 1),
        ("vertex,component\n", "", [], 0),
    ],
)
def test_subgraph(cli, keep, more, vertices, size):
    Path("keep.csv").write_text(keep)
    status, _, err = cli("subgraph", "edges.txt", "--keep", "keep.csv", "-o", "part", *more.split())
    part = bigkecc.open("part")
    assert (status, part.vertices.tolist(), part.num_edges) == (0, vertices, size)
    assert ("such as 99; they were left out" in err) == ("99" in keep)


def test_a_list_for_another_graph_is_refused(cli):
    Path("keep.txt").write_text("1\n98\n99\n")
    status, _, err = cli("subgraph", "edges.txt", "--keep", "keep.txt", "-o", "part")
    assert status == 1 and "keep.txt: the graph lacks 2 of these 3" in err
    assert not Path("part").exists()


def test_help_shows_each_whole_summary_once_even_without_a_task(cli, monkeypatch):
    monkeypatch.delitem(listing._TASKS, "Get started")
    shown = "".join(cli("--help")[1].split())
    for command in app.registered_commands:
        summary = inspect.getdoc(command.callback).partition("\n\n")[0]
        assert shown.count("".join([command.callback.__name__, *summary.split()])) == 1
    assert shown.index("Findweakpoints:") < shown.index("Othercommands:") < shown.index("demoFind")
