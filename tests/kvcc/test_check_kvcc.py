import inspect
import random
import re

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bigkecc
from bigkecc.kvcc import sets as families
from bigkecc.kvcc.checker import audit
from bigkecc.kvcc.default import pipeline
from bigkecc.runtime.job import start_job
from tests.kvcc import oracles
from tests.support import drawn_graphs, maybe_tiny, to_graph

pytestmark = pytest.mark.kernels

LEFT, RIGHT = set(range(5)), set(range(3, 8))


@pytest.mark.parametrize(
    ("sets", "message", "vertices", "separator"),
    [
        ([LEFT | RIGHT], "not connected without {3, 4}", LEFT | RIGHT, [3, 4]),
        ([LEFT], "missing", RIGHT, []),
        ([LEFT, RIGHT - {7}], "not maximal", RIGHT, []),
        ([LEFT, RIGHT, {0, 1, 2}], "too small", {0, 1, 2}, []),
        ([LEFT, RIGHT, LEFT], "twice", LEFT, []),
    ],
)
def test_faults_have_witnesses(sets, message, vertices, separator):
    verdict = bigkecc.check_kvcc(to_graph(oracles.chain_of_cliques(2, 5, 2)), sets, 3)
    assert not verdict and message in verdict.message
    assert (set(verdict.vertices), verdict.separator.tolist()) == (vertices, separator)


@given(st.integers(0, 2**32), st.integers(1, 4))
def test_only_the_right_answer_passes(seed, k):
    network, rng = oracles.overlapping_groups(seed, 24), random.Random(seed)
    graph, true = to_graph(network), oracles.kvcc_by_minimum_cuts(network, k)
    assert bigkecc.check_kvcc(graph, true[::-1], k)
    if true:
        changed = set(true[0]) ^ {rng.choice(list(network))}
        verdict = bigkecc.check_kvcc(graph, [changed, *true[1:]], k)
        assert not verdict
        if "not connected" in verdict.message:
            assert len(verdict.separator) < k
            assert not nx.is_connected(network.subgraph(changed - set(verdict.separator)))


@given(drawn_graphs(), st.booleans())
def test_the_check_and_the_exact_method_agree(network, tiny):
    with maybe_tiny(tiny):
        graph = to_graph(network)
        for k in (1, 2, 3, 4, 5, 6, 10**30):
            assert bigkecc.check_kvcc(graph, bigkecc.kvcc(graph, k), k)


@pytest.mark.parametrize("wrong", [[LEFT | RIGHT], [LEFT], [LEFT, RIGHT - {7}]])
def test_a_result_fails_even_if_the_exact_method_gives_it(monkeypatch, wrong):
    graph = to_graph(oracles.chain_of_cliques(2, 5, 2))
    sets = families.from_arrays([graph._store.ids.vertices(sorted(each)) for each in wrong])
    monkeypatch.setattr(pipeline, "exact_sets", lambda *_: sets)
    assert not bigkecc.check_kvcc(graph, bigkecc.kvcc(graph, 3), 3)


def test_the_check_imports_no_search_of_the_engine():
    imported = re.findall(r"^from bigkecc\.(\w+)", inspect.getsource(audit), re.MULTILINE)
    assert set(imported) == {"runtime", "store", "structures"}


def test_a_long_chain_is_not_split_one_clique_at_a_time():
    network = oracles.chain_of_cliques(500, 5, 2)
    graph, cliques = to_graph(network), list(nx.find_cliques(network))
    with start_job() as job:
        assert bigkecc.check_kvcc(graph, cliques, 3)
    assert job.figures["flows"] < 30 * len(network)
