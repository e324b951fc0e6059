import json

import pytest

import bigkecc

# Two triangles that share the bridge 3-4.
EDGES = "1 2\n2 3\n3 1\n3 4\n4 5\n5 6\n6 4\n"


@pytest.fixture(autouse=True)
def _saved(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "edges.txt").write_text(EDGES)
    graph = bigkecc.convert("edges.txt", "graph.zarr")
    bigkecc.cut_tree(graph).save("tree.zarr")
    bigkecc.kecc_hierarchy(graph).save("levels.zarr")


def output(cli, line):
    status, out, err = cli(*line.split())
    assert status == 0, err
    return out


@pytest.mark.parametrize("method", ["auto", "gusfield", "paper --without goal,packing"])
def test_cuttree(cli, method):
    header, *rows = output(cli, f"cuttree edges.txt --method {method} -o -").split()
    assert header == "source,target,weight"
    assert sorted(row[-1] for row in rows) == list("12222")
    facts = json.loads(output(cli, f"cuttree graph.zarr --method {method} --save new.zarr --json"))
    assert (facts["vertices"], facts["all_pairs_connectivity_sum"]) == (6, 21)
    assert "cut tree" in output(cli, "info new.zarr")
    output(cli, "verify new.zarr")


@pytest.mark.parametrize(
    ("line", "table"),
    [
        ("query tree.zarr 1 2", "source,target,connectivity 1,2,2"),
        ("query tree.zarr 5 1 --cut", "vertex,side 1,1 2,1 3,1 4,0 5,0 6,0"),
        ("query tree.zarr 5 1 --cut --graph edges.txt", "source,target 3,4"),
        ("query tree.zarr -k 2", "vertex,component 1,0 2,0 3,0 4,1 5,1 6,1"),
        ("query levels.zarr -k 2", "vertex,component 1,0 2,0 3,0 4,1 5,1 6,1"),
        ("query tree.zarr --distribution", "connectivity,pairs 1,9 2,6"),
        ("query levels.zarr 4 5 1", "source,target,connectivity 4,5,2 4,1,1"),
        ("query levels.zarr 4 5 6 --component", "vertex,component 4,0 5,0 6,0"),
        ("mincut edges.txt", "source,target 3,4"),
        ("mincut graph.zarr --between 1 6", "source,target 3,4"),
        ("mincut edges.txt --multi", "source,target,weight 3,4,1"),
    ],
)
def test_tables(cli, line, table):
    assert output(cli, line + " -o -").split() == table.split()


@pytest.mark.parametrize("saved", ["tree.zarr", "levels.zarr"])
def test_pairs_keep_their_order_and_bad_ones_leave_no_output(cli, tmp_path, saved):
    (tmp_path / "pairs.csv").write_text("a,b\n6,1\n2,1\n6,1\n")
    assert output(cli, f"query {saved} --pairs pairs.csv -o -").split()[1:] == [
        "6,1,1",
        "2,1,2",
        "6,1,1",
    ]
    for row, message in [("1,9", "no vertex 9"), ("2,2", "both are 2")]:
        (tmp_path / "pairs.csv").write_text(f"a,b\n1,2\n{row}\n")
        status, out, err = cli("query", saved, "--pairs", "pairs.csv", "-o", "-")
        assert (status, out) == (1, "") and "pairs.csv" in err and message in err


def test_summaries_and_other_files(cli, tmp_path):
    assert output(cli, "query tree.zarr 1 6") == "connectivity 1\n"
    assert (
        output(cli, "query levels.zarr 1 2 3") == "connectivity 2, in a component of 3 vertices\n"
    )
    facts = json.loads(output(cli, "mincut graph.zarr --between 1 2 --sides sides.csv --json"))
    assert (facts["value"], facts["cut_edges"], sum(facts["sides"])) == (2, 2, 6)
    assert (tmp_path / "sides.csv").read_text().split()[:3] == ["vertex,side", "1,0", "2,1"]
    output(cli, "query tree.zarr --newick tree.nwk")
    assert (tmp_path / "tree.nwk").read_text() == bigkecc.open("tree.zarr").newick() + "\n"
    rows = [row.split(",") for row in output(cli, "query tree.zarr --linkage -o -").split()[1:]]
    assert [list(map(float, row)) for row in rows] == bigkecc.open("tree.zarr").linkage().tolist()


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("query tree.zarr", 2, "give one of"),
        ("query tree.zarr 1 2 -k 2", 2, "give one of"),
        ("query tree.zarr 1", 2, "name two vertices"),
        ("query tree.zarr 1 2 3", 2, "name two vertices"),
        ("query tree.zarr 1 1", 2, "two different vertices"),
        ("query tree.zarr 1 9", 1, "no vertex"),
        ("query tree.zarr 1 2 --component", 2, "needs a hierarchy"),
        ("query tree.zarr 1 2 --graph edges.txt", 2, "is for --cut"),
        ("query levels.zarr 1 2 --cut", 2, "need a cut tree"),
        ("query graph.zarr 1 2", 1, "holds a graph"),
        ("mincut graph.zarr --between 3 3", 2, "two different vertices"),
        ("mincut graph.zarr --between 3 x", 1, "no vertex 'x'"),
        ("mincut graph.zarr --sources a.txt", 2, "go together"),
        ("mincut graph.zarr --all --between 1 2", 2, "of the whole graph"),
        ("cuttree graph.zarr --save tree.zarr", 1, "--force"),
        ("cuttree graph.zarr --method quick", 2, "unknown method"),
    ],
)
def test_errors(cli, line, status, message):
    found, out, err = cli(*line.split())
    assert (found, out) == (status, "") and message in err


def test_cuts_between_sets(cli, tmp_path):
    for name, text in {"a": "1\n2\n", "b": "vertex\n5\n6\n", "none": "", "odd": "6\nx\n"}.items():
        (tmp_path / f"{name}.txt").write_text(text)
    line = "mincut graph.zarr --sources b.txt --sinks a.txt"
    facts = json.loads(output(cli, f"{line} --sides sides.csv --json"))
    assert (facts["value"], facts["smaller_side"]) == (1, 3)
    assert (tmp_path / "sides.csv").read_text().split()[3:5] == ["3,1", "4,0"]
    assert output(cli, f"{line} --vertex -o -").split() == ["vertex", "4"]
    for name, message in [("a", "1 is both"), ("none", "none.txt"), ("odd", "no vertex 'x'")]:
        status, out, err = cli(*f"mincut graph.zarr --sources a.txt --sinks {name}.txt".split())
        assert (status, out) == (1, "") and message in err


def test_balanced_and_all(cli, tmp_path):
    (tmp_path / "tail.txt").write_text(EDGES + "6 7\n7 8\n")
    assert output(cli, "mincut tail.txt --balanced -o -").split() == ["source,target", "3,4"]
    facts = json.loads(output(cli, "mincut tail.txt --all --json"))
    assert (facts["value"], facts["smaller_side"], facts["cuts"]) == (1, 3, 3)
    (tmp_path / "apart.txt").write_text("".join(f"{i} {-i}\n" for i in range(1, 2000)))
    assert json.loads(output(cli, "mincut apart.txt --all --json"))["cuts"] is None
    assert "of 2^1998 - 1 minimum cuts" in output(cli, "mincut apart.txt --all")
