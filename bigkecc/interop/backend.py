"""The functions that NetworkX dispatches to with `backend="bigkecc"`, under its conventions.

Nodes may be any objects; single nodes count as components; errors are NetworkX's.
"""

import functools
import math
import numbers
from collections.abc import Iterable, Iterator
from typing import Any

import networkx as nx

import bigkecc
from bigkecc.runtime.job import start_job


class NumberedGraph:
    """A NetworkX graph, and stores of it in which each node's id is its position."""

    __networkx_backend__ = "bigkecc"

    def __init__(self, network: Any) -> None:
        self.network, self.nodes = network, list(network)
        self.number = {node: number for number, node in enumerate(self.nodes)}

    def __reduce__(self) -> tuple[Any, ...]:
        """NetworkX caches this object in the graph. In a pickle or a deep copy it is None, which
        counts as not cached, so the copy needs neither the temporary store nor bigkecc."""
        return type(None), ()

    def is_directed(self) -> bool:
        return bool(self.network.is_directed())

    def is_multigraph(self) -> bool:
        return bool(self.network.is_multigraph())

    def store(self, edges: Iterable[tuple[Any, ...]], **options: Any) -> bigkecc.Graph:
        rows = [(self.number[u], self.number[v], *rest) for u, v, *rest in edges]
        loop = (0,) * ("weight" in options)
        return bigkecc.from_edges(rows + [(v, v, *loop) for v in range(len(self.nodes))], **options)

    @functools.cached_property
    def structure(self) -> bigkecc.Graph:
        """NetworkX drops this object when nodes or edges change, but not when attributes do."""
        return self.store(
            self.network.edges(), directed=self.is_directed(), multi=self.is_multigraph()
        )

    def partition(self, parts: bigkecc.Components) -> Iterator[set[Any]]:
        found = [{self.nodes[v] for v in part.tolist()} for part in parts]
        alone = set(self.nodes).difference(*found)
        return iter(found + [{node} for node in self.nodes if node in alone])


def convert_from_nx(graph: Any, **_what_to_preserve: Any) -> NumberedGraph:
    return NumberedGraph(graph)


def convert_to_nx(result: Any, *, name: str | None = None) -> Any:
    return result.network if isinstance(result, NumberedGraph) else result


def _whole_k(G: NumberedGraph, k: Any) -> int:
    """NetworkX takes any number, and a cut has at least 2.5 edges if it has 3."""
    if k < 1:
        raise ValueError("k cannot be less than 1")
    return math.ceil(k) if k <= len(G.nodes) else len(G.nodes) + 1


def k_edge_subgraphs(G: NumberedGraph, k: float) -> Iterator[set[Any]]:
    return G.partition(bigkecc.kecc(G.structure, _whole_k(G, k)))


def k_edge_components(G: NumberedGraph, k: float) -> Iterator[set[Any]]:
    k = _whole_k(G, k)
    if k == 1 or (k == 2 and not G.is_directed()):  # no such path can leave its component
        return k_edge_subgraphs(G, k)
    if G.is_directed():
        raise NotImplementedError("directed graphs have no cut tree")
    return G.partition(bigkecc.cut_tree(G.structure).classes(k))


def core_number(G: NumberedGraph) -> dict[Any, int]:
    if nx.number_of_selfloops(G.network):
        raise nx.NetworkXNotImplemented("Input graph has self loops; remove them first")
    # A directed graph's degrees count arcs in and out alike.
    graph = G.store(G.network.edges(), multi=True) if G.is_directed() else G.structure
    return dict(zip(G.nodes, bigkecc.core_numbers(graph).to_numpy().tolist(), strict=True))


def bridges(G: NumberedGraph, root: Any = None) -> Iterator[tuple[Any, Any]]:
    if root is not None and root not in G.number:
        raise nx.NodeNotFound(f"the root {root!r} is not in the graph")
    found = set(bigkecc.bridges(G.structure))
    network = G.network
    if root is not None:
        # The order and the direction of NetworkX's edges are those of this very copy.
        network = nx.Graph(network) if G.is_multigraph() else network
        network = network.subgraph(nx.node_connected_component(network, root)).copy()
    return (
        (u, v) for u, v in network.edges() if tuple(sorted((G.number[u], G.number[v]))) in found
    )


def has_bridges(G: NumberedGraph, root: Any = None) -> bool:
    return any(True for _ in bridges(G, root))


def gomory_hu_tree(G: NumberedGraph, capacity: Any = "capacity", flow_func: Any = None) -> Any:
    from bigkecc.interop.gusfield import gusfield_tree

    if not G.nodes:
        raise nx.NetworkXError("an empty graph has no Gomory-Hu tree")
    if G.is_multigraph():
        raise nx.NetworkXError("a multigraph is not supported")
    edges = [
        (u, v, data.get(capacity, float("inf")))
        for u, v, data in G.network.edges(data=True)
        if u != v
    ]
    if any(amount == float("inf") for *_, amount in edges):
        raise nx.NetworkXUnbounded(f"an edge without a finite {capacity!r} allows any flow")
    if not all(isinstance(amount, numbers.Real) and amount % 1 == 0 for *_, amount in edges):
        raise NotImplementedError("capacities must be whole numbers")
    with start_job() as job:
        graph = G.store(((u, v, max(int(amount), 0)) for u, v, amount in edges), weight=3)
        parents, weights = gusfield_tree(graph._store, job)
    tree = nx.Graph()
    tree.add_nodes_from(G.nodes)
    above = (G.nodes[parent] for parent in parents.tolist())
    tree.add_weighted_edges_from(zip(G.nodes[1:], above, weights.tolist(), strict=True))
    return tree
