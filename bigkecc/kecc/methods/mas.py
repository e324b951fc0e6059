"""kECCs by graph decomposition, with the linear heap, early merge and list sharing.

A round finishes its list, merging on the way. The last supervertex's edges are then a minimum cut
between it and the one before. If they are light they go, and what is left of the list is still a
maximum adjacency order, so its new end is tried with no new search. O(m) a round.
Chang, Yu, Qin, Lin, Liu and Liang, SIGMOD 2013, algorithm 3.
"""

from bigkecc.kecc.methods import decomposition, pieces
from bigkecc.kecc.methods.decomposition import UNLISTED, Scan, attach_neighbours, decompose
from bigkecc.kecc.methods.request import Answer, Request
from bigkecc.reduce.forest import sets_to_labels
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import kernel, subroutine
from bigkecc.runtime.progress import Progress, stopped
from bigkecc.structures.adjacency import Adjacency, capacity
from bigkecc.structures.max_queue import pop, queued, raise_key

VERTEX_BYTES, ARC_BYTES = decomposition.VERTEX_BYTES, decomposition.ARC_BYTES


@subroutine
def _split_tail(graph: Adjacency, scan: Scan, listed: int, k: int) -> int:
    """Cut supervertices off the end of the list while they are light; give how many."""
    cuts = 0
    while scan.group[scan.order[listed - 1]] != scan.group[scan.order[0]]:
        last, start, cut = scan.group[scan.order[listed - 1]], listed, 0
        while scan.group[scan.order[start - 1]] == last:
            start -= 1
            v = scan.order[start]
            for arc in range(graph.offsets[v], graph.offsets[v + 1]):
                cut += capacity(graph, arc) * (0 <= scan.group[graph.targets[arc]] < last)
            if cut >= k:
                return cuts
        for at in range(start, listed):
            scan.piece[scan.order[at]] = last
        listed, cuts = start, cuts + 1
    return cuts


@kernel
def search_and_share(graph: Adjacency, scan: Scan, k: int, progress: Progress) -> int:
    groups = cuts = 0
    for first in range(len(scan.group)):
        if scan.group[first] != UNLISTED:
            continue
        listed = 0
        raise_key(scan.queue, first, 0)
        while queued(scan.queue):
            if stopped(progress):
                return cuts
            v = pop(scan.queue)
            groups += scan.attachment[v] < k
            scan.group[v], scan.order[listed] = groups - 1, v
            listed += 1
            attach_neighbours(graph, scan, v, k)
        cuts += _split_tail(graph, scan, listed, k)
    return cuts


KERNELS = [*pieces.KERNELS, decomposition, sets_to_labels, search_and_share]


def solve(graph: Adjacency, request: Request, job: Job) -> Answer:
    label, counts = decompose(graph, request.k, search_and_share, job)
    job.figures.update(counts)
    return Answer(label)
