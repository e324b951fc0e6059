import itertools
import random
import re

import networkx as nx
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bigkecc
from bigkecc.runtime.job import start_job
from tests.support import (
    TINY,
    as_lists,
    canonical,
    graphs,
    kecc_by_minimum_cuts,
    limits,
    maybe_tiny,
    to_graph,
)

pytestmark = pytest.mark.kernels

TRIANGLES = [(1, 2), (2, 3), (3, 1), (3, 4), (4, 5), (5, 6), (6, 4), (6, 7)]


def spoiled(sets, vertices, rng):
    """One vertex added or removed, two sets merged, one split, one left out."""
    sets = rng.sample(sets, len(sets))
    if not sets:
        return {"invented": [rng.sample(vertices, 2)]}
    first, rest = rng.sample(sets[0], len(sets[0])), sets[1:]
    middle = len(first) // 2
    faults = {
        "removed": [first[1:], *rest],
        "split": [first[:middle], first[middle:], *rest],
        "left out": rest,
    }
    if loose := sorted(set(vertices).difference(*sets)):
        faults["added"] = [[*first, rng.choice(loose)], *rest]
    if rest:
        faults["merged"] = [first + rest[0], *rest[1:]]
    return faults


def assert_evidence_holds(verdict, network, claimed, truth, k):
    side = set(verdict.vertices.tolist())
    if "misses" in verdict.message:
        assert sorted(side) in truth and sorted(side) not in canonical(claimed)
        return
    (whole,) = (each for each in claimed if side < set(each))
    arcs = network.subgraph(whole).to_directed().edges(data="weight", default=1)
    cut = {(u, v): w for u, v, w in arcs if w and u in side and v not in side}
    assert set(map(tuple, verdict.edges.tolist())) == cut.keys()
    assert sum(cut.values()) < k and f"a cut of {sum(cut.values()):,} " in verdict.message


@pytest.mark.parametrize("weights", [None, [0, 1, 1, 2, 3], [2**40, 1]])
@given(st.data(), st.integers(1, 5), st.integers(0, 999).map(random.Random))
def test_accepts_the_truth_and_shows_every_fault(weights, data, k, rng):
    network = data.draw(graphs(70, weights))
    k += 2**40 * (weights == [2**40, 1])
    truth = kecc_by_minimum_cuts(network, k)
    with limits(**TINY):
        graph = to_graph(network)
        assert bigkecc.check(graph, truth, k)
    for fault, claimed in spoiled(truth, list(network), rng).items():
        with maybe_tiny(rng.random() < 0.5):
            verdict = bigkecc.check(graph, claimed, k)
        assert not verdict, fault
        assert_evidence_holds(verdict, network, claimed, truth, k)


def test_paths_that_leave_a_set_do_not_count():
    graph = bigkecc.from_edges([(1, 2), (2, 3), (3, 4), (4, 1)])
    assert "a cut of 0" in bigkecc.check(graph, [[1, 3], [2, 4]], 2).message


def test_sets_that_only_a_cycle_of_them_joins():
    sets = [range(at, at + 3) for at in (0, 3, 6)]
    rows = [pair for each in sets for pair in itertools.combinations(each, 2)]
    verdict = bigkecc.check(bigkecc.from_edges([*rows, (0, 3), (4, 6), (7, 1)]), sets, 2)
    assert verdict.message.endswith("set of 9 vertices, made of 3 of its sets")


@pytest.mark.parametrize(
    "text",
    [
        "vertex,component\n1,0\n2,0\n3,0\n4,1\n5,1\n6,1\n",
        "6\t-5\n1\t99999999999\n5\t-5\n2\t99999999999\n7\t3\n3\t99999999999\n4\t-5\n4\t-5\n",
        "node,cluster\n1,left\n2,left\n3,left\n4,7\n5,7\n6,7\n7,alone\n",
    ],
)
def test_tables_of_other_tools(tmp_path, text):
    (tmp_path / "result.txt").write_text(text)
    assert bigkecc.check(bigkecc.from_edges(TRIANGLES), tmp_path / "result.txt", 2)


def test_text_ids_parquet_and_chosen_columns(tmp_path):
    graph = bigkecc.from_edges([(f"v{u}", f"v{v}") for u, v in TRIANGLES])
    table = pa.table({"part": list("aaabbbb"), "name": [f"v{v}" for v in range(1, 8)]})
    pq.write_table(table, tmp_path / "result.parquet")
    verdict = bigkecc.check(graph, tmp_path / "result.parquet", 2, columns="name,part")
    assert (verdict.vertices.tolist(), verdict.edges.tolist()) == (["v7"], [["v7", "v6"]])


