"""Write a contracted graph as a temporary store, and take back what is found there."""

from collections.abc import Iterator

import numpy as np

from bigkecc.contraction.contracted import ContractedGraph
from bigkecc.contraction.rows import SETTLED, RowBuffer
from bigkecc.formats.batch import EdgeBatch, EdgeSource
from bigkecc.reduce import peel
from bigkecc.runtime.arrays import Int32Array
from bigkecc.runtime.job import Job
from bigkecc.store.build import reorder
from bigkecc.store.store import Store

_BATCH_BYTES = 64
"""For each arc of a part, on its way from a row into a batch."""


def _convert(graph: ContractedGraph) -> Store:
    """A store whose ids are the numbers of the unsettled supervertices. Frees `graph.size`."""
    # Few jobs spill, and the readers are slow to import.
    from bigkecc.store.build.conversion import Conversion

    def batches(job: Job) -> Iterator[EdgeBatch]:
        numbering, _ = graph.numbering(0, len(graph.leader), graph.largest)
        buffer = RowBuffer(job.memory)
        with graph.lists() as lists:
            for (span,) in lists.regions(1):
                buffer.count = 0
                with lists.window(0, span) as view:
                    buffer.gather(view, numbering, span.start, span.stop)
                owners, offsets, targets, capacities = buffer.rows
                sources = np.repeat(owners.astype(np.int64), np.diff(offsets))
                once = (targets >= 0) & (targets < sources)
                yield EdgeBatch(sources[once], targets[once].astype(np.int64), capacities[once])
        graph.size = np.empty(0, np.int32)

    working = _BATCH_BYTES * graph.job.limits.part_arcs
    source = EdgeSource(batches, [], weighted=True, working_bytes=working)
    graph.job.count("spills", 1)
    with graph.job.phase("contract"):
        return Conversion(source).to_temporary(graph.job)


def contracted(graph: ContractedGraph, k: int) -> tuple[Store, Int32Array]:
    """What is unsettled, on a store of its own, and the leaders there.

    Until `settle_as`, the graph has no `size`.
    """
    store = _convert(graph)
    return store, peel.screen(store, k, graph.job)


def renumbered(graph: ContractedGraph, k: int) -> tuple[Store, Int32Array]:
    """The same for a store that has no regions, uncontracted. Settled vertices have the id -1."""
    assert isinstance(graph.source, Store)
    number = graph.numbering(0, len(graph.leader), graph.largest)[0].number
    number[-1], graph.size = SETTLED, np.empty(0, np.int32)
    store = reorder.scratch_in_regions(graph.source, graph.job, number)
    del number
    leader = peel.screen(store, k, graph.job)
    is_settled = store.group["ids"].check()[: len(leader)] < 0
    return store, np.invert(leader, out=leader, where=is_settled & (leader >= 0))


def settle_as(graph: ContractedGraph, spilled: Store, leader: Int32Array) -> None:
    """Settle the graph, given the leaders of the kECCs in the store that was made of it."""
    memory, vertices = graph.job.memory, len(graph.leader)
    graph.size = memory.array(vertices + 1, np.int32, None)
    numbering, count = graph.numbering(0, vertices, graph.largest)
    number, label = spilled.group["ids"].check(), memory.count_up(count + 1)
    label[number[: len(leader)]] = number[leader]
    graph.settle(numbering, label)
