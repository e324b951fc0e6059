"""What a cut tree and a cut must satisfy, by igraph's flows and by counting edges."""

import itertools

import igraph
import networkx as nx
import numpy as np
from hypothesis import strategies as st

from bigkecc.structures.adjacency import plain_adjacency
from tests.support import TINY, graphs, limits

WEIGHTS = [None, [1, 2, 3], [0, 1, 1, 5, 40], [1, 7, 2**40]]


def networks(most_vertices=40):
    return st.sampled_from(WEIGHTS).flatmap(lambda weights: graphs(most_vertices, weights))


def small_networks():
    return networks(10).map(nx.convert_node_labels_to_integers)


def cramped(tiny):
    """Limits under which lists are not mapped and flows run out of room."""
    return limits(**TINY, search_vertices=1) if tiny else limits()


def plain(network):
    """The `Adjacency` of a graph on the vertices from 0."""
    lists = [network[v] for v in range(len(network))]
    return plain_adjacency(
        np.cumsum([0, *map(len, lists)]),
        np.array([u for each in lists for u in each], np.int32),
        np.array([edge.get("weight", 1) for each in lists for edge in each.values()], np.int64),
    )


def flows(network, pairs=None):
    """The connectivity of these pairs, or of all. Capacities must be exact as floats."""
    number = {v: index for index, v in enumerate(network)}
    edges = [edge for edge in network.edges(data="weight", default=1) if edge[2]]
    whole = igraph.Graph(len(network), [(number[u], number[v]) for u, v, _ in edges])
    capacities = [weight for *_, weight in edges]
    return {
        (u, v): round(whole.maxflow_value(number[u], number[v], capacities or None))
        for u, v in pairs or itertools.combinations(network, 2)
    }


def crossing(network, side):
    edges = network.edges(data="weight", default=1)
    return {(min(u, v), max(u, v)): w for u, v, w in edges if w and (u in side) != (v in side)}


def rows(table):
    return list(zip(*table.to_arrow().to_pydict().values(), strict=True))


def check_cut(network, cut, value):
    first, second = (side.tolist() for side in cut.sides)
    assert first and second and sorted(first + second) == sorted(network)
    edges = crossing(network, set(first))
    assert cut.value == value == sum(edges.values())
    assert list(cut.edges) == sorted(edges)


def check_tree(network, tree, all_pairs=True):
    """Every edge of the tree is a cut of its weight, and its ends, or all pairs, have that flow."""
    shape = nx.Graph()
    shape.add_nodes_from(network)
    shape.add_weighted_edges_from(rows(tree))
    assert len(tree) == len(network) - 1 and nx.is_tree(shape)
    for u, v, weight in rows(tree):
        shape.remove_edge(u, v)
        assert sum(crossing(network, nx.node_connected_component(shape, u)).values()) == weight
        shape.add_edge(u, v)
    expected = flows(network, None if all_pairs else [row[:2] for row in rows(tree)])
    assert tree.connectivity(*zip(*expected, strict=True)).tolist() == list(expected.values())
    assert all(weight == expected.get((u, v), expected.get((v, u))) for u, v, weight in rows(tree))
