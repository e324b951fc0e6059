"""Build the cut tree of one connected graph by separating pairs, as Akiba et al. (2016) do.

Each flow splits off the side that its search exhausted first. That side goes on the stack with the
rest contracted. The rest is not copied: the side stays in it to carry flow, and the separated
vertex stands for it, which is as good as contracting it (Gusfield, 1990).
"""

from typing import NamedTuple

from bigkecc.cuttree.methods.packing import Guide, aim_at, head_for_goal, pack_trees
from bigkecc.cuttree.methods.techniques import Techniques
from bigkecc.cuttree.sides import (
    NAMELESS,
    Stack,
    TreeEdges,
    add_edge,
    pop_graph,
    push_side,
    sort_keys,
)
from bigkecc.flow.dinitz import DONE, begin_flow, finish_flow
from bigkecc.flow.residual import Search
from bigkecc.flow.terminals import EITHER_SIDE, ONE_WAY, UNBOUNDED, Terminals, rated_terminals
from bigkecc.runtime.arrays import Int32Array, Int64Array
from bigkecc.runtime.kernel import inline, kernel, subroutine
from bigkecc.runtime.progress import Progress, advance, stopped
from bigkecc.structures.adjacency import Adjacency

_HUBS = 10
_LOW_HALF = 0xFFFFFFFF


class Workshop(NamedTuple):
    techniques: Techniques
    stack: Stack
    search: Search
    guide: Guide
    tree: TreeEdges
    order: Int64Array
    """The vertices of the graph in hand, by falling degree."""
    number: Int32Array
    progress: Progress


@inline
def _ends(source: int, target: int, shop: Workshop) -> Terminals:
    way = EITHER_SIDE if shop.techniques.bidirectional else ONE_WAY
    return rated_terminals((source, target), shop.order[:0], shop.number[:0], UNBOUNDED, way)


@subroutine
def _split_off(
    graph: Adjacency, name: Int64Array, side: Int32Array, own: int, value: int, shop: Workshop
) -> bool:
    """Split off the side of vertex `own`. False if there is no room."""
    end, real = add_edge(shop.stack, shop.tree, value), 0
    for v in side:
        real += name[v] >= 0
    if real > 1 and not push_side(graph, side, shop.number, (name, name[:0]), ~end, shop.stack):
        return False
    # Unless the side was pushed, `own` is all that is left for its edges to end at.
    shop.tree.ends[end] = real_name = name[own]
    for v in side:
        if NAMELESS < name[v] < 0:
            shop.tree.ends[~name[v]] = real_name
        name[v] = NAMELESS
    name[own] = ~(end + 1)
    advance(shop.progress, 1)
    return True


@subroutine
def _separate(
    graph: Adjacency, name: Int64Array, source: int, target: int, guided: bool, shop: Workshop
) -> bool:
    """Separate two vertices, unless one has been split off already. False if there is no room."""
    if name[source] < 0 or name[target] < 0 or source == target:
        return True
    search, ends = shop.search, _ends(source, target, shop)
    if stopped(shop.progress) or not begin_flow(graph, ends, search):
        return False
    if guided:
        head_for_goal(graph, ends, shop.guide, search)
    if finish_flow(graph, ends, search, UNBOUNDED, shop.progress) != DONE:
        return False
    start, stop = search.counts.side_start, search.counts.side_stop
    own = target if start else source
    return _split_off(graph, name, search.vertex[start:stop], own, search.counts.value, shop)


@inline
def _separate_from_hubs(
    graph: Adjacency, name: Int64Array, order: Int64Array, shop: Workshop
) -> bool:
    """The steps that pay only once, on a whole 2-ECC: packing, pairs of hubs, and the goal."""
    hub, fits = order[0], True
    if shop.techniques.packing:
        shop.search.counts.arcs_read += pack_trees(graph, hub, shop.guide, shop.progress)
        for v in order[1:]:
            strength = 0
            for arc in range(graph.offsets[v], graph.offsets[v + 1]):
                strength += graph.capacities[arc]
            if shop.guide.level[v] == strength:
                shop.guide.path[0] = v
                _split_off(graph, name, shop.guide.path[:1], v, strength, shop)
    for v in order[1 : _HUBS if shop.techniques.hubs else 1]:
        fits = fits and _separate(graph, name, v, hub, False, shop)
        hub = hub if name[hub] >= 0 else v
    if shop.techniques.goal:
        aim_at(graph, hub, shop.guide)
        for v in order:
            fits = fits and _separate(graph, name, v, hub, True, shop)
    return fits


