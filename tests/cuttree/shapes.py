"""Graphs of a given size on which simple methods take quadratic time."""

import itertools
import random

import networkx as nx


def clique_chain(count, growing=False):
    """Cliques of five, each tied to the next by two edges."""
    network = nx.disjoint_union_all([nx.complete_graph(5)] * count)
    network.add_edges_from((5 * i + j, 5 * i + 7 + j) for i in range(count - 1) for j in range(2))
    if growing:
        for u, v, data in network.edges(data=True):
            data["weight"] = 1 + min(u, v) // 5
    return network


def weighted_cycle(size):
    network, rng = nx.cycle_graph(size), random.Random(size)
    nx.set_edge_attributes(network, {edge: rng.randint(1, 999) for edge in network.edges}, "weight")
    return network


def band(size):
    """A ring in which i is joined to i + 1 and i + 2, with capacity i + 1."""
    network = nx.Graph()
    network.add_weighted_edges_from((i, (i + j) % size, i + 1) for i in range(size) for j in (1, 2))
    return network


def grid(size, periodic=False):
    return nx.convert_node_labels_to_integers(nx.grid_2d_graph(*[round(size**0.5)] * 2, periodic))


SHAPES = {
    "path": nx.path_graph,
    "cycle": nx.cycle_graph,
    "weighted cycle": weighted_cycle,
    "rising band": band,
    "star": nx.star_graph,
    "wheel": nx.wheel_graph,
    "grid": grid,
    "torus": lambda size: grid(size, periodic=True),
    "ladder": lambda size: nx.circular_ladder_graph(size // 2),
    "two hubs": lambda size: nx.complete_bipartite_graph(2, size),
    "ring of cliques": lambda size: nx.ring_of_cliques(size // 5, 5),
    "chain of cliques": lambda size: clique_chain(size // 5),
    "growing chain": lambda size: clique_chain(size // 5, growing=True),
}


def roads(junctions, rng, longest):
    """Each edge becomes a chain of segments, whose capacities are near a multiple of its own."""
    network = nx.empty_graph(len(junctions))
    for u, v, lanes in nx.convert_node_labels_to_integers(junctions).edges(data="weight"):
        path = [u, *range(len(network), len(network) + rng.randrange(longest)), v]
        for ends in itertools.pairwise(path):
            network.add_edge(*ends, weight=min(lanes, 40) * rng.randint(3, 5) if lanes else 1)
    return network
