"""The default kECC method. Each stage costs about a pass, and leaves less for the next.

    screen      settle the vertices whose degree is below k
    absorb      merge each vertex that has k edges into a seed, while that pays
    peel        settle the vertices that are left with too few edges
    regions     solve ranges of neighbouring vertices apart, on all threads
    contract    once what is left has shrunk, copy it into memory or onto the disk, and go on there
    finish      solve what no region shrinks as a whole; by classes, if its state does not fit

The three before the last repeat, with larger regions each time. Only two moves are ever made, and
both are always safe: to delete a cut lighter than k, and to merge a k-edge-connected subgraph.
"""

import numpy as np

from bigkecc.contraction import contracted, rows, spilling
from bigkecc.contraction.contracted import ContractedGraph, Copy
from bigkecc.flow.preflow import lack_of_room
from bigkecc.kecc.default import absorbing, decomposition, regions, rounds, seeding
from bigkecc.kecc.tuning import FEWEST_REGIONS, FIRST_HUBS, REGION_GROWTH, SHRINKING
from bigkecc.reduce import peel
from bigkecc.runtime.arrays import Int32Array
from bigkecc.store.build import reorder
from bigkecc.store.build.spill import SpillReader, write_spill
from bigkecc.store.lists import lists_bytes
from bigkecc.store.store import Store
from bigkecc.structures.adjacency import EVERYTHING
from bigkecc.structures.tally import new_tally, tally_width

_FINISH_BYTES = decomposition.VERTEX_BYTES + decomposition.EDGE_BYTES


def kernels(store: Store) -> list[object]:
    """A small graph goes straight from the screen to the finish."""
    is_small = store.num_parts <= 2 and store.num_vertices < REGION_GROWTH * FIRST_HUBS
    stages = () if is_small else (peel, absorbing, rows, regions)
    return [peel.screen_span, *stages, contracted, decomposition]


def _has_shrunk(graph: ContractedGraph) -> bool:
    return SHRINKING * graph.supervertices <= len(graph.leader)


def _peel(graph: ContractedGraph, k: int) -> int:
    """Settle the weak single vertices; give about how many arcs the others have left."""
    job, source = graph.job, graph.source
    most = source.max_strength if isinstance(source, Store) else EVERYTHING
    state = peel.Peeling(graph.leader, graph.size, new_tally(len(graph.leader), most, job.memory))
    with graph.lists(streaming=False) as lists:
        loose_arcs = peel.peel(lists, state, k, job)
    graph.drop_settled()
    return loose_arcs


def _finishing_bytes(graph: ContractedGraph, each: int) -> int:
    vertices, source = len(graph.leader), graph.source
    return each * vertices + (lists_bytes(source, vertices) if isinstance(source, Store) else 0)


