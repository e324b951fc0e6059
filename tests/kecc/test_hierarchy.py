import itertools
from unittest import mock

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bigkecc
from bigkecc.kecc.hierarchy import bands
from bigkecc.runtime.job import start_job
from tests.support import (
    REAL_GRAPHS,
    TINY,
    as_lists,
    drawn_graphs,
    figures,
    graphs,
    kecc_by_minimum_cuts,
    limits,
    squeezes_for,
    to_graph,
)

pytestmark = pytest.mark.kernels


def summary(parts):
    return [len(parts), int(parts.sizes.sum()), int(parts.sizes.max(initial=0))]


def assert_matches_definition(network):
    graph = to_graph(network)
    highest = max(bigkecc.core_numbers(graph).values())
    expected = {k: kecc_by_minimum_cuts(network, k) for k in range(1, highest + 2)}
    for squeeze in squeezes_for(network).values():
        with limits(**squeeze):
            levels = bigkecc.kecc_hierarchy(to_graph(network))
        assert {k: as_lists(levels.components(k)) for k in expected} == expected, squeeze
    own, together = dict.fromkeys(sorted(network), 0), {}
    for k, components in expected.items():
        for component in components:
            own |= dict.fromkeys(component, k)
            together |= dict.fromkeys(itertools.combinations(component, 2), (k, component))
    assert levels.to_arrow().to_pydict() == {
        "vertex": list(own),
        "connectivity": list(own.values()),
    }
    assert levels.max_k == max(own.values())
    pairs = list(itertools.combinations(own, 2))
    assert levels.connectivity(*np.array(pairs, int).reshape(-1, 2).T).tolist() == [
        together.get(p, [0])[0] for p in pairs
    ]
    for pair in pairs[::37]:
        k, component = levels.shared(pair)
        assert (k, component.tolist()) == together.get(pair, (0, []))
    rows = [list(row.values()) for row in levels.levels().to_arrow().to_pylist()]
    ks = range(1, highest + 1)
    assert rows == [
        [k, *summary(levels.components(k)), *summary(bigkecc.k_core(graph, k))] for k in ks
    ]


@given(drawn_graphs() | graphs(100))
def test_every_level_agrees_with_recursive_minimum_cuts(network):
    assert_matches_definition(network)


@given(drawn_graphs(st.integers(0, 7)))
def test_capacities(network):
    assert_matches_definition(network)


@given(drawn_graphs(st.integers(1, 2**41)))
def test_huge_capacities_take_a_step_per_change_only(network):
    levels = bigkecc.kecc_hierarchy(to_graph(network))
    for k in levels.levels().to_arrow()["k"].to_pylist()[::3]:
        for near in (k, k + 1):
            assert as_lists(levels.components(near)) == kecc_by_minimum_cuts(network, near)


@pytest.mark.parametrize("name", REAL_GRAPHS)
def test_real_graphs(real, name):
    graph, expected = real(name)
    levels = bigkecc.kecc_hierarchy(graph)
    total = int(levels.connectivity(graph.vertices).sum())
    assert {"max_k": levels.max_k, "connectivity_sum": total} == expected["hierarchy"]
    assert levels._describe()["connectivity_sum"] == total
    assert {k: figures(levels.components(int(k))) for k in expected["kecc"]} == expected["kecc"]
    for k in range(1, levels.max_k + 2, 1 if graph.num_edges < 10**6 else 7):
        apart, together = bigkecc.kecc(graph, k), levels.components(k)
        assert apart.to_arrow().equals(together.to_arrow()), k


@pytest.mark.parametrize(
    ("name", "room"),
    [*itertools.product(["ca-GrQc", "ca-CondMat", "4elt"], [0, 5000]), ("com-dblp", 5000)],
)
def test_real_graphs_without_room_to_contract(real, name, room):
    graph, expected = real(name)
    with limits(contracted_edges=room):
        tight = bigkecc.kecc_hierarchy(graph)
    assert tight._describe()["connectivity_sum"] == expected["hierarchy"]["connectivity_sum"]
    assert tight.levels().to_arrow().equals(bigkecc.kecc_hierarchy(graph).levels().to_arrow())


def test_a_vertex_with_only_a_self_loop_has_connectivity_zero():
    assert bigkecc.kecc_hierarchy(bigkecc.from_edges([(1, 1), (2, 3)])).connectivity(
        [1, 2]
    ).tolist() == [0, 1]
    assert bigkecc.kecc_hierarchy(bigkecc.from_edges([(1, 1)])).connectivity(1) == 0
    assert bigkecc.kecc_hierarchy(bigkecc.from_edges([])).max_k == 0


def test_a_saved_hierarchy_answers_without_its_graph(tmp_path):
    network = nx.relabel_nodes(nx.ring_of_cliques(4, 5), "v{}".format)
    levels = bigkecc.kecc_hierarchy(to_graph(network))
    levels.save(tmp_path / "levels")
    bigkecc.verify(tmp_path / "levels")
    opened = bigkecc.open(tmp_path / "levels")
    assert opened.to_arrow().equals(levels.to_arrow())
    assert (opened.connectivity("v0", "v1"), opened.connectivity("v0", "v5")) == (4, 2)
    assert bigkecc.info(tmp_path / "levels")["max_k"] == 4
    with pytest.raises(bigkecc.StoreError, match="--force"):
        levels.save(tmp_path / "levels")
    with pytest.raises(bigkecc.UnknownVertexError, match="'w'"):
        opened.shared(["v0", "w"])
    with pytest.raises(bigkecc.UsageError, match="different"):
        opened.connectivity("v0", "v0")


@pytest.mark.parametrize("bands_done", [1, 2, 4])
def test_a_killed_run_resumes_from_its_last_band(tmp_path, bands_done):
    network = nx.random_geometric_graph(150, 0.17, seed=1)
    whole, tried = bigkecc.kecc_hierarchy(to_graph(network)), []
    try_band = bands._Descent.try_band

    def dying(descent, low, high):
        tried.append(high)
        if len(tried) == bands_done + 1:
            raise KeyboardInterrupt
        return try_band(descent, low, high)

    with (
        limits(**TINY, checkpoint_seconds=0),
        mock.patch.object(bands._Descent, "try_band", dying),
    ):
        graph = to_graph(network)
        with pytest.raises(KeyboardInterrupt):
            bigkecc.kecc_hierarchy(graph, tmp=tmp_path)
        with start_job(tmp=tmp_path) as job:
            resumed = bigkecc.kecc_hierarchy(graph)
    assert job.figures["resumed"] and tried[bands_done] == tried[bands_done + 1] < tried[0]
    assert resumed.levels().to_arrow().equals(whole.levels().to_arrow())
    for k in range(1, whole.max_k + 1):
        assert as_lists(resumed.components(k)) == as_lists(whole.components(k))
    assert not [*tmp_path.iterdir()]
