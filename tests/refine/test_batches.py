"""Large clusters, which are contracted, and runs that are stopped."""

import itertools
import math
import random
from unittest import mock

import networkx as nx
import pytest

import bigkecc
from bigkecc.refine import batches, sweeps, tuning
from bigkecc.runtime.job import start_job
from tests.cuttree.shapes import roads
from tests.refine.test_refine import minimum_cut
from tests.support import as_lists, clustered_graph, limits, to_graph

pytestmark = pytest.mark.kernels


@pytest.mark.parametrize("seed", range(4))
def test_contracting_changes_neither_the_pieces_nor_the_records(seed):
    graph = to_graph(clustered_graph(random.Random(seed), 400))

    def tables():
        found = bigkecc.refine(
            graph, [graph.vertices], threshold="0.5log2", history=True, removed=True
        )
        return [table.to_arrow() for table in (found, found.history, found.removed)]

    expected = tables()
    with limits(part_arcs=2), start_job() as job:
        assert tables() == expected and job.figures["contracted"] == 1


@pytest.mark.parametrize("split", [None, "balanced"])
def test_only_the_loose_part_of_a_large_cluster_is_loaded(split, monkeypatch):
    network = nx.barbell_graph(30, 0)
    nx.add_path(network, [0, 60, 61])
    graph, arcs, solve = to_graph(network), [], batches._solve

    def counted(solver, loaded, *rest):
        arcs.append(len(loaded.targets))
        return solve(solver, loaded, *rest)

    monkeypatch.setattr(batches, "_solve", counted)
    with limits(part_arcs=16):
        assert bigkecc.refine(graph, split=split).sizes.tolist()[:2] == [30, 30]
        row = bigkecc.cluster_stats(graph).to_arrow().to_pylist()[0]
    assert (row["edges"], row["min_cut"], row["smaller_side"], row["bridges"]) == (873, 1, 30, 3)
    assert arcs == [6, 6]


@pytest.mark.parametrize(
    "job",
    [
        lambda *given, **options: bigkecc.refine(*given, history=True, **options).history,
        lambda *given, **options: bigkecc.refine(*given, split="balanced", **options),
        bigkecc.cluster_stats,
    ],
)
def test_a_run_that_was_stopped_resumes(job, tmp_path, monkeypatch):
    graph = to_graph(nx.disjoint_union_all(nx.barbell_graph(3 + n, 9 - n) for n in range(9)))
    expected, solve, solved, most = job(graph).to_arrow(), batches._solve, [], 4

    def mortal(*arguments):
        if len(solved) == most:
            raise KeyboardInterrupt
        solved.append(None)
        return solve(*arguments)

    monkeypatch.setattr(batches, "_solve", mortal)
    with limits(part_arcs=64, checkpoint_seconds=0):
        with pytest.raises(KeyboardInterrupt):
            job(graph, tmp=tmp_path, threads=1)
        most, other = None, [graph.vertices[:40]]
        assert job(graph, other, tmp=tmp_path).to_arrow() == job(graph, other).to_arrow()
        solved.clear()
        assert job(graph, tmp=tmp_path, threads=2).to_arrow() == expected
    assert len(solved) == 9 - 4 and not list(tmp_path.iterdir())


def shuffled(network):
    ids = random.Random(1).sample(range(len(network)), len(network))
    return nx.relabel_nodes(network, dict(zip(network, ids, strict=True)))


