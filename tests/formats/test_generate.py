import hashlib
import itertools
from collections import Counter

import networkx as nx
import numpy as np
import pyarrow.parquet as pq
import pytest
from numba import njit
from scipy.spatial import cKDTree

import bigkecc
from bigkecc.formats.generating import generate, geometric, knn, lattices, lfr, ssca
from bigkecc.formats.generating.draws import draw, make_key, permute
from bigkecc.formats.generating.generate import KINDS, generate_edges, planted_answer
from bigkecc.runtime.errors import UsageError
from tests.formats.reading import drain

pytestmark = pytest.mark.kernels


def edges(*arguments, **flags):
    return [tuple(map(int, row)) for row in drain(generate_edges(*arguments, **flags)).rows]


@pytest.mark.parametrize("kind", KINDS)
def test_rows_depend_on_the_arguments_only(monkeypatch, kind):
    rows = edges(kind, 9, 4, 1)
    assert {end for row in rows for end in row} <= set(range(512))
    assert (rows == edges(kind, 9, 4, 2)) == (kind == "grid")
    exact = kind in ("rmat", "random", "powerlaw", "knn", "lfr")
    assert len(rows) == 2048 if exact else 900 < len(rows) < 2900
    monkeypatch.setattr(generate, "BATCH_ROWS", 10)
    assert sorted(edges(kind, 9, 4, 1)) == sorted(rows)


@pytest.mark.parametrize(
    ("kind", "digest"),
    [
        ("rmat", "052f1fbd7c1a"),
        ("random", "a79fba7d96d4"),
        ("powerlaw", "099b99d5441d"),
        ("ssca", "21bc69af09c0"),
        ("planted", "963770adec9a"),
        ("grid", "f3835d4bfc18"),
    ],
)
def test_rows_stay_as_they_were_released(kind, digest):
    assert hashlib.sha256(repr(edges(kind, 9, 5, 3)).encode()).hexdigest()[:12] == digest


