import copy
import math
import os
import pickle
import subprocess
import sys

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bigkecc.interop.listing import FUNCTIONS
from tests.kvcc.oracles import kvcc_by_minimum_cuts
from tests.support import canonical, graphs

pytestmark = pytest.mark.filterwarnings("ignore:(?s).*cached graph")


def as_sets(parts):
    return sorted(map(sorted, parts))


@given(graphs(16, weights=[0, 1, 2, 5]), st.integers(1, 4))
def test_each_function_equals_networkx(network, k):
    network = nx.relabel_nodes(network, lambda v: ("node", v))
    for function in (nx.k_edge_subgraphs, nx.k_edge_components):
        assert as_sets(function(network, k, backend="bigkecc")) == as_sets(function(network, k))
    assert nx.core_number(network, backend="bigkecc") == nx.core_number(network)
    assert list(nx.bridges(network, backend="bigkecc")) == list(nx.bridges(network))
    ours, theirs = (
        nx.gomory_hu_tree(network, "weight", backend="bigkecc"),
        nx.gomory_hu_tree(network, "weight"),
    )
    assert nx.utils.graphs_equal(ours, theirs)


def outcome(function, *arguments, **keywords):
    try:
        return function(*arguments, **keywords)
    except nx.NetworkXException as error:
        return type(error)


@given(graphs(14, weights=[0, 1, 2.0, 5, -1, math.inf]), st.data())
def test_cuts_between_two_nodes_equal_networkx(network, data):
    network = nx.relabel_nodes(network, str)
    ends = [data.draw(st.sampled_from([*network, "absent"])) for _ in range(2)]
    for function, keywords in (
        (nx.minimum_cut, {"capacity": "weight"}),
        (nx.minimum_cut, {}),
        (nx.edge_connectivity, {}),
        (nx.edge_connectivity, {"cutoff": 2}),
    ):
        ours = outcome(function, network, *ends, backend="bigkecc", **keywords)
        assert ours == outcome(function, network, *ends, **keywords)


@given(graphs(14, weights=[0, 1, 2, 5]))
def test_global_cuts_and_blocks_equal_networkx(network):
    network = nx.relabel_nodes(network, str)
    assert nx.edge_connectivity(network, backend="bigkecc") == nx.edge_connectivity(network)
    points = nx.articulation_points(network, backend="bigkecc")
    assert sorted(points) == sorted(nx.articulation_points(network))
    blocks = nx.biconnected_components(network, backend="bigkecc")
    assert as_sets(blocks) == as_sets(nx.biconnected_components(network))
    levels = nx.k_components(network, backend="bigkecc")
    for k in range(1, len(levels) + 2):
        assert canonical(levels.get(k, [])) == kvcc_by_minimum_cuts(network, k)
    if nx.is_connected(network):
        value, (one, other) = nx.stoer_wagner(network, backend="bigkecc")
        assert value == nx.stoer_wagner(network)[0] == nx.cut_size(network, one, other, "weight")
        assert one and other and sorted(one + other) == sorted(network)


@pytest.mark.parametrize("size", [0, 1, 2])
def test_graphs_without_edges_are_as_in_networkx(size):
    network = nx.empty_graph(size)
    for function in (nx.edge_connectivity, nx.stoer_wagner, nx.k_components):
        assert outcome(function, network, backend="bigkecc") == outcome(function, network)
    for function in (nx.articulation_points, nx.biconnected_components):
        assert list(function(network, backend="bigkecc")) == []


@pytest.mark.parametrize(
    ("kind", "capacity"), [(nx.DiGraph, 1), (nx.Graph, 0.5), (nx.Graph, 2**70)]
)
def test_what_cannot_be_answered_exactly_is_declined(kind, capacity):
    with pytest.raises(NotImplementedError):
        nx.minimum_cut(kind([(0, 1, {"capacity": capacity})]), 0, 1, backend="bigkecc")


@given(graphs(12), st.sampled_from([1.0, 1.5, 2.0, 2.5, 3.0, 1e30, math.inf]))
def test_k_may_be_any_number(network, k):
    for function in (nx.k_edge_subgraphs, nx.k_edge_components):
        assert as_sets(function(network, k, backend="bigkecc")) == as_sets(function(network, k))


@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiGraph])
def test_bridges_from_a_root_come_in_the_order_of_networkx(kind):
    network = kind([(5, 4), (3, 4), (1, 2), (9, 8), (8, 7), (7, 9), (2, 3), (3, 2), (7, 6)])
    nx.add_path(network, range(40, 20, -1))
    for root in (1, 9, 30):
        assert list(nx.bridges(network, root, backend="bigkecc")) == list(nx.bridges(network, root))


def test_the_graph_still_pickles_and_copies():
    network = nx.barbell_graph(4, 1)
    parts = as_sets(nx.k_edge_subgraphs(network, 3, backend="bigkecc"))
    pickled, copied = pickle.dumps(network), copy.deepcopy(network)
    assert b"bigkecc.interop" not in pickled
    del network
    for again in (pickle.loads(pickled), copied):
        assert as_sets(nx.k_edge_subgraphs(again, 3, backend="bigkecc")) == parts


def test_a_change_to_the_graph_is_seen():
    network = nx.path_graph(3)
    assert nx.has_bridges(network, backend="bigkecc")
    network.add_edge(0, 2)
    assert not nx.has_bridges(network, backend="bigkecc")


# NetworkX's tests check each answer by thousands of tiny cuts, for which its own code serves. They
# also repeat each cut tree for five flow functions, none of which the backend would call.
PLUGIN = """
import pytest
from bigkecc.interop import backend

@pytest.fixture(autouse=True)
def own_cuts(request, monkeypatch):
    if "undirected_aux" not in request.node.name:
        monkeypatch.delattr(backend, "minimum_cut")
        monkeypatch.delattr(backend, "edge_connectivity")
    if request.module.__name__.endswith("test_gomory_hu"):
        del request.module.flow_funcs[1:]
"""


def test_the_tests_of_networkx_pass_on_the_backend(tmp_path):
    modules = [
        "tests.test_bridges",
        "tests.test_core",
        "flow.tests.test_gomory_hu",
        "connectivity.tests.test_edge_kcomponents",
        "connectivity.tests.test_stoer_wagner",
        "connectivity.tests.test_kcomponents",
        "components.tests.test_biconnected",
    ]
    (tmp_path / "own_cuts.py").write_text(PLUGIN)
    options = ["-p", "own_cuts", "-p", "no:cacheprovider", "-rP", "--log-level=DEBUG", "--pyargs"]
    done = subprocess.run(
        [sys.executable, "-m", "pytest", *options, *(f"networkx.algorithms.{m}" for m in modules)],
        env=os.environ | {"NETWORKX_TEST_BACKEND": "bigkecc", "NETWORKX_FALLBACK_TO_NX": "True"},
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    log = done.stdout
    assert done.returncode == 0, log[-3000:]
    for name in FUNCTIONS:
        assert f"Using backend 'bigkecc' for call to '{name}'" in log
