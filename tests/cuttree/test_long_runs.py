"""The default cut tree's work, and its runs that are cramped, killed or shared out."""

import contextlib
import pickle
import random
import re

import networkx as nx
import numpy as np
import pytest

import bigkecc
from bigkecc.cuttree import tuning
from bigkecc.cuttree.default.pipeline import tree_bytes, tree_edges
from bigkecc.runtime.checkpoint import Checkpoint
from bigkecc.runtime.job import Job, start_job
from bigkecc.runtime.progress import DONE
from tests.cuttree.oracles import check_tree
from tests.cuttree.shapes import SHAPES, band, roads
from tests.support import limits, to_graph


def weighed(network, low=1, high=100):
    rng = random.Random(0)
    nx.set_edge_attributes(network, {e: rng.randint(low, high) for e in network.edges}, "weight")
    return network


def clusters():
    """A ring of small cliques with capacities, and another 2-ECC behind a bridge."""
    network = nx.disjoint_union(nx.ring_of_cliques(5, 4), nx.wheel_graph(7))
    network.add_edges_from([(0, 20), *((27, v) for v in range(0, 20, 2))])
    return weighed(network)


@pytest.mark.parametrize(
    ("network", "most"),
    [
        (lambda: SHAPES["grid"](6000), 30),
        (lambda: weighed(SHAPES["grid"](6000)), 90),
        (lambda: weighed(SHAPES["ladder"](6000), 500, 999), 300),
        (lambda: band(6000), 200),
        (lambda: roads(weighed(SHAPES["grid"](2000), 1, 4), random.Random(0), 8), 60),
    ],
    ids=["grid", "weighted grid", "weighted ladder", "rising band", "weighted roads"],
)
def test_each_arc_is_read_a_few_times(network, most):
    network = network()
    graph = to_graph(network)
    with start_job(threads=1) as job:
        bigkecc.cut_tree(graph)
    assert job.figures["arcs_scanned"] < most * 2 * network.number_of_edges()


@pytest.mark.kernels
@pytest.mark.parametrize("most_roots", [3, 48])
def test_roots_move_on_where_no_copy_fits(monkeypatch, most_roots):
    monkeypatch.setattr(tuning, "FEW_ROOTS", 100)
    monkeypatch.setattr(tuning, "MOST_ROOTS", most_roots)
    network = band(40)
    with start_job() as job:
        check_tree(network, bigkecc.cut_tree(to_graph(network)))
    assert job.figures["roots"] >= 3


def test_a_side_that_is_too_large_is_refused_early_with_a_budget_that_works():
    network = nx.disjoint_union(*(nx.gnm_random_graph(400, 30000, seed) for seed in (1, 2)))
    network.add_edges_from([(0, 400), (1, 401)])
    graph = to_graph(network)
    with start_job(threads=1) as job:
        bigkecc.cut_tree(graph)
        whole = job.figures["flows"]
    with start_job(threads=1) as job:
        job.memory.limit -= job.memory.free - tree_bytes(graph._store) - 100_000
        with pytest.raises(bigkecc.ResourceError, match=r"a side of 40\d vertices") as refusal:
            tree_edges(graph._store, job)
        assert job.progress[DONE] < whole // 10 and "sides" not in job.phases
    budget = re.search(r"--memory (\w+) would do", str(refusal.value))[1]
    with start_job(memory=budget) as job:
        assert np.count_nonzero(tree_edges(graph._store, job).weights) == 799


class Killed(Exception):
    pass


def test_a_run_killed_after_every_checkpoint_gets_there(monkeypatch, tmp_path):
    network, save, stages, tree = clusters(), Checkpoint.save, [], None

    def save_and_die(self, arrays):
        save(self, arrays)
        stages.append("tasks" in arrays)
        raise Killed

    monkeypatch.setattr(Checkpoint, "save", save_and_die)
    graph = to_graph(network)
    with limits(checkpoint_seconds=0):
        while tree is None and len(stages) < 100:
            with contextlib.suppress(Killed):
                tree = bigkecc.cut_tree(graph, tmp=tmp_path)
    check_tree(network, tree)
    assert stages.count(False) > 3 and stages.count(True) > 3
    assert not list(tmp_path.iterdir())


class Workers:
    def slots(self):
        return 2

    def each(self, function, units):
        for index, unit in reversed(list(enumerate(units))):
            yield index, function(pickle.loads(pickle.dumps(unit)), Job())


def test_workers_finish_the_sides():
    network = clusters()
    graph = to_graph(network)
    with start_job() as job:
        job.remote = Workers()
        tree = bigkecc.cut_tree(graph)
        with pytest.raises(bigkecc.UsageError, match="only the method auto"):
            bigkecc.cut_tree(graph, method="paper")
    check_tree(network, tree)
    assert "largest_side" not in job.figures
