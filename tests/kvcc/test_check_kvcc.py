import random

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bigkecc
from bigkecc.flow.vertex_fan import TOUCHED, Piece, new_fan
from bigkecc.kvcc import audit, exact
from bigkecc.kvcc import sets as families
from bigkecc.runtime.budget import Budget
from bigkecc.structures.adjacency import plain_adjacency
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


def test_a_set_fails_even_if_the_exact_method_gives_it(monkeypatch):
    whole = families.from_arrays([np.arange(8)])
    monkeypatch.setattr(exact, "exact_sets", lambda *_: whole)
    verdict = bigkecc.check_kvcc(to_graph(oracles.chain_of_cliques(2, 5, 2)), [LEFT | RIGHT], 3)
    assert verdict.separator.tolist() == [3, 4]


@pytest.mark.parametrize(
    ("senders", "paths"),
    [
        ({0: 2, 2: 4, 1: 3, 3: 4}, 2),
        ({0: 2, 2: 4, 1: 2}, 1),
        ({0: 4, 1: 3, 3: 4}, 1),
        ({0: 2, 2: 1, 1: 2}, 0),
    ],
    ids=["disjoint", "a shared vertex", "a missing edge", "a cycle"],
)
def test_only_real_disjoint_paths_count(senders, paths):
    lists = families.from_arrays([[2], [2, 3], [0, 1, 4], [1, 4], [2, 3]])
    places, fan = np.arange(5, dtype=np.int32), new_fan(5, Budget(None))
    fan.sender[list(senders)] = list(senders.values())
    fan.touched[: len(senders)], fan.counts[TOUCHED] = list(senders), len(senders)
    piece = Piece(plain_adjacency(*lists), places, places)
    assert audit.count_paths(piece, fan, 4, 2, np.zeros(5, np.uint8)) == paths
