"""Each kind of thing that release 0.1.0 stored, made by it of `ROWS`. Never rewrite the fixture."""

import itertools
import json
import os
import shutil
from pathlib import Path

import networkx as nx
import pytest

import bigkecc
from tests.batch.jobs import outcomes
from tests.support import as_lists

ROWS = [
    *[(1, 2, 0.5), (1, 3, 0.5), (1, 4, 1.25), (2, 3, 0.75), (2, 4, 0.5), (3, 4, 0.5), (4, 5, 0.25)],
    *[(5, 6, 1), (6, 7, 2), (7, 8, 1), (8, 5, 1), (5, 7, 0.5), (8, 9, 3), (10, 11, 1)],
]
PLAIN = [(u, v, 1) for u, v, _ in ROWS]
GRAPHS = {
    "plain": (PLAIN, {}),
    "weighted": (ROWS, {"weight": 3, "weight_scale": 4}),
    "strings": ([(f"é{u}", f"é{v}", 1) for u, v, _ in ROWS], {}),
}


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    root = tmp_path_factory.mktemp("released")
    shutil.unpack_archive(Path(__file__).parent / "fixtures/release-0.1.0.zip", root)
    return root


def capacities(rows):
    return {frozenset((u, v)): weight for u, v, weight in rows}


def stored(path):
    return capacities(bigkecc.open(path).to_networkx().edges(data="weight", default=1))


def test_everything_verifies(saved):
    groups = [path.parent for path in saved.rglob("id_order")]
    assert len(groups) == 15
    for path in groups:
        bigkecc.verify(path)


def test_stores(saved):
    for name, (rows, _) in GRAPHS.items():
        assert stored(saved / name) == capacities(rows)
    assert as_lists(bigkecc.kecc(bigkecc.open(saved / "plain"), 2)) == [[1, 2, 3, 4], [5, 6, 7, 8]]
    assert stored(saved / "multi") == capacities([*PLAIN, (1, 2, 2), (1, 3, 2)])
    assert set(bigkecc.open(saved / "directed").to_networkx().edges) == {row[:2] for row in ROWS}


def test_reduced_stores(saved):
    assert stored(saved / "core") == capacities(PLAIN[:6] + PLAIN[7:12])
    chains = bigkecc.contracted_edges(bigkecc.open(saved / "chains")).to_arrow().to_pydict()
    assert {*chains["original_source"], *chains["original_target"]} == {"é5", "é6", "é7"}


@pytest.mark.parametrize("name", GRAPHS)
def test_a_tree_cuts_its_old_store_and_a_new_one(saved, name):
    (rows, options), tree = GRAPHS[name], bigkecc.open(saved / f"{name}-tree")
    network = nx.Graph()
    network.add_weighted_edges_from(rows)
    reordered = bigkecc.from_edges(rows + [(*rows[-1][:2], 0)] * 20, **options)
    for graph in (bigkecc.open(saved / name), bigkecc.from_edges(rows, **options), reordered):
        for u, v in itertools.pairwise(network):
            cut, value = tree.min_cut(u, v, graph), nx.minimum_cut_value(network, u, v, "weight")
            assert tree.connectivity(u, v) == cut.value == value
            assert set(map(frozenset, cut.edges)) == set(
                map(frozenset, nx.edge_boundary(network, cut.sides[0]))
            )


@pytest.mark.parametrize("name", GRAPHS)
def test_a_hierarchy_and_a_tree_serve_a_new_store_and_no_other(saved, tmp_path, name):
    rows, options = GRAPHS[name]
    graph, levels = bigkecc.from_edges(rows, **options), bigkecc.open(saved / f"{name}-hierarchy")
    for k in (1, 2, levels.max_k):
        assert as_lists(levels.components(k)) == as_lists(bigkecc.kecc(graph, k))
    given = {"hierarchy": levels, "tree": saved / f"{name}-tree"}
    bigkecc.report(graph, tmp_path / "report.html", **given)
    moved = bigkecc.from_edges([(rows[0][0], rows[-1][0], rows[0][2]), *rows[1:]], **options)
    for keyword, result in given.items():
        with pytest.raises(bigkecc.InputError, match="another graph"):
            bigkecc.report(moved, tmp_path / "report.html", **{keyword: result})


def test_a_batch_goes_on_from_its_manifest(cli, saved, tmp_path):
    batch = shutil.copytree(saved / "batch", tmp_path / "batch")
    steps = json.loads((batch / "out/manifest.json").read_text())["steps"]
    os.utime(
        batch / "edges.csv", ns=(steps["g/convert"]["inputs"]["edges.csv"]["modified_ns"],) * 2
    )
    (batch / "out/g/kecc-k3.csv").unlink()
    found = outcomes(cli, batch / "job.toml")
    assert found == {"g/convert": "skipped", "g/kecc-k3": "done", "g/cuttree": "skipped"}
    assert (batch / "out/g/kecc-k3.csv").read_text().split()[1:] == ["1,0", "2,0", "3,0", "4,0"]
