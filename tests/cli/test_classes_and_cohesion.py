import json

import pytest


@pytest.fixture
def theta(tmp_path):
    path = tmp_path / "edges.txt"
    path.write_text("1 3\n3 2\n1 4\n4 2\n1 5\n5 2\n5 6\n")
    return path


def test_classes(cli, theta):
    assert cli("classes", theta, "-k", 3, "-o", "-")[1].split() == [
        "vertex,component",
        "1,0",
        "2,0",
    ]
    assert json.loads(cli("classes", theta, "-k", 2, "--json")[1])["largest"] == 5


def test_the_vertex_hierarchy(cli, theta, tmp_path):
    levels = tmp_path / "levels.csv"
    out = cli("hierarchy", theta, "--vertex", "--levels", levels, "-o", "-")[1]
    assert out.split() == ["vertex,connectivity", "1,2", "2,2", "3,2", "4,2", "5,2", "6,1"]
    assert levels.read_text().split() == ["k,components,vertices,largest", "1,1,6,6", "2,1,5,5"]
    assert json.loads(cli("hierarchy", theta, "--vertex", "--json")[1])["connectivity_sum"] == 11
    assert "with a component is 2" in cli("hierarchy", theta, "--vertex")[1]


def test_the_vertex_hierarchy_is_not_saved(cli, theta, tmp_path):
    status, _, err = cli("hierarchy", theta, "--vertex", "--save", tmp_path / "levels.zarr")
    assert status == 2 and "-o FILE" in err
