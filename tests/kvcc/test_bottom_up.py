import itertools

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bigkecc
from bigkecc.kvcc import sets as families
from bigkecc.kvcc.methods import cliques, expansion, merging
from bigkecc.runtime.job import start_job
from bigkecc.structures.adjacency import plain_adjacency
from tests.kvcc import oracles
from tests.support import as_lists, canonical, to_graph

pytestmark = pytest.mark.kernels

METHODS = [("ripple", None), ("ripple-me", None), ("ripple-me", 3), ("bottom-up", None)]
seeds = st.integers(0, 2**32)


def plain(network):
    lists = families.from_arrays([np.array(sorted(network[v])) for v in range(len(network))])
    return plain_adjacency(*lists)


def expanded(network, seed, k, rule):
    with start_job() as job:
        growth = expansion.new_growth(plain(network), job.memory)
        rival = np.zeros(len(network), np.uint8)
        size = expansion.expand(growth, np.array(seed, np.int32), k, rule, rival, job.progress)
        return sorted(growth.members[:size].tolist())


def merged(network, sets, k):
    with start_job() as job:
        given_sets = families.from_arrays([np.array(each) for each in sets])
        found, _ = merging.Merger(plain(network), k, job).merged(
            given_sets, np.ones(len(sets), bool)
        )
        return as_lists(families.to_arrays(found))


def numbered_groups(seed):
    return nx.convert_node_labels_to_integers(oracles.overlapping_groups(seed, 24))


@given(seeds, st.integers(1, 5))
def test_every_set_is_k_connected(seed, k):
    network = oracles.overlapping_groups(seed, 120)
    graph = to_graph(network)
    for method, hops in METHODS:
        found = as_lists(bigkecc.kvcc(graph, k, method=method, hops=hops))
        assert found == canonical(found)
        assert all(oracles.connectivity(network.subgraph(each)) >= k for each in found)
        assert all(len(set(a) & set(b)) < k for a, b in itertools.combinations(found, 2))


@given(seeds, st.integers(2, 4))
def test_expansions_are_sound_and_unlimited_hops_are_exact(seed, k):
    network = numbered_groups(seed)
    true = oracles.kvcc_by_minimum_cuts(network, k)
    for clique in [each for each in nx.find_cliques(network) if len(each) > k][:4]:
        for rule in (expansion.SINGLE, expansion.RING, 1):
            assert oracles.connectivity(network.subgraph(expanded(network, clique, k, rule))) >= k
        assert expanded(network, clique, k, 99) in true


@given(seeds, st.integers(2, 4))
def test_two_sets_merge_exactly_if_their_union_is_k_connected(seed, k):
    network = numbered_groups(seed)
    cliques = [each for each in nx.find_cliques(network) if len(each) > k][:6]
    for first, second in itertools.combinations(cliques, 2):
        holds = oracles.connectivity(network.subgraph(first + second)) >= k
        assert len(merged(network, [first, second], k)) == (1 if holds else 2)


def listed_cliques(network, k):
    with start_job() as job:
        found = families.to_arrays(cliques.maximal_cliques(plain(network), k, job))
        return canonical(as_lists(found)), job.figures["roots_cut_short"]


@given(seeds, st.integers(1, 5))
def test_all_maximal_cliques_are_listed(seed, k):
    network = numbered_groups(seed)
    true = canonical(each for each in nx.find_cliques(network) if len(each) > k)
    assert listed_cliques(network, k) == (true, 0)


@pytest.mark.parametrize("size", [64, 65, 66, 150])
def test_cliques_wider_than_a_word(size):
    network = oracles.chain_of_cliques(2, size, 40)
    network.remove_edges_from([(0, 1), (2, size - 1)])
    assert listed_cliques(network, 3) == (canonical(nx.find_cliques(network)), 0)


def test_exponentially_many_cliques_are_cut_short():
    network = nx.complete_multipartite_graph(*[3] * 40)
    found, cut_short = listed_cliques(network, 5)
    assert cut_short and 0 < len(found) <= cliques.MOST_CLIQUES * len(network)
    assert all(len({v // 3 for v in each}) == len(each) == 40 for each in found)
    assert listed_cliques(network, 40)[0] == []


def test_counting_neighbours_does_not_justify_a_merge():
    network = oracles.chain_of_cliques(2, 5, 0)
    network.add_edges_from([(0, 5), (0, 6), (0, 7), (1, 5), (2, 5)])
    assert len(merged(network, [range(5), range(5, 10)], 3)) == 2


def test_a_ring_clique_joins_where_single_vertices_cannot():
    network = nx.complete_graph(4)
    network.add_edges_from([(4, 0), (4, 1), (5, 1), (5, 2), (4, 5)])
    assert expanded(network, range(4), 3, expansion.SINGLE) == [0, 1, 2, 3]
    assert expanded(network, range(4), 3, expansion.RING) == [0, 1, 2, 3, 4, 5]


def test_counting_neighbours_does_not_justify_a_ring_clique():
    # The clique 6 to 9 has two neighbours each in the set and six in all, yet without
    # 0, 1, 8 and 9 the rest of it is cut off.
    network = nx.complete_graph(6)
    network.add_edges_from(itertools.combinations(range(6, 10), 2))
    network.add_edges_from([(6, 0), (6, 1), (7, 0), (7, 1), (8, 2), (8, 3), (9, 4), (9, 5)])
    assert oracles.connectivity(network) == 4
    assert expanded(network, range(6), 5, expansion.RING) == list(range(6))


@pytest.mark.parametrize(
    ("k", "published"), [(5, (0.980, 0.903)), (7, (0.967, 0.852)), (9, (0.966, 0.848))]
)
def test_ripple_is_as_accurate_as_published(real, k, published):
    graph, _ = real("ca-CondMat")
    found = bigkecc.kvcc(graph, k, method="ripple")
    measured = bigkecc.compare(found, bigkecc.kvcc(graph, k))
    assert measured[0] >= published[0] and measured[1] >= published[1]
    assert as_lists(found) == as_lists(bigkecc.kvcc(graph, k, method="ripple", threads=1))
