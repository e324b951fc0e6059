from collections import Counter

import networkx as nx
import numpy as np
import pytest

from bigkecc.formats.generating import generate
from bigkecc.formats.generating.generate import KINDS, generate_edges, planted_answer
from bigkecc.runtime.errors import UsageError
from tests.formats.reading import drain

pytestmark = pytest.mark.kernels


def edges(*arguments):
    return [(int(u), int(v)) for u, v in drain(generate_edges(*arguments)).rows]


@pytest.mark.parametrize("kind", KINDS)
def test_rows_depend_on_the_arguments_only(monkeypatch, kind):
    rows = edges(kind, 9, 4, 1)
    assert {end for row in rows for end in row} <= set(range(512))
    assert (rows == edges(kind, 9, 4, 2)) == (kind == "grid")
    assert len(rows) == 2048 if kind in ("rmat", "random", "powerlaw") else 900 < len(rows) < 2600
    monkeypatch.setattr(generate, "BATCH_ROWS", 100)
    assert sorted(edges(kind, 9, 4, 1)) == sorted(rows)


def test_rmat_has_the_graph500_probabilities():
    shares = sorted(count / 2**16 for count in Counter(edges("rmat", 2, 1 << 14)).values())
    quadrants = (0.57, 0.19, 0.19, 0.05)
    assert shares == pytest.approx(sorted(a * b for a in quadrants for b in quadrants), abs=0.006)
    hub, degree = Counter(u for u, _ in edges("rmat", 12, 16)).most_common(1)[0]
    assert hub != 0 and degree == pytest.approx(2**16 * 0.76**12, rel=0.08)


def test_shapes():
    assert nx.is_isomorphic(nx.Graph(edges("grid", 5)), nx.grid_2d_graph(4, 8))
    top = {
        kind: max(degree for _, degree in nx.MultiGraph(edges(kind, 10)).degree)
        for kind in ("random", "powerlaw")
    }
    assert top["random"] < 70 and top["powerlaw"] > 2000
    assert nx.transitivity(nx.Graph(edges("ssca", 9, 4))) > 0.7


@pytest.mark.parametrize(
    ("scale", "k", "seed"), [(6, 1, 0), (7, 2, 1), (7, 3, 2), (7, 4, 3), (7, 7, 4), (3, 6, 5)]
)
def test_planted_answer_agrees_with_networkx(scale, k, seed):
    rows = edges("planted", scale, k, seed)
    graph = nx.Graph(rows)
    found = [sorted(part) for part in nx.k_edge_subgraphs(graph, k) if len(part) > 1]
    answer = list(planted_answer(scale, k, seed))
    assert [sorted(ids) for ids, _ in answer] == sorted(found, key=lambda part: (-len(part), part))
    assert [set(numbers) for _, numbers in answer] == [{at} for at in range(len(found))]
    assert graph.number_of_edges() > 0.98 * len(rows)
    if k > 1 and len(found) > 1:
        assert nx.number_connected_components(nx.k_core(graph, k)) < len(found)


def test_planted_communities_are_many_and_varied():
    sizes = np.bincount(np.concatenate([numbers for _, numbers in planted_answer(18, 16, 0)]))
    assert len(sizes) == 512 and sizes[0] > 10 * sizes[-1]


@pytest.mark.parametrize(
    "arguments", [("tree", 5), ("rmat", 0), ("rmat", 31), ("rmat", 5, 0), ("planted", 3, 16)]
)
def test_wrong_arguments(arguments):
    with pytest.raises(UsageError):
        generate_edges(*arguments)
