import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bigkecc.flow import dinitz
from bigkecc.flow.residual import new_search
from bigkecc.flow.terminals import EITHER_SIDE, ONE_WAY, SOURCE_SIDE, pair_terminals
from bigkecc.runtime.job import start_job
from tests.cuttree.oracles import plain, small_networks

pytestmark = pytest.mark.kernels

WAYS = st.sampled_from([ONE_WAY, SOURCE_SIDE, EITHER_SIDE])


def solve(network, ends, room):
    """The value and a side, with as little room as will do."""
    with start_job() as job:
        while True:
            search = new_search(len(network), room, job.memory)
            if dinitz.max_flow(plain(network), ends, search, job.progress) == dinitz.DONE:
                counts = search.counts
                assert not search.mark.any()
                return counts.value, set(
                    search.vertex[counts.side_start : counts.side_stop].tolist()
                )
            room += 1


def cuts(network, inside, outside):
    """Every cut as its value and side, by brute force; the lightest and smallest first."""
    free = set(network) - inside - outside
    subsets = (itertools.combinations(free, size) for size in range(len(free) + 1))
    sides = [inside | set(subset) for subset in itertools.chain(*subsets)]
    edges = list(network.edges(data="weight", default=1))
    found = [(sum(w for u, v, w in edges if (u in side) != (v in side)), side) for side in sides]
    return sorted(found, key=lambda cut: (cut[0], len(cut[1])))


@given(small_networks(), WAYS, st.integers(3, 30))
def test_a_flow_gives_the_smallest_side_of_a_minimum_cut(network, way, room):
    for source, target in itertools.permutations(range(min(len(network), 4)), 2):
        ends = pair_terminals(source, target, way)
        allowed = [cuts(network, {source}, {target})[0]]
        if way == EITHER_SIDE:
            allowed.append(cuts(network, {target}, {source})[0])
        assert solve(network, ends, room) in allowed


@given(small_networks(), st.randoms(), st.integers(3, 30))
def test_flows_end_at_sinks_and_avoid_vertices_rated_below_zero(network, rng, room):
    rating = np.array([0, 9, *(rng.choice([-1, 0, 0, 0, 2, 3]) for _ in range(len(network) - 2))])
    kept = network.subgraph(np.flatnonzero(rating >= 0).tolist())
    expected = cuts(kept, {0}, set(np.flatnonzero(rating >= 3).tolist()))[0]
    ends = pair_terminals(0, 1, SOURCE_SIDE)._replace(threshold=3)
    joined = [
        [u for u in network[v] if network[v][u].get("weight", 1)] for v in range(len(network))
    ]
    for hints in ([], [rng.choice([-1, *choices]) for choices in joined]):
        sinks = ends.sinks._replace(rating=rating, hint=np.array(hints, np.int32))
        assert solve(network, ends._replace(sinks=sinks), room) == expected
