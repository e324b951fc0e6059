import random

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bigkecc
from tests.kvcc import oracles
from tests.support import to_graph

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
