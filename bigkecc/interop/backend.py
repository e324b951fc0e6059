"""The functions that NetworkX dispatches to with `backend="bigkecc"`, under its conventions.

Nodes may be any objects; single nodes count as components; errors are NetworkX's.
"""

import functools
import itertools
import math
import numbers
from collections.abc import Iterable, Iterator
from typing import Any

import networkx as nx

import bigkecc
from bigkecc.classes.api import k_classes
from bigkecc.runtime.job import start_job

_MOST_CAPACITY = 2**60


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

    def named(self, ids: Any) -> list[Any]:
        return [self.nodes[v] for v in ids.tolist()]

    def sets(self, parts: bigkecc.Components) -> list[set[Any]]:
        return [set(self.named(part)) for part in parts]

    def partition(self, parts: bigkecc.Components) -> Iterator[set[Any]]:
        found = self.sets(parts)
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
        raise NotImplementedError("the graph must be undirected")
    return G.partition(k_classes(G.structure, k))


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


def _edges(G: NumberedGraph, attribute: Any, default: float) -> list[tuple[Any, Any, Any]]:
    rows = G.network.edges(data=True)
    return [(u, v, data.get(attribute, default)) for u, v, data in rows if u != v]


def _whole_capacities(
    edges: list[tuple[Any, Any, Any]], scale: int = 1
) -> list[tuple[Any, Any, int]]:
    """As in NetworkX's flows: a negative one is 0, and an infinite one outweighs all others."""
    finite = [amount for *_, amount in edges if amount != math.inf]
    if not all(isinstance(amount, numbers.Real) and amount % 1 == 0 for amount in finite):
        raise NotImplementedError("capacities must be whole numbers")
    infinite = sum(max(int(amount), 0) for amount in finite) + 1
    if scale * infinite * (len(edges) - len(finite) + 1) >= _MOST_CAPACITY:
        raise NotImplementedError("the capacities add up to too much")
    return [(u, v, scale * (infinite if c == math.inf else max(int(c), 0))) for u, v, c in edges]


def gomory_hu_tree(G: NumberedGraph, capacity: Any = "capacity", flow_func: Any = None) -> Any:
    from bigkecc.interop.gusfield import gusfield_tree

    if not G.nodes:
        raise nx.NetworkXError("an empty graph has no Gomory-Hu tree")
    if G.is_multigraph():
        raise nx.NetworkXError("a multigraph is not supported")
    edges = _edges(G, capacity, math.inf)
    if any(amount == float("inf") for *_, amount in edges):
        raise nx.NetworkXUnbounded(f"an edge without a finite {capacity!r} allows any flow")
    with start_job() as job:
        graph = G.store(_whole_capacities(edges), weight=3)
        parents, weights = gusfield_tree(graph._store, job)
    tree = nx.Graph()
    tree.add_nodes_from(G.nodes)
    above = (G.nodes[parent] for parent in parents.tolist())
    tree.add_weighted_edges_from(zip(G.nodes[1:], above, weights.tolist(), strict=True))
    return tree


def _terminals(G: NumberedGraph, s: Any, t: Any) -> tuple[int, int]:
    for node in (s, t):
        if node not in G.network:
            raise nx.NetworkXError(f"node {node} not in graph")
    if s == t:
        raise nx.NetworkXError("source and sink are the same node")
    return G.number[s], G.number[t]


def _crossing_sum(edges: list[tuple[Any, Any, Any]], side: set[Any]) -> Any:
    """A cut's value, in the type of the graph's own numbers."""
    return sum(amount for u, v, amount in edges if amount > 0 and (u in side) != (v in side))


def minimum_cut(
    flowG: NumberedGraph,
    _s: Any,
    _t: Any,
    capacity: Any = "capacity",
    flow_func: Any = None,
    **kwargs: Any,
) -> tuple[Any, tuple[set[Any], set[Any]]]:
    if flow_func is None and kwargs:
        raise nx.NetworkXError("keywords for a flow function need a flow_func")
    if flow_func is not None and not callable(flow_func):
        raise nx.NetworkXError("flow_func has to be callable")
    if flowG.is_multigraph():
        raise nx.NetworkXError("a multigraph is not supported")
    if flowG.is_directed() or callable(capacity) or any(v is not None for v in kwargs.values()):
        raise NotImplementedError("only undirected graphs, with no options for the flow function")
    source, sink = _terminals(flowG, _s, _t)
    edges = _edges(flowG, capacity, math.inf)
    # NetworkX makes the sink's side as small as can be. An edge from the source to every node, all
    # of them together lighter than one unit, makes that cut the only minimum one.
    rows = _whole_capacities(edges, scale=len(flowG.nodes))
    rows += [(_s, node, 1) for node in flowG.nodes]
    cut = bigkecc.min_cut(flowG.store(rows, weight=3), sink, source)
    with_sink, with_source = (set(flowG.named(side)) for side in cut.sides)
    if (value := _crossing_sum(edges, with_sink)) == math.inf:
        raise nx.NetworkXUnbounded("a path of infinite capacity allows any flow")
    return value, (with_source, with_sink)


def edge_connectivity(
    G: NumberedGraph, s: Any = None, t: Any = None, flow_func: Any = None, cutoff: Any = None
) -> Any:
    if (s is None) != (t is None):
        raise nx.NetworkXError("both source and target must be specified")
    if G.is_directed() or G.is_multigraph():
        raise NotImplementedError("the graph must be undirected, and no multigraph")
    if s is not None:
        value = bigkecc.min_cut(G.structure, *_terminals(G, s, t)).value
    elif not G.nodes:
        raise nx.NetworkXPointlessConcept("connectivity is undefined for the null graph")
    else:
        value = bigkecc.min_cut(G.structure).value if len(G.nodes) > 1 else 0
    return value if cutoff is None else min(value, cutoff)


def stoer_wagner(
    G: NumberedGraph, weight: Any = "weight", heap: Any = None
) -> tuple[Any, tuple[list[Any], list[Any]]]:
    if len(G.nodes) < 2:
        raise nx.NetworkXError("graph has less than two nodes.")
    if not nx.is_connected(G.network, backend="networkx"):
        raise nx.NetworkXError("graph is not connected.")
    edges = _edges(G, weight, 1)
    if any(amount < 0 for *_, amount in edges):
        raise nx.NetworkXError("graph has a negative-weighted edge.")
    cut = bigkecc.min_cut(G.store(_whole_capacities(edges), weight=3))
    smaller, larger = map(G.named, cut.sides)
    return _crossing_sum(edges, set(smaller)), (smaller, larger)


def articulation_points(G: NumberedGraph) -> Iterator[Any]:
    yield from G.named(bigkecc.articulation_points(G.structure).to_numpy())


def biconnected_components(G: NumberedGraph) -> Iterator[set[Any]]:
    yield from G.sets(bigkecc.blocks(G.structure))


def k_components(G: NumberedGraph, flow_func: Any = None) -> dict[int, list[set[Any]]]:
    levels = (G.sets(bigkecc.kvcc(G.structure, k)) for k in itertools.count(1))
    return dict(reversed(list(enumerate(itertools.takewhile(bool, levels), 1))))
