import json

import pytest


@pytest.fixture
def bow_tie(tmp_path):
    path = tmp_path / "edges.txt"
    path.write_text("1 2\n2 3\n3 1\n3 4\n4 5\n5 3\n")
    return path


@pytest.mark.parametrize("method", ["exact", "ripple", "ripple-me", "bottom-up"])
def test_a_shared_vertex_has_two_rows(cli, bow_tie, method):
    status, out, _ = cli("kvcc", bow_tie, "-k", 2, "--method", method, "-o", "-")
    assert (status, out.split()) == (
        0,
        ["vertex,component", "1,0", "2,0", "3,0", "3,1", "4,1", "5,1"],
    )


def test_figures(cli, bow_tie):
    figures = json.loads(cli("kvcc", bow_tie, "-k", 2, "--json")[1])
    assert (figures["components"], figures["largest"], figures["members"]) == (2, 3, 6)


@pytest.mark.parametrize("wrong", [("--method", "fast"), ("--hops", 2), ("-k", 1.5)])
def test_wrong_usage(cli, bow_tie, wrong):
    status, _, err = cli("kvcc", bow_tie, "-k", 2, *wrong)
    assert status == 2 and "error" in err


def test_compare(cli, bow_tie, tmp_path):
    one, two, none = (tmp_path / f"{k}.csv" for k in (1, 2, 3))
    for k, path in enumerate((one, two, none), 1):
        cli("kvcc", bow_tie, "-k", k, "-o", path)
    assert cli("compare", one, two)[1] == "cross common fraction: 81.82%\nJaccard index: 60.00%\n"
    assert json.loads(cli("compare", two, none, "--json")[1])["jaccard_index"] == 0
    status, _, err = cli("compare", one, tmp_path / "absent.csv")
    assert status == 1 and "absent.csv" in err
