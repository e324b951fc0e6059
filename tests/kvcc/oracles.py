"""Vertex connectivity by its definition, and graphs that make it hard."""

import itertools
import random

import igraph
import networkx as nx

from tests.support import canonical


def _first_piece(neighbours, inside):
    reached = frontier = inside & -inside
    while frontier:
        lowest = frontier & -frontier
        fresh = neighbours[lowest.bit_length() - 1] & inside & ~reached
        reached, frontier = reached | fresh, (frontier ^ lowest) | fresh
    return reached


def kvcc_by_brute_force(network, k):
    """Try every subset, largest first, against every removal of k - 1 vertices."""
    ids = list(network)
    neighbours = [sum(1 << ids.index(u) for u in network[v]) for v in ids]
    core = [ids.index(v) for v in nx.k_core(network, k)]
    found = []
    for size in range(len(core), k, -1):
        for subset in itertools.combinations(core, size):
            inside = sum(1 << v for v in subset)
            if any(inside & larger == inside for larger in found):
                continue
            if any((neighbours[v] & inside).bit_count() < k for v in subset):
                continue
            removals = itertools.combinations([1 << v for v in subset], k - 1)
            rests = (inside - sum(removal) for removal in removals)
            if all(_first_piece(neighbours, rest) == rest for rest in rests):
                found.append(inside)
    return canonical([v for bit, v in enumerate(ids) if inside >> bit & 1] for inside in found)


def connectivity(network):
    if 2 * network.size() == len(network) * (len(network) - 1):
        return len(network) - 1
    return igraph.Graph.from_networkx(network).vertex_connectivity()


def kvcc_by_minimum_cuts(network, k):
    """Split, with overlap, at NetworkX's smallest separators."""
    found, waiting = [], [network]
    while waiting:
        piece = nx.k_core(waiting.pop(), k)
        if not piece:
            continue
        if connectivity(piece) >= k:
            found.append(set(piece))
            continue
        cut = nx.minimum_node_cut(piece) if nx.is_connected(piece) else set()
        sides = nx.connected_components(nx.restricted_view(piece, cut, []))
        waiting += [piece.subgraph(side | cut).copy() for side in sides]
    return canonical(found)


def overlapping_groups(seed, most_vertices):
    """Dense groups that share vertices, and some stray edges, under shuffled ids."""
    rng = random.Random(seed)
    size = rng.randint(most_vertices // 2, most_vertices)
    ids = rng.sample(range(3 * size), size)
    network = nx.empty_graph(ids)
    for _ in range(rng.randint(size // 4, size // 2 + 1)):
        start, density = rng.randrange(size), rng.choice([0.6, 0.8, 1, 1])
        window = (ids + ids)[start : start + min(size, 9)]
        group = rng.sample(window, min(len(window), rng.randint(3, 7)))
        pairs = itertools.combinations(group, 2)
        network.add_edges_from(pair for pair in pairs if rng.random() < density)
    network.add_edges_from(rng.sample(ids, 2) for _ in range(rng.choice([0, 2, size // 2, size])))
    return network


def chain_of_cliques(count, size, shared):
    network = nx.Graph()
    for start in range(0, count * (size - shared), size - shared):
        network.add_edges_from(itertools.combinations(range(start, start + size), 2))
    return network
