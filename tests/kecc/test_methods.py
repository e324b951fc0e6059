import itertools
import random
import re
import subprocess
import sys

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bigkecc
from bigkecc.runtime.job import start_job
from tests.support import (
    TINY,
    as_lists,
    figures,
    graphs,
    kecc_by_minimum_cuts,
    limits,
    to_graph,
)

pytestmark = pytest.mark.kernels

RANDOMISED = ["random", "random-flat"]
METHODS = [*RANDOMISED, "mas", "merge-split", "mincut", "local"]


def counted(graph, k, method, **options):
    with start_job() as job:
        return bigkecc.kecc(graph, k, method=method, **options), job.figures


def assert_all_match_definition(network, ks):
    graph = to_graph(network)
    for k in ks:
        expected = kecc_by_minimum_cuts(network, k)
        for method in METHODS:
            found = bigkecc.kecc(graph, k, method=method)
            assert (as_lists(found), found.certain) == (expected, True), (k, method)


@given(graphs(90), st.integers(1, 2))
def test_agree_with_recursive_minimum_cuts(network, least):
    with limits(**TINY):
        assert_all_match_definition(network, [least, 3, least + 3])


@given(graphs(60, weights=[0, 1, 1, 2, 3, 7]), st.integers(1, 5))
def test_capacities(network, k):
    assert_all_match_definition(network, [k, k + 6])


@given(graphs(30, weights=[2**40, 2**41 + 1, 3]), st.sampled_from([2**40 + 1, 2**42 + 3]))
def test_huge_capacities(network, k):
    assert_all_match_definition(network, [k])


@pytest.mark.parametrize("method", METHODS)
def test_empty_results(method):
    assert len(bigkecc.kecc(bigkecc.demo(), 10**30, method=method)) == 0
    assert len(bigkecc.kecc(bigkecc.from_edges([]), 1, method=method)) == 0


def cliques(count, size, ties, ring):
    """Each clique is tied to the next by `ties` edges."""
    total, starts = count * size, range(0, count * size, size)
    rows = [pair for at in starts for pair in itertools.combinations(range(at, at + size), 2)]
    tied = starts if ring else starts[:-1]
    return rows + [(at + j, (at + 2 * size - 1 - j) % total) for at in tied for j in range(ties)]


@pytest.mark.parametrize("method", RANDOMISED)
@given(graphs(60, weights=[1, 1, 1, 2]), st.integers(2, 5), st.integers(0, 99), st.integers(1, 3))
def test_stopped_early_is_coarser_and_never_wrong(method, network, k, seed, iterations):
    found = bigkecc.kecc(to_graph(network), k, method=method, seed=seed, iterations=iterations)
    expected = kecc_by_minimum_cuts(network, k)
    assert all(any(set(true) <= each for each in found.to_sets()) for true in expected)
    assert not found.certain or as_lists(found) == expected


@pytest.mark.parametrize("method", RANDOMISED)
def test_iterations_refine_and_the_seed_decides(method):
    graph = bigkecc.from_edges(cliques(300, 6, 4, ring=False))
    one, again, other = (
        bigkecc.kecc(graph, 5, method=method, seed=seed, iterations=1) for seed in (1, 1, 2)
    )
    assert as_lists(one) == as_lists(again) != as_lists(other)
    assert not one.certain and one.sizes[0] > 6
    found, counts = counted(graph, 5, method, iterations=10**6)
    assert found.certain and found.sizes.tolist() == [6] * 300
    assert counts["iterations"] == counts["last_cut"] + counts["patience"]
    assert counts["missed_pieces"] == 0


def test_forced_contraction_finds_cuts_that_plain_contraction_misses():
    graph = bigkecc.from_edges(cliques(100, 40, 4, ring=False))
    forced, flat = (len(bigkecc.kecc(graph, 5, method=m, iterations=1)) for m in RANDOMISED)
    assert forced > flat


def test_a_cut_that_the_stopping_rule_misses_is_still_found():
    found, counts = counted(bigkecc.from_edges(cliques(2, 100, 98, ring=False)), 99, "random-flat")
    assert (found.sizes.tolist(), counts["missed_pieces"]) == ([100, 100], 1)