def chain(size):
    """6-cliques, of which only the last hangs on a cut of 3."""
    network = nx.disjoint_union(nx.complete_graph(9), nx.caveman_graph(size // 6, 6))
    for first in range(9, len(network), 6):
        network.add_edges_from([(first, first - 3), (first + 1, first - 2), (first + 2, first % 9)])
    return network


def test_balanced_rounds_do_not_shed_a_chain_link_by_link():
    def work(size):
        network = shuffled(chain(size))
        with start_job() as job:
            found = bigkecc.refine(to_graph(network), split="balanced", threshold="0.5log2")
        assert found.sizes.sum() == len(network)
        for piece in as_lists(found)[:5]:
            assert minimum_cut(network.subgraph(piece)) > math.log2(len(piece)) / 2
        return job.figures["flow_arcs"]

    assert work(9000) < 5 * work(3000)


def matches(size):
    """Groups of six, joined at random so thinly that they come apart in long cascades."""
    rng, network = random.Random(0), nx.caveman_graph(size // 6, 6)
    network.add_edges_from(rng.sample(range(len(network)), 2) for _ in range(size // 3))
    return network


def cored(size):
    """Matches, some of which lie in dense groups that are contracted."""
    network = matches(size)
    for first in range(0, size // 10, 200):
        network.add_edges_from(itertools.combinations(range(first, first + 20), 2))
    return network


CRUMBLING = {
    "grid": lambda size: nx.grid_2d_graph(math.isqrt(size), math.isqrt(size)),
    "roads": lambda size: roads(
        nx.grid_2d_graph(*[math.isqrt(size // 7)] * 2), random.Random(0), 7
    ),
    "matches": matches,
}


@pytest.mark.parametrize("split", [None, "balanced"])
@pytest.mark.parametrize("shape", CRUMBLING)
def test_a_cluster_that_crumbles_costs_few_passes(shape, split, monkeypatch):
    monkeypatch.setattr(tuning, "WORK_LIMIT", 0)
    network = shuffled(CRUMBLING[shape](20_000))
    graph = to_graph(network)
    with start_job(threads=3) as job:
        pieces = as_lists(bigkecc.refine(graph, split=split))
    assert job.figures["flow_arcs"] < 100 * 2 * graph.num_edges
    assert pieces == as_lists(bigkecc.refine(graph, split=split, threads=1))
    assert all(minimum_cut(network.subgraph(each)) > math.log10(len(each)) for each in pieces[:30])


@pytest.mark.parametrize("split", [None, "balanced"])
@pytest.mark.parametrize("shape", [*CRUMBLING, "cored"])
@limits(part_arcs=512)
def test_regions_share_a_huge_cluster_and_keep_as_much(shape, split, monkeypatch):
    monkeypatch.setattr(tuning, "WORK_LIMIT", 0)
    network = shuffled(CRUMBLING.get(shape, cored)(20_000))
    graph = to_graph(network)
    swept = bigkecc.refine(graph, split=split)
    monkeypatch.setattr(tuning, "HUGE", 8000)
    with mock.patch.object(sweeps, "list_sides", wraps=sweeps.list_sides) as list_sides:
        found = bigkecc.refine(graph, [list(network)], split=split, history=True, threads=3)
    assert all(len(call.args[1]) < len(network) / 2 for call in list_sides.call_args_list)
    assert found.sizes.sum() >= 0.95 * swept.sizes.sum()
    for piece in as_lists(found)[:30]:
        assert minimum_cut(network.subgraph(piece)) > math.log10(len(piece))
    # Other edges and smaller parts give the store another order, which must decide nothing.
    cluster, weighed = list(network), {"weight": 1} if nx.is_weighted(network) else {}
    network.add_edges_from(((-1 - v % 50, v) for v in cluster[::7]), **weighed)
    with limits(part_arcs=512, part_vertices=100):
        alone = bigkecc.refine(to_graph(network), [cluster], split=split, history=True, threads=1)
    assert as_lists(alone) == as_lists(found)
    assert alone.history.to_arrow() == found.history.to_arrow()


def test_a_huge_cluster_loses_its_light_cuts_first(monkeypatch):
    # Each torus passes by itself, but is larger than a region and has no 5-core.
    torus = nx.grid_2d_graph(45, 45, periodic=True)
    network = nx.disjoint_union_all([torus] * 6)
    network.add_edges_from((at, at + len(torus)) for at in range(0, 5 * len(torus), len(torus)))
    monkeypatch.setattr(tuning, "HUGE", 3000)
    assert bigkecc.refine(to_graph(shuffled(network))).sizes.tolist() == [len(torus)] * 6


def test_reclustering_follows_a_cascade_in_linear_work():
    def work(size):
        with start_job() as job:
            found = bigkecc.refine(to_graph(chain(size)), threshold=3, recluster="cpm:1e-9")
        assert found.sizes.tolist() == [9] + [6] * (size // 6)
        return job.figures["flow_arcs"]

    with mock.patch.object(tuning, "LARGE", 100):
        assert work(6000) < 4 * work(2000)