@pytest.mark.parametrize("kind", KINDS)
def test_a_shuffle_renames_and_reorders_the_same_weighted_graph(monkeypatch, kind):
    monkeypatch.setattr(generate, "BATCH_ROWS", 100)
    monkeypatch.setattr(ssca, "_MOST_MARKS", 128)
    plain, shuffled = (edges(kind, 10, 4, weighted=True, shuffle=flag) for flag in (False, True))
    assert [row[:2] for row in plain] == edges(kind, 10, 4)
    assert [row[:2] for row in shuffled] == edges(kind, 10, 4, shuffle=True)
    weights = {(min(u, v), max(u, v), weight) for u, v, weight in plain}
    assert len(weights) == len({row[:2] for row in weights})
    assert len({row[2] for row in weights}) > 30 and all(1 <= row[2] <= 100 for row in weights)

    names = np.arange(1024)
    permute(names, 1024, 1, make_key(make_key(0, kind), "ids"))
    assert sorted(names) == list(range(1024))
    assert sorted(shuffled) == sorted((names[u], names[v], weight) for u, v, weight in plain)
    source, target, _ = np.array(shuffled).T
    assert np.median(abs(source - target)) > 200
    assert np.mean(source[1:] == source[:-1]) < 0.05
    assert np.argsort(names)[source[: len(source) // 4]].std() > 200


@pytest.mark.parametrize("count", [1, 2, 3, 17, 1000, 1025])
@pytest.mark.parametrize("run", [1, 16])
def test_permute_is_one_to_one(count, run):
    numbers = np.arange(count)
    permute(numbers, count, run, 12345)
    assert sorted(numbers) == list(range(count))


def falls_with_distance(rows, points):
    source, target, weight = np.array(rows).T
    order = np.argsort(((points[source] - points[target]) ** 2).sum(axis=1))
    return (np.diff(weight[order]) <= 0).all()


@njit
def geometric_point(square, vertex):
    cell = geometric.find_cell(square, -1, vertex)[0]
    x, y = geometric.place_in_cell(square, vertex)
    return cell % square.side + x, cell // square.side + y


@pytest.mark.parametrize(("scale", "factor"), [(2, 16), (5, 4), (8, 1), (9, 60), (13, 8)])
def test_geometric_agrees_with_scipy(scale, factor):
    square = geometric.square_of(1 << scale, factor, make_key(0, "geometric"))
    points = np.array([geometric_point(square, vertex) for vertex in range(1 << scale)])
    rows = edges("geometric", scale, factor, weighted=True)
    pairs = cKDTree(points).query_pairs(square.radius_squared**0.5)
    assert sorted(row[:2] for row in rows) == sorted(pairs)
    assert falls_with_distance(rows, points)
    if scale == 13:
        # Among uniform points, degrees away from the border follow Poisson's law.
        inner = ((points > 1) & (points < square.side - 1)).all(axis=1)
        degrees = np.bincount(np.ravel(list(pairs)), minlength=len(points))[inner]
        assert (degrees.mean(), degrees.var()) == pytest.approx((16, 16), rel=0.15)


@njit
def cluster_points(plane, number):
    cluster = knn.cluster_at(plane, number)
    return [knn.point(plane, cluster, vertex) for vertex in range(cluster.first, cluster.end)]


@pytest.mark.parametrize(("scale", "k"), [(1, 3), (4, 15), (7, 1), (11, 40), (13, 5)])
def test_knn_agrees_with_scipy(scale, k):
    plane = knn.plane_of(1 << scale, k, make_key(0, "knn"))
    points = np.concatenate([cluster_points(plane, number) for number in range(plane.clusters)])
    rows = edges("knn", scale, k, weighted=True)
    source, target, _ = np.array(rows).T
    assert len({row[:2] for row in rows}) == len(rows) and (source != target).all()
    found = np.linalg.norm(points[source] - points[target], axis=1).reshape(1 << scale, -1)
    nearest = cKDTree(points).query(points, min(k + 1, len(points)))[0][:, 1:]
    assert np.allclose(np.sort(found), nearest, rtol=1e-12)
    assert falls_with_distance(rows, points)
    if scale == 13:
        assert np.quantile(nearest[:, -1], 0.95) > 3 * np.quantile(nearest[:, -1], 0.05)


@pytest.mark.parametrize("scale", [3, 7, 8])
def test_the_mesh_is_the_edges_of_tetrahedra_that_fill_the_block(scale):
    block = lattices.block_of(1 << scale, make_key(0, "mesh"))
    ids = np.arange(1 << scale).reshape(block.height, block.depth, block.width)
    rank = [draw.py_func(block.key, vertex) for vertex in ids.reshape(-1, 1)]

    def simplices(box):
        """Join the lowest corner to the simplices of each face that it is not on."""
        apex = min(box.ravel().tolist(), key=rank.__getitem__)
        faces = [np.asarray(box.take(side, axis)) for axis in range(box.ndim) for side in (0, 1)]
        far = [rest for face in faces if apex not in face for rest in simplices(face)]
        return [(apex, *rest) for rest in far or [()]]

    cubes = np.lib.stride_tricks.sliding_window_view(ids, (2, 2, 2)).reshape(-1, 2, 2, 2)
    tetrahedra = [sorted(each) for cube in cubes for each in simplices(cube)]
    expected = {pair for each in tetrahedra for pair in itertools.combinations(each, 2)}
    assert sorted(tuple(sorted(row)) for row in edges("mesh", scale)) == sorted(expected)
    triangles = {face for each in tetrahedra for face in itertools.combinations(each, 3)}
    assert ids.size - len(expected) + len(triangles) - len(tetrahedra) == 1


def test_lfr_has_its_mixing_and_power_laws():
    plan = lfr.communities_of(1 << 15, 2, 0)
    sizes = np.repeat(plan.sizes, np.diff([*plan.starts, 1 << 15]) // plan.sizes)
    community = np.repeat(np.arange(len(sizes)), sizes)
    rows = np.array(edges("lfr", 15, 2))
    assert len(community) == 1 << 15 and (rows[:, 0] != rows[:, 1]).all()
    assert np.mean(community[rows[:, 0]] != community[rows[:, 1]]) == pytest.approx(0.2, abs=0.01)
    degrees = np.bincount(rows.ravel())
    # Under exponent e, values over 2x are 2^(e - 1) times rarer than those over x.
    assert (sizes >= 32).sum() / (sizes >= 64).sum() == pytest.approx(2, rel=0.2)
    assert (degrees > 12).sum() / (degrees > 24).sum() == pytest.approx(4, rel=0.4)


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
    shuffle = seed % 2 == 1
    rows = edges("planted", scale, k, seed, shuffle)
    graph = nx.Graph(rows)
    found = [sorted(part) for part in nx.k_edge_subgraphs(graph, k) if len(part) > 1]
    answer = list(planted_answer(scale, k, seed, shuffle))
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


def test_the_command_writes_what_the_function_streams(cli, tmp_path):
    table = tmp_path / "rows.parquet"
    assert cli("generate", "knn", "--scale", 8, "--shuffle", "--weighted", "-o", table)[0] == 0
    streamed = bigkecc.generate("knn", 8, shuffle=True, weighted=True).read_all()
    assert pq.read_table(table).equals(streamed)
    assert streamed.column_names == ["source", "target", "weight"]
    flags = "--scale", 8, "--weighted", "--answer", tmp_path / "answer.csv", "-o", table
    assert cli("generate", "planted", *flags)[0] == 2
