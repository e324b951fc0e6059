import igraph
import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bigkecc
from bigkecc.kvcc.hierarchy import kvcc_hierarchy
from tests.kvcc import oracles
from tests.support import maybe_tiny, to_graph

pytestmark = pytest.mark.kernels


def assert_levels(network, oracle):
    found, cohesion, rows = kvcc_hierarchy(to_graph(network)), dict.fromkeys(network, 0), []
    while sets := oracle(network, k := len(rows) + 1):
        members = set().union(*sets)
        cohesion |= dict.fromkeys(members, k)
        rows.append([k, len(sets), len(members), len(sets[0])])
    assert (dict(found.items()), found.max_k) == (cohesion, len(rows))
    assert [list(row.values()) for row in found.levels().to_arrow().to_pylist()] == rows


@given(st.integers(0, 2**32))
def test_small_graphs_equal_brute_force(seed):
    assert_levels(oracles.overlapping_groups(seed, 10), oracles.kvcc_by_brute_force)


@given(st.integers(0, 2**32), st.booleans())
def test_larger_graphs_equal_splitting_at_minimum_cuts(seed, tiny):
    with maybe_tiny(tiny):
        assert_levels(oracles.overlapping_groups(seed, 30), oracles.kvcc_by_minimum_cuts)


@pytest.mark.parametrize("name", ["Herschel", "Krackhardt_Kite", "Meredith", "Noperfectmatching"])
def test_cohesion_equals_igraph(name):
    theirs = igraph.Graph.Famous(name).simplify()
    ours = kvcc_hierarchy(bigkecc.from_edges(theirs.get_edgelist()))
    assert ours.to_numpy().tolist() == theirs.cohesive_blocks().max_cohesions()


def test_the_karate_club_has_the_4_vcc_that_cohesive_blocks_misses():
    club = igraph.Graph.Famous("Zachary")
    found = kvcc_hierarchy(bigkecc.from_edges(club.get_edgelist()))
    strongest = [v for v, k in found.items() if k == 4]
    assert strongest == [0, 1, 2, 3, 7, 8, 13, 30, 32, 33]
    assert club.induced_subgraph(strongest).vertex_connectivity() == 4


def test_capacities_play_no_part():
    rows = [("a", "b", 0), ("b", "c", 9), ("c", "a", 0.5), ("d", "d", 1)]
    found = kvcc_hierarchy(bigkecc.from_edges(rows, weight=3, weight_scale=2))
    assert (found.connectivity("a"), found.connectivity(["d", "c"]).tolist()) == (2, [0, 2])


def test_a_graph_without_edges_has_no_level():
    assert_levels(nx.empty_graph(0), oracles.kvcc_by_brute_force)
    assert_levels(nx.empty_graph(2), oracles.kvcc_by_brute_force)
