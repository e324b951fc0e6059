import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bigkecc
from tests.cuttree.oracles import check_cut, cramped, networks
from tests.support import drawn_graphs, to_graph

pytestmark = pytest.mark.kernels

NETWORKS = (networks() | drawn_graphs() | drawn_graphs(st.integers(0, 9))).filter(
    lambda g: len(g) > 1
)


def some(vertices, rng):
    return rng.sample(vertices, rng.randint(1, min(len(vertices), rng.choice([2, 4, 20]))))


@given(NETWORKS, st.booleans(), st.randoms())
def test_edge_cut(network, tiny, rng):
    sources = some([*network][1:], rng)
    sinks = some([v for v in network if v not in sources], rng)
    joined = nx.Graph()
    joined.add_weighted_edges_from(network.edges(data="weight", default=1), "capacity")
    joined.add_edges_from([*(("s", v) for v in sources), *(("t", v) for v in sinks)])
    with cramped(tiny):
        cut = bigkecc.min_cut(to_graph(network), sources=sources * 2, sinks=np.array(sinks))
        check_cut(network, cut, nx.maximum_flow_value(joined, "s", "t"))
    assert set(sources) <= set(cut.sides[0]) and set(sinks) <= set(cut.sides[1])


@given(NETWORKS, st.booleans(), st.randoms())
def test_vertex_cut(network, tiny, rng):
    sources = some([*network][1:], rng)
    others = [v for v in network if v not in sources]
    near = nx.node_boundary(network, sources)
    sinks = some([v for v in others if v not in near] or others, rng)
    with cramped(tiny):
        graph = to_graph(network)
        if near & set(sinks):
            with pytest.raises(bigkecc.InputError, match=r"\d+ and \d+ are adjacent"):
                bigkecc.min_vertex_cut(graph, sources=sources, sinks=sinks)
            return
        cut = bigkecc.min_vertex_cut(graph, sources=set(sources), sinks=iter(sinks)).tolist()
    names = dict.fromkeys(sources, "s") | dict.fromkeys(sinks, "t")
    merged = nx.relabel_nodes(network, names)
    merged.remove_edges_from(list(nx.selfloop_edges(merged)))
    assert len(cut) == nx.node_connectivity(merged, "s", "t") and not names.keys() & cut
    merged.remove_nodes_from(cut)
    assert not nx.has_path(merged, "s", "t")


@pytest.mark.parametrize("function", [bigkecc.min_cut, bigkecc.min_vertex_cut])
@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"sources": [1, 2], "sinks": [2]}, bigkecc.InputError, "2 is both a source and a sink"),
        ({"sources": [], "sinks": [2]}, bigkecc.InputError, "the sources: no vertex is listed"),
        ({"sources": 1, "sinks": [9]}, bigkecc.UnknownVertexError, "the sinks: .* no vertex 9"),
        ({"sources": [1]}, bigkecc.UsageError, "both sources and sinks"),
        ({"sources": [1], "sinks": [3], "u": 1, "v": 3}, bigkecc.UsageError, "not both"),
    ],
)
def test_bad_sets(function, arguments, error, message):
    with pytest.raises(error, match=message):
        function(bigkecc.from_edges([(1, 2), (2, 3)]), **arguments)
