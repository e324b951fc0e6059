import concurrent.futures

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bigkecc
from bigkecc.runtime.job import start_job
from bigkecc.store.components import components_from_labels
from bigkecc.store.nesting import Nesting
from bigkecc.store.store import Units
from tests.support import TINY, as_lists, canonical, limits, to_graph

pytestmark = pytest.mark.kernels


@pytest.fixture(scope="module")
def ids():
    return to_graph(
        nx.relabel_nodes(nx.barabasi_albert_graph(300, 2, 1), lambda v: v * 7 % 300)
    )._store.ids


@given(st.lists(st.integers(-2, 25), max_size=300))
def test_components_come_largest_first_then_by_smallest_id(ids, labels):
    with limits(**TINY), start_job() as job:
        parts = components_from_labels(ids, np.array(labels, np.int32), job)
    names = ids.values(np.arange(len(labels))).tolist()
    sets = [
        [name for name, own in zip(names, labels, strict=True) if own == label]
        for label in range(26)
    ]
    assert as_lists(parts) == canonical(sets)
    number = {v: index for index, component in enumerate(canonical(sets)) for v in component}
    assert parts.component_of(np.arange(300)).tolist() == [number.get(v, -1) for v in range(300)]
    assert dict(zip(*parts.to_arrow().to_pydict().values(), strict=True)) == number


@given(st.integers(0, 2**32))
def test_a_nesting_gives_the_least_gap_between_two_places(ids, seed):
    rng = np.random.default_rng(seed)
    place, gaps = rng.permutation(300).astype(np.int32), rng.integers(0, 1000, 299)
    first = rng.integers(0, 300, 500).astype(np.int32)
    second = (first + rng.integers(1, 300, 500).astype(np.int32)) % 300
    least = [
        gaps[min(a, b) : max(a, b)].min() for a, b in zip(place[first], place[second], strict=True)
    ]
    nesting = Nesting(ids, Units(1), place, gaps)
    assert nesting.between(first[:3], second[:3]).tolist() == least[:3]
    assert nesting.between(first, second).tolist() == least
    u, v = ids.values(first), ids.values(second)
    assert (
        nesting.connectivity(u, v).tolist()
        == nesting.connectivity(list(u), list(v)).tolist()
        == least
    )
    for unknown in (-1, 300, 2**63 - 1, -(2**63)):
        with pytest.raises(bigkecc.UnknownVertexError):
            nesting.connectivity(u, np.r_[v[:-1], unknown])
    with pytest.raises(bigkecc.UsageError, match="different"):
        nesting.connectivity(u, np.r_[v[:-1], u[-1]])


def test_components_behave_like_a_sequence():
    parts = bigkecc.kecc(bigkecc.demo(), 3)
    assert parts[-1].tolist() == [13, 14, 15, 16]
    assert as_lists(parts[1:]) == as_lists(parts)[1:]
    assert repr(parts) == "<Components: 3, the largest of 7 vertices>"
    assert parts.to_pandas().shape == (15, 2)
    with pytest.raises(IndexError):
        parts[3]
    with pytest.raises(bigkecc.UnknownVertexError, match="no vertex 99"):
        parts.component_of(99)


def test_vertex_values_behave_like_a_mapping():
    cores = bigkecc.core_numbers(bigkecc.demo())
    assert (12 in cores, 99 in cores, cores.get(99), cores.get(12)) == (True, False, None, 2)
    assert cores == dict.fromkeys(range(1, 17), 3) | {12: 2}


def test_threads_may_share_a_graph():
    graph = bigkecc.from_edges(bigkecc.generate("ssca", 11, edge_factor=4))
    ks = [*range(1, 9)] * 3
    alone = [as_lists(bigkecc.kecc(graph, k)) for k in ks]
    with concurrent.futures.ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda k: as_lists(bigkecc.kecc(graph, k)), ks)) == alone