def _finish(graph: ContractedGraph, k: int) -> None:
    """Solve the source as it stands, on one thread. Merges so far are simply found again."""
    job, vertices = graph.job, len(graph.leader)
    least = _finishing_bytes(graph, decomposition.VERTEX_BYTES)
    job.memory.require(least, "finding the components", _finishing_bytes(graph, _FINISH_BYTES))
    room = (job.memory.free - least) // decomposition.EDGE_BYTES
    edges = min(max(room // 2, min(room, vertices)), graph.arcs // 2)  # the rest maps the store
    work, label = decomposition.new_workspace(vertices, edges, job.memory), graph.size[:vertices]
    label[:] = graph.leader
    with graph.lists(streaming=False) as lists, job.phase("finish"):
        lists.check_all()
        count, _ = job.call(decomposition.decompose, lists.graphs[0], k, label, work, job.progress)
    if work.flow.counts.out_of_room:
        raise lack_of_room(edges, graph.arcs, job.memory)
    job.count("arcs_read", work.flow.counts.arcs_read)
    del work
    numbering = rows.Numbering(graph.leader, -1, label, 0, vertices)
    graph.settle(numbering, job.memory.count_up(count))


def _finish_by_classes(graph: ContractedGraph, k: int) -> None:
    """Settle a graph in which regions find no kECC, unless they find no large classes either.

    Merging a class keeps every light cut, but its paths may leave its kECC. So what is found are
    *pieces*, which hold whole kECCs. They are the kECCs if the same come back when every path must
    stay in its piece.
    """
    from bigkecc.kecc.default import classes

    job, parked = graph.job, graph.job.scratch() / "pieces"
    job.prepare(classes)
    graph.has_classes, graph.remote = True, None
    piece = job.memory.array(len(graph.leader), np.int32, None)
    piece[:] = graph.leader
    piece[piece >= 0] = np.argmax(piece >= 0)
    while not graph.is_settled:
        before = graph.supervertices
        classes.merge_classes(graph, k, piece)
        if has_shrunk := FEWEST_REGIONS * (before - graph.supervertices) > before:
            write_spill(parked, [piece])
            del piece
            _go_round(graph, k)
            if not graph.is_settled:
                _solve_spilled(graph, k, *spilling.contracted(graph, k))
            with SpillReader(parked) as file:
                piece = job.memory.attach(file.read(0, np.int32), graph.leader.nbytes, "the pieces")
            if not job.call(classes.take_pieces, graph.leader, piece):
                return
        job.call(classes.reopen, graph.leader, piece)
        graph.largest = len(piece)
        graph.refresh()
        if not has_shrunk:
            return
        _peel(graph, k)


def _solve_spilled(graph: ContractedGraph, k: int, store: Store, leader: Int32Array) -> None:
    """Settle the graph on a store of its own, which has an order and regions of its own too."""
    leader = settle(ContractedGraph(store, leader, graph.job, has_merges=False), k)
    spilling.settle_as(graph, store, leader)


def _solve_copy(graph: ContractedGraph, k: int, loose_arcs: int) -> None:
    """Settle the graph in memory, if it has shrunk and fits."""
    job = graph.job
    if graph.is_settled or not (_has_shrunk(graph) or loose_arcs < graph.arcs // SHRINKING):
        return
    with job.phase("contract", graph.arcs):
        loaded = graph.load(graph.arcs, contracted.VERTEX_BYTES + _FINISH_BYTES)
    if loaded is None:
        graph.refresh()
        return
    copy, numbering = Copy.of(loaded[0], job), loaded[1]
    smaller = ContractedGraph(copy, job.memory.count_up(copy.starts[-1]), job, has_merges=False)
    smaller.is_ordered = graph.is_ordered
    solve(smaller, k)
    graph.settle(numbering, np.invert(smaller.leader, out=smaller.leader))


def _go_round(graph: ContractedGraph, k: int) -> None:
    """Peel, solve regions and contract, for as long as there is hope in that."""
    if graph.parts <= 2 or graph.is_settled:
        return
    # Where hardly any vertex is weak, a cascade is unlikely enough to wait for the first round.
    vertices, threads = len(graph.leader), graph.job.threads
    is_peeled = not graph.is_ordered or REGION_GROWTH * (vertices - graph.supervertices) > vertices
    loose_arcs = _peel(graph, k) if is_peeled else graph.arcs
    # The first regions have a part's worth of the arcs that are left.
    parts = graph.arcs // max(loose_arcs, 1)
    if not graph.is_ordered or parts > graph.parts:
        _solve_copy(graph, k, loose_arcs)
    if graph.is_settled or not graph.is_ordered:
        return
    parts = max(1, min(parts, rounds.most_parts(graph, 2 * threads)))
    while parts:
        is_paying = rounds.solve_regions(graph, k, parts, loose_arcs)
        if (is_paying or not is_peeled) and not graph.is_settled:
            loose_arcs, is_peeled = _peel(graph, k), True
        _solve_copy(graph, k, loose_arcs)
        if graph.is_settled:
            return
        larger = min(parts * REGION_GROWTH, rounds.most_parts(graph, FEWEST_REGIONS))
        if larger > 2 * parts:
            parts = larger
        else:  # As large as they get, but one part less moves all their borders.
            parts = parts - 1 if is_paying and parts > REGION_GROWTH else 0


def solve(graph: ContractedGraph, k: int) -> None:
    """Settle the graph by the stages from peeling on."""
    _go_round(graph, k)
    job, source = graph.job, graph.source
    if isinstance(source, Store) and graph.parts > 2 and not graph.is_settled:
        fits = len(graph.leader) <= job.limits.search_vertices
        fits &= _finishing_bytes(graph, _FINISH_BYTES) <= job.memory.free
        if not _has_shrunk(graph) and reorder.would_help(source, job):
            _solve_spilled(graph, k, *spilling.renumbered(graph, k))
        elif _has_shrunk(graph) or not (fits or graph.is_ordered or source.group.temporary):
            _solve_spilled(graph, k, *spilling.contracted(graph, k))
        elif not fits:
            _finish_by_classes(graph, k)
    if not graph.is_settled:
        _finish(graph, k)


def settle(graph: ContractedGraph, k: int) -> Int32Array:
    """Give the first vertex of each vertex's kECC, in the graph's `leader`."""
    if not graph.is_settled:
        with graph.job.phase("absorb", graph.arcs):
            seeding.absorb(graph, k)
        solve(graph, k)
    return np.invert(graph.leader, out=graph.leader)


def pipeline_bytes(store: Store, vertices: int) -> tuple[int, int]:
    """On the first vertices of a store: the least memory in which `settle` starts, and enough even
    if regions gain nothing, with flow on one edge for each vertex."""
    fixed = contracted.VERTEX_BYTES * vertices + lists_bytes(store, vertices)
    return fixed + tally_width(store.max_strength) * vertices, fixed + _FINISH_BYTES * vertices
