"""Graphs, oracles and switches that many tests share."""

import contextlib
import hashlib
import itertools
import json
import os
import random
import sys
from pathlib import Path
from unittest import mock

import igraph
import networkx as nx
from hypothesis import strategies as st

import bigkecc

REAL_GRAPHS = [
    *("ca-GrQc", "ca-CondMat", "email-Eu-core", "as-caida", "musae-git", "soc-Slashdot"),
    *("ego-Twitter", "com-dblp", "cnr-2000", "power", "4elt"),
]

TINY = {
    "part_arcs": 16,
    "part_vertices": 5,
    "checksum_bytes": 64,
    "bucket_arcs": 48,
    "batch_rows": 23,
    "resident_bytes": 40,
}
"""Limits under which a small graph has many parts, runs, buckets and unmapped lists."""


SQUEEZES = {
    "one region": {},
    "tiny regions": TINY,
    "small regions": {"part_arcs": 64, "part_vertices": 300},
    "little room to contract": {"part_arcs": 40, "contracted_edges": 20},
    "no room to contract": TINY | {"contracted_edges": 0, "search_vertices": 9},
}
"""Limits under which a small graph takes each path of the default method and the hierarchy."""


def squeezes_for(network):
    """Those that spill are slow, so one graph in four gets them."""
    spills = len(network.edges) % 4 == 0
    return {name: each for name, each in SQUEEZES.items() if spills or "contract" not in name}


def limits(**values):
    """A block in which jobs, child processes too, run under these `Limits`."""
    return mock.patch.dict(os.environ, BIGKECC_LIMITS=json.dumps(values))


def maybe_tiny(tiny):
    return limits(**TINY) if tiny else contextlib.nullcontext()


def as_lists(components):
    return [component.tolist() for component in components]


def canonical(sets):
    """Sets as bigkecc orders them, without single vertices."""
    return sorted((sorted(each) for each in sets if len(each) > 1), key=lambda c: (-len(c), c))


def figures(components):
    """In the form of expected.json."""
    lists = as_lists(components)
    text = "".join(" ".join(map(str, each)) + "\n" for each in sorted(lists))
    return {
        "components": len(lists),
        "vertices": len(set(itertools.chain(*lists))),
        "largest": max(map(len, lists), default=0),
        "digest": hashlib.sha256(text.encode()).hexdigest()[:16],
    }


def to_graph(network, **options):
    """A NetworkX graph as ours, with its isolated vertices and any `weight`s."""
    if nx.get_edge_attributes(network, "weight"):
        rows = [*network.edges(data="weight"), *((v, v, 0) for v in nx.isolates(network))]
        return bigkecc.from_edges(rows, weight=3, **options)
    return bigkecc.from_edges([*network.edges, *((v, v) for v in nx.isolates(network))], **options)


def clustered_graph(rng, most_vertices=40, weights=None):
    """Dense groups, cycles and loose vertices, lightly tied, under shuffled ids."""
    size = rng.randint(2, most_vertices)
    ids, network, start = rng.sample(range(3 * size), size), nx.Graph(), 0
    network.add_nodes_from(ids)
    while start < size:
        group = ids[start : start + rng.choice([1, 2, 3, 4, 5, 6, 8, 12])]
        density = rng.choice([0, 0.4, 0.7, 1, 1])
        pairs = itertools.combinations(group, 2)
        network.add_edges_from(pair for pair in pairs if rng.random() < density)
        if density == 0 and len(group) > 2:
            nx.add_cycle(network, group)
        start += len(group)
    for _ in range(int(size * rng.choice([0.1, 0.3, 0.6, 1, 2]))):
        first = rng.randrange(size)
        second = rng.randrange(size) if rng.random() < 0.5 else (first + rng.randint(1, 9)) % size
        if first != second:
            network.add_edge(ids[first], ids[second])
    if weights:
        for _, _, data in network.edges(data=True):
            data["weight"] = rng.choice(weights)
    return network


def graphs(most_vertices=40, weights=None):
    """A Hypothesis strategy for `clustered_graph`."""
    seeds = st.integers(0, 2**32)
    return seeds.map(lambda seed: clustered_graph(random.Random(seed), most_vertices, weights))


def _numbered(network):
    return nx.convert_node_labels_to_integers(nx.Graph(network))


def _up_to(least, most):
    return st.integers(least, most)


def _any_edges(size):
    return st.sets(st.tuples(_up_to(0, size - 1), _up_to(0, size - 1)), max_size=4 * size)


SHAPES = st.one_of(
    st.builds(nx.complete_graph, _up_to(1, 9)),
    st.builds(nx.circulant_graph, _up_to(7, 30), st.sets(_up_to(1, 3), min_size=1)),
    st.builds(nx.circular_ladder_graph, _up_to(3, 15)),
    st.builds(nx.grid_2d_graph, _up_to(3, 7), _up_to(3, 7), st.booleans()),
    st.builds(nx.triangular_lattice_graph, _up_to(1, 5), _up_to(2, 9)),
    st.builds(nx.ring_of_cliques, _up_to(2, 6), _up_to(2, 6)),
    st.builds(nx.complete_bipartite_graph, _up_to(1, 5), _up_to(1, 20)),
    _up_to(2, 16).flatmap(_any_edges).map(list).map(nx.Graph),
).map(_numbered)


@st.composite
def drawn_graphs(draw, capacities=None):
    """Cliques, rings, ladders, lattices and more, tied by a few edges, with a few edges lost.

    Every choice is drawn, so a failing graph shrinks. `capacities` is a strategy for one edge's.
    """
    network = nx.disjoint_union_all(
        [nx.empty_graph(1), *draw(st.lists(SHAPES, min_size=1, max_size=5))]
    )
    vertex = _up_to(0, len(network) - 1)
    network.add_edges_from(draw(st.lists(st.tuples(vertex, vertex), max_size=len(network))))
    network.remove_edges_from(list(nx.selfloop_edges(network)))
    if edges := list(network.edges):
        network.remove_edges_from(draw(st.lists(st.sampled_from(edges), max_size=6)))
    if capacities is not None:
        for _, _, data in network.edges(data=True):
            data["weight"] = draw(capacities)
    return nx.relabel_nodes(network, dict(enumerate(draw(st.permutations(range(len(network)))))))


def kecc_by_minimum_cuts(network, k):
    """The definition: split along minimum cuts until none is lighter than k."""
    whole = igraph.Graph(len(network))
    whole.vs["id"] = list(network)
    number = {v: index for index, v in enumerate(network)}
    edges = [
        edge for edge in network.edges(data="weight", default=1) if edge[2]
    ]  # igraph aborts on 0
    whole.add_edges(
        [(number[u], number[v]) for u, v, _ in edges], {"weight": [w for *_, w in edges]}
    )
    found, waiting = [], [whole]
    while waiting:
        piece = waiting.pop()
        sides = list(piece.connected_components())
        if len(sides) == 1 and piece.vcount() > 1:
            cut = piece.mincut(capacity="weight")
            if cut.value >= k:
                found.append(piece.vs["id"])
                continue
            sides = cut.partition
        waiting += [piece.induced_subgraph(side) for side in sides if len(side) > 1]
    return canonical(found)


def files_of(root, metadata=True):
    """The bytes of each file in a saved group, by relative path."""
    found = [path for path in Path(root).rglob("*") if path.is_file()]
    return {
        path.relative_to(root).as_posix(): path.read_bytes()
        for path in found
        if metadata or path.name != "zarr.json"
    }


def command_line(*arguments):
    return [sys.executable, "-m", "bigkecc", *map(str, arguments)]
