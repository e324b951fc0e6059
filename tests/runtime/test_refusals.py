"""A job whose need depends on the graph's shape names a safe budget before it does any work."""

import itertools
import logging
import re

import networkx as nx
import pytest

import bigkecc
from bigkecc.runtime import budget
from bigkecc.runtime.job import start_job
from tests.support import limits

NAMED = re.compile(r"--memory (\d+)MiB would do(?: \((\d+)MiB may be enough)?")


def twins():
    """Two dense blocks that a bridge joins, so that only one is swept."""
    network = nx.disjoint_union(nx.complete_graph(120), nx.complete_graph(110))
    network.add_edge(0, 120)
    return network


def torus():
    return nx.convert_node_labels_to_integers(nx.grid_2d_graph(40, 40, periodic=True))


JOBS = {
    "all cuts": (torus, lambda g: bigkecc.all_min_cuts(g).count, 1600),
    "balanced cut": (torus, lambda g: bigkecc.min_cut(g, balanced=True).value, 4),
    "far pair": (lambda: nx.cycle_graph(3000), lambda g: bigkecc.min_cut(g, 0, 1500).value, 2),
    "kvcc": (torus, lambda g: len(bigkecc.kvcc(g, 4)), 1),
    "cohesion": (torus, lambda g: bigkecc.kvcc_hierarchy(g).max_k, 4),
    "kecc": (torus, lambda g: len(bigkecc.kecc(g, 4)), 1),
    "classes": (
        lambda: nx.complete_bipartite_graph(3, 900),
        lambda g: len(bigkecc.k_classes(g, 4)),
        1,
    ),
    "block": (twins, lambda g: bigkecc.cut_tree(g).connectivity(121, 122), 109),
    "refine": (torus, lambda g: len(bigkecc.refine(g, None, threshold=4)), 0),
    "stats": (torus, lambda g: bigkecc.cluster_stats(g).to_arrow()["min_cut"][0].as_py(), 4),
    "check": (torus, lambda g: bigkecc.check(g, [range(1600)], 4).ok, True),
}


@pytest.fixture(autouse=True)
def counting_bytes(monkeypatch):
    """Only bookings count, and messages give them to the byte, so a small graph can be refused."""
    monkeypatch.setattr(budget.system, "resident_bytes", lambda: 0)
    for name, value in {"_MARGIN": 0, "_STEP": 1, "MIB": 1}.items():
        monkeypatch.setattr(budget, name, value)
    monkeypatch.setattr("bigkecc.runtime.job.MIB", 1)
    monkeypatch.setattr("bigkecc.store.results.WRITER_BYTES", 0)
    monkeypatch.setattr("bigkecc.store.results.id_batch_bytes", lambda ids: 0)
    monkeypatch.setattr(budget, "keep_heap_small", lambda: None)


def attempt(run, graph, memory, caplog):
    """The answer or the refusal, and what was logged."""
    caplog.clear()
    with (
        caplog.at_level(logging.DEBUG, "bigkecc"),
        limits(part_arcs=512, part_vertices=128, batch_rows=64),
        start_job(memory=memory, threads=1),
    ):
        try:
            return run(graph), caplog.messages
        except bigkecc.ResourceError as refusal:
            return str(refusal), caplog.messages


@pytest.mark.parametrize("name", JOBS)
def test_any_budget_gives_the_answer_or_has_named_one_that_does_before_any_work(name, caplog):
    make, run, answer = JOBS[name]
    graph = bigkecc.from_edges(list(make().edges))
    refusal, logged = attempt(run, graph, 1, caplog)
    assert not any("begun" in line for line in logged)
    ample, least = map(int, NAMED.search(refusal).groups())
    found, logged = attempt(run, graph, ample, caplog)
    assert found == answer and not any("would do" in line for line in logged)
    for share in (0, 0.03, 0.2, 0.6):
        found, logged = attempt(run, graph, least + int(share * (ample - least)), caplog)
        early = " ".join(itertools.takewhile(lambda line: "begun" not in line, logged))
        if found != answer or not share:
            assert int(NAMED.search(early)[1]) == ample
        assert found == answer or int(NAMED.search(found)[1]) == pytest.approx(ample, abs=64)


def test_a_component_that_is_too_large_is_refused_before_the_sweep(caplog):
    graph = bigkecc.from_edges(list(twins().edges))
    least = int(NAMED.search(attempt(bigkecc.cut_tree, graph, 1, caplog)[0])[2])
    refusal, logged = attempt(bigkecc.cut_tree, graph, least, caplog)
    assert "a 2-edge-connected component of 110 vertices" in refusal
    assert "sweep: begun" not in logged