@inline
def _separate_all(graph: Adjacency, name: Int64Array, whole: bool, shop: Workshop) -> bool:
    order = shop.order[: len(name)]
    for v in range(len(name)):
        order[v] = ((graph.offsets[v] - graph.offsets[v + 1]) << 32) | v
    sort_keys(order)
    for index in range(len(order)):
        order[index] &= _LOW_HALF
    fits, last = not whole or _separate_from_hubs(graph, name, order, shop), -1
    for v in order[::-1]:
        for arc in range(graph.offsets[v], graph.offsets[v + shop.techniques.adjacent]):
            if not fits or name[v] < 0:
                break
            fits = _separate(graph, name, v, graph.targets[arc], False, shop)
    for v in order:
        fits = fits and (last < 0 or _separate(graph, name, v, last, False, shop))
        last = v if name[v] >= 0 else last
    for v in range(len(name) if fits else 0):
        if NAMELESS < name[v] < 0:
            shop.tree.ends[~name[v]] = name[last]
    return fits


@inline
def _gusfield(graph: Adjacency, name: Int64Array, shop: Workshop) -> bool:
    """n-1 flows in the whole graph (Gusfield, 1990)."""
    size, search, parent, weight, seen = (
        len(name),
        shop.search,
        shop.number,
        shop.order,
        shop.guide.level,
    )
    for v in range(size):
        parent[v] = seen[v] = 0
    for source in range(1, size):
        target = parent[source]
        ends = _ends(source, target, shop)
        if stopped(shop.progress) or not begin_flow(graph, ends, search):
            return False
        if finish_flow(graph, ends, search, UNBOUNDED, shop.progress) != DONE:
            return False
        for v in search.vertex[search.counts.side_start : search.counts.side_stop]:
            seen[v] = source
        near, weight[source] = seen[source] == source, search.counts.value
        for v in range(1, size):
            if v != source and parent[v] == target and (seen[v] == source) == near:
                parent[v] = source
        if target and (seen[parent[target]] == source) == near:
            parent[source], parent[target] = parent[target], source
            weight[source], weight[target] = weight[target], weight[source]
        advance(shop.progress, 1)
    for v in range(1, size):
        end = add_edge(shop.stack, shop.tree, weight[v])
        shop.tree.ends[end], shop.tree.ends[end + 1] = name[v], name[parent[v]]
    return True


@kernel
def solve_components(
    reduced: Adjacency,
    names: Int64Array,
    groups: tuple[Int32Array, Int32Array, Int32Array],
    owners: tuple[int, int],
    shop: Workshop,
) -> int:
    """Solve the 2-ECCs of these owners. Gives -1, or an owner that had no room.

    `groups` is the outcome of `group_by_owner`, and scratch space that threads may share.
    """
    stack, (first, members, number) = shop.stack, groups
    for owner in range(owners[0], owners[1]):
        component = members[first[owner] : first[owner + 1]]
        if len(component) < 2:
            continue
        stack.counts.depth = stack.counts.top = 0
        stack.counts.next_edge = first[owner]
        fits, whole = (
            push_side(reduced, component, number, (names, names[:0]), NAMELESS, stack),
            True,
        )
        while fits and stack.counts.depth:
            graph, name = pop_graph(stack, reduced)
            if shop.techniques.contraction:
                fits, whole = _separate_all(graph, name, whole, shop), False
            else:
                fits = _gusfield(graph, name, shop)
        if not fits:
            return owner
    return -1
