"""What any released format version saved must open, whole, for good. Never rewrite a fixture."""

import shutil
from pathlib import Path

import pytest

import bigkecc
from bigkecc.store.group import FORMAT_VERSION
from tests.store.plain_reader import read_arcs

FIXTURES = Path(__file__).parent / "fixtures"


@pytest.fixture(scope="module", params=range(1, FORMAT_VERSION + 1))
def saved(request, tmp_path_factory):
    root = tmp_path_factory.mktemp("saved")
    shutil.unpack_archive(FIXTURES / f"format-{request.param}.zip", root)
    return root


def test_everything_verifies(saved):
    kinds = {path.name: bigkecc.info(path)["kind"] for path in saved.iterdir()}
    assert sorted(set(kinds.values())) == ["cut tree", "graph", "hierarchy"]
    for name in kinds:
        bigkecc.verify(saved / name)


def test_stores(saved):
    demo = bigkecc.demo()
    assert read_arcs(saved / "demo") == read_arcs(demo.path)
    assert bigkecc.kecc(bigkecc.open(saved / "demo"), 3).sizes.tolist() == [7, 4, 4]
    weighted = bigkecc.open(saved / "weighted-strings").to_networkx()
    assert sorted(weighted.edges(data="weight")) == [
        ("a", "b", 1.5),
        ("a", "é", 2),
        ("b", "é", 0.25),
    ]
    assert bigkecc.open(saved / "directed-unsigned").neighbors(2**63).tolist() == [1]
    chains = bigkecc.contracted_edges(bigkecc.open(saved / "reduced")).to_arrow().to_pydict()
    assert (chains["original_source"], chains["original_target"]) == ([7, 12], [12, 10])


def test_tree_and_hierarchy(saved):
    tree, levels = bigkecc.open(saved / "tree"), bigkecc.open(saved / "hierarchy")
    assert tree.connectivity([1, 1, 6], [8, 13, 5]).tolist() == [3, 2, 4]
    assert tree.min_cut(13, 1).sides[0].tolist() == [13, 14, 15, 16]
    assert levels.connectivity([1, 1], [7, 8]).tolist() == [3, 2]
    assert levels.levels().to_arrow()["components"].to_pylist() == [1, 1, 3]
