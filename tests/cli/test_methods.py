import json

import pytest

TRIANGLES = "1 2\n2 3\n3 1\n3 4\n4 5\n5 6\n6 4\n"
TABLE = "vertex,component\n1,0\n2,0\n3,0\n4,1\n5,1\n6,1\n"


@pytest.fixture
def edges(tmp_path):
    (tmp_path / "edges.txt").write_text(TRIANGLES)
    return tmp_path / "edges.txt"


@pytest.fixture
def result(tmp_path):
    def write(text):
        (tmp_path / "result.csv").write_text(text)
        return tmp_path / "result.csv"

    return write


@pytest.mark.parametrize(
    ("method", "count"),
    [
        ("random", "iterations"),
        ("random-flat", "iterations"),
        ("mas", "depth"),
        ("merge-split", "rounds"),
        ("mincut", "flows"),
        ("local", "searches"),
    ],
)
def test_each_method_writes_the_table_and_its_counts(cli, edges, tmp_path, method, count):
    table = tmp_path / "out.csv"
    status, out, _ = cli("kecc", edges, "-k", 2, "--method", method, "--json", "-o", table)
    report = json.loads(out)
    assert (status, report["certain"], table.read_text()) == (0, True, TABLE)
    assert report[count] > 0


def test_an_early_stop_is_labelled(cli, edges):
    early = ("kecc", edges, "-k", 2, "--method", "random", "--seed", 3, "--iterations", 1)
    assert "not certain" in cli(*early)[1]
    assert "not certain" in cli(*early, "-o", "-")[2]
    assert json.loads(cli(*early, "--json")[1])["certain"] is False
    assert "not certain" not in cli(*early[:-2])[1]


def test_a_wrong_method_is_refused_before_the_graph_is_read(cli):
    status, _, err = cli("kecc", "no-such.txt", "-k", 2, "--method", "best")
    assert status == 2 and "choose from" in err


def test_directed(cli, edges):
    assert cli("kecc", edges, "--directed", "-k", 1, "-o", "-")[:2] == (0, TABLE)
    status, _, err = cli("kecc", edges, "--directed", "-k", 1, "--method", "mas")
    assert status == 1 and "undirected graphs only" in err


def test_check_confirms(cli, edges, result):
    status, out, _ = cli("check", edges, result(TABLE), "-k", 2)
    assert status == 0 and "correct: all 2 sets are 2-edge-connected" in out


def test_check_prints_the_cut(cli, edges, result):
    merged = result(TABLE.replace(",1", ",0"))
    status, out, _ = cli("check", edges, merged, "-k", 2)
    assert status == 1 and out.splitlines()[-1] in ("cut: 3 4", "cut: 4 3")
    status, out, _ = cli("check", edges, merged, "-k", 2, "--json")
    assert (status, json.loads(out)["ok"], sorted(*json.loads(out)["cut"])) == (1, False, [3, 4])


def test_check_prints_the_missed_set(cli, edges, result):
    status, out, _ = cli("check", edges, result(TABLE), "-k", 1)
    assert (status, out.splitlines()[-1]) == (1, "vertices: 1, 2, 3, 4, 5, 6")


def test_check_reads_the_result_as_told_if_the_graph_is_a_store(cli, edges, result, tmp_path):
    assert cli("convert", edges, "-o", tmp_path / "g.zarr")[0] == 0
    swapped = result("0,1\n0,2\n0,3\n1,4\n1,5\n1,6\n")
    assert cli("check", tmp_path / "g.zarr", swapped, "-k", 2)[0] == 1
    assert cli("check", tmp_path / "g.zarr", swapped, "-k", 2, "--columns", "2,1")[0] == 0


def test_check_of_a_missing_file(cli, edges):
    status, _, err = cli("check", edges, "no-such.csv", "-k", 2)
    assert status == 1 and "no-such.csv" in err


def test_check_vertex_connectivity(cli, tmp_path, result):
    (tmp_path / "tie.txt").write_text("1 2\n2 3\n3 1\n3 4\n4 5\n5 3\n")
    arguments = ("check", tmp_path / "tie.txt", result("1,0\n2,0\n3,0\n4,0\n5,0\n"), "-k", 2)
    assert cli(*arguments)[0] == 0
    status, out, _ = cli(*arguments, "--vertex")
    assert status == 1 and "separator: 3" in out