def test_components_of_another_copy_of_the_graph():
    found = bigkecc.kecc(bigkecc.from_edges([*TRIANGLES, (1, 8), (1, 9)]), 2)
    assert bigkecc.check(bigkecc.from_edges(TRIANGLES), found, 2)


def test_unknown_vertices_and_overlaps():
    graph = bigkecc.from_edges(TRIANGLES)
    unknown = bigkecc.check(graph, [[1, 2, 3, 99]], 2)
    assert not unknown and "no vertex 99" in unknown.message
    overlap = bigkecc.check(graph, [[1, 2, 3], [3, 4, 5, 6]], 2)
    assert not overlap and "overlap" in overlap.message and overlap.vertices.tolist() == [3]


@pytest.mark.parametrize("result", [None, 5, [1, 2, 3], {1: 0, 2: 0}, ["ab", "cd"]])
def test_what_is_no_result(result):
    with pytest.raises(bigkecc.UsageError, match="expected Components"):
        bigkecc.check(bigkecc.from_edges(TRIANGLES), result, 2)


def test_empty_graph_and_empty_result():
    assert bigkecc.check(bigkecc.from_edges([]), [], 1)
    assert [bigkecc.check(bigkecc.from_edges(TRIANGLES), [], k).ok for k in (2, 3)] == [False, True]


def test_cuts_are_in_the_units_of_the_input():
    graph = bigkecc.from_edges([(1, 2, 0.35)], weight=3, weight_scale=100)
    assert bigkecc.check(graph, [[1, 2]], 0.35)
    assert "a cut of 0.35 " in bigkecc.check(graph, [[1, 2]], 0.36).message


def test_a_long_cycle_is_not_quadratic():
    size = 20_000
    graph = bigkecc.from_edges([(v, (v + 1) % size) for v in range(size)])
    with start_job() as job:
        assert bigkecc.check(graph, [range(size)], 2)
    assert job.figures["arcs_scanned"] < 200 * size


def with_free_bytes(size, job):
    job.memory.measure = lambda: None
    job.memory.limit += size - job.memory.free


def test_a_refusal_comes_before_any_flow_and_names_a_budget_that_does():
    graph = bigkecc.from_edges(list(itertools.combinations(range(500), 2)))
    assert bigkecc.check(graph, [range(500)], 400)
    for free in (0, 8 << 20):
        with limits(batch_rows=999), start_job() as job:
            with_free_bytes(free, job)
            with pytest.raises(bigkecc.ResourceError) as refusal:
                bigkecc.check(graph, [range(500)], 400)
            assert "flows" not in job.figures and ("hold at once" in str(refusal.value)) == bool(
                free
            )
            job.memory.limit = int(re.search(r"(\d+)MiB would do", str(refusal.value))[1]) << 20
            assert bigkecc.check(graph, [range(500)], 400)


def test_k_edges_a_vertex_are_enough_for_any_verdict():
    graph = bigkecc.from_edges(list(itertools.combinations(range(500), 2)))
    with limits(batch_rows=999), start_job() as job:
        with_free_bytes(8 << 20, job)
        assert bigkecc.check(graph, [range(500)], 3)
        assert "too many edges" in bigkecc.check(graph, [range(9)], 3).message


@pytest.mark.parametrize("weights", [None, [1, 1, 2]])
@pytest.mark.parametrize("k", [1, 2, 3, 5])
def test_a_set_that_does_not_fit_is_judged_by_its_certificate(k, weights):
    rng = random.Random(k)
    for ties in (k - 1, k):
        network = nx.disjoint_union(nx.complete_graph(20), nx.gnp_random_graph(30, 0.7, k))
        if weights:
            nx.set_edge_attributes(
                network, {e: rng.choice(weights) for e in network.edges}, "weight"
            )
        pairs = rng.sample([*itertools.product(range(20), range(20, 50))], ties)
        network.add_edges_from(pairs, **{"weight": 1} if weights else {})
        graph = to_graph(network)
        with limits(**TINY), start_job() as job:
            verdict = bigkecc.check(graph, [range(50)], k)
        assert job.figures["certificates"] == 1 and verdict.ok == (ties == k)
        assert verdict.ok or sorted(map(tuple, verdict.edges.tolist())) == sorted(pairs)


@pytest.mark.parametrize(("name", "k"), [("ca-CondMat", 5), ("4elt", 4), ("com-dblp", 10)])
def test_real_graphs(real, name, k):
    graph = real(name)[0]
    found = bigkecc.kecc(graph, k)
    assert bigkecc.check(graph, found, k)
    *kept, last = as_lists(found)
    assert bigkecc.check(graph, kept, k).vertices.tolist() == last