SHAPES = {
    "path": lambda n: (list(nx.path_graph(n).edges), 1, [n]),
    "cycle": lambda n: (list(nx.cycle_graph(n).edges), 2, [n]),
    "star": lambda n: (list(nx.star_graph(n - 1).edges), 1, [n]),
    "grid": lambda n: (
        list(nx.convert_node_labels_to_integers(nx.grid_2d_graph(n // 50, 50)).edges),
        2,
        [n],
    ),
    "ring of cliques": lambda n: (cliques(n // 5, 5, 2, ring=True), 4, [n]),
    "chain of cliques": lambda n: (cliques(n // 5, 5, 3, ring=False), 4, [5] * (n // 5)),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_no_plain_shape_is_quadratic(shape):
    work = {method: [] for method in METHODS}
    for size in (500, 4000):
        rows, k, sizes = SHAPES[shape](size)
        graph = bigkecc.from_edges(rows)
        for method in METHODS:
            found, counts = counted(graph, k, method)
            assert found.sizes.tolist() == sizes
            work[method].append(counts["arcs_scanned"])
    # Eight times the size: 64 times the work if quadratic, 23 times at the m^1.5 of `local`.
    assert not {method: pair for method, pair in work.items() if pair[1] > 28 * pair[0]}


def test_counts_describe_each_method():
    graph = bigkecc.from_edges(cliques(50, 5, 3, ring=False))
    for method in ("mas", "merge-split"):
        counts = counted(graph, 4, method)[1]
        assert 2 <= counts["depth"] <= counts["rounds"] <= counts["depth"] * counts["most_rounds"]
    assert counted(graph, 4, "local")[1]["local_cuts"] > 0
    clique = bigkecc.from_edges(cliques(1, 30, 0, ring=False))
    assert [counted(clique, 9, method)[1]["flows"] for method in ("mincut", "local")] == [1, 30]


def test_local_on_a_thousand_edges_does_little_work():
    rng = random.Random(1)
    network = nx.gnm_random_graph(60, 1000, seed=1)
    rows = [(u, v, rng.randrange(1, 2**40)) for u, v in network.edges]
    for graph, k in ((to_graph(network), 24), (bigkecc.from_edges(rows, weight=3), 2**43)):
        found, counts = counted(graph, k, "local")
        assert len(found) == 1 and counts["arcs_scanned"] < 10**7


@pytest.mark.parametrize("method", METHODS)
def test_a_refusal_names_a_budget_that_does(method):
    graph = bigkecc.from_edges(cliques(3, 200, 2, ring=False))
    bigkecc.kecc(bigkecc.demo(), 3, method=method)
    with pytest.raises(bigkecc.ResourceError, match=f"method {method}") as refusal:
        bigkecc.kecc(graph, 3, method=method, memory="1MiB")
    budget = re.search(r"--memory (\w+) would do", str(refusal.value))[1]
    assert bigkecc.kecc(graph, 3, method=method, memory=budget).sizes.tolist() == [200] * 3


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"method": "karger"}, "unknown method 'karger'; choose from auto, random"),
        ({"method": "mas", "seed": 1}, "--seed is for"),
        ({"iterations": 5}, "--iterations is for"),
        ({"method": "random", "iterations": 0}, "iterations must be"),
        ({"method": "random", "seed": -1}, "seed must be"),
    ],
)
def test_wrong_options(options, complaint):
    with pytest.raises(bigkecc.UsageError, match=complaint):
        bigkecc.kecc(bigkecc.demo(), 3, **options)


def test_auto_imports_no_other_method():
    script = (
        "import sys, bigkecc; bigkecc.kecc(bigkecc.demo(), 1);"
        "sys.exit('bigkecc.kecc.methods' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], timeout=300).returncode == 0


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", ["ca-GrQc", "email-Eu-core", "as-caida", "power"])
def test_real_graphs(real, name, method):
    graph, expected = real(name)
    for k in expected["kecc"].keys() - {"2", "4"}:
        assert figures(bigkecc.kecc(graph, int(k), method=method)) == expected["kecc"][k]


@pytest.mark.parametrize("method", ["random", "mas"])
def test_the_papers_figures(real, method):
    for name, count, largest in (("ca-GrQc", 10, 80), ("ca-CondMat", 14, 2020)):
        found = bigkecc.kecc(real(name)[0], 10, method=method)
        assert (len(found), found.sizes[0]) == (count, largest)
    git = real("musae-git")[0]
    assert [len(bigkecc.kecc(git, k, method=method)) for k in (2, 3, 4)] == [6, 2, 1]
