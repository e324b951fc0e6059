"""kECCs by early merging and splitting.

The search keeps the capacity between its list and the rest, and splits the moment that falls below
k, where `mas` waits for the end of the list. A new list then starts on the far side of the cut.
Supervertices on both sides are restored at the next level, as either may have been merged by paths
through the other. O(m) a round. Sun et al., Knowledge-Based Systems 2016, with the linear heap as
in Sadri's thesis (Victoria, 2023), algorithm 5.
"""

from bigkecc.kecc.methods import decomposition, pieces
from bigkecc.kecc.methods.decomposition import UNLISTED, Scan, attach_neighbours, decompose
from bigkecc.kecc.methods.request import Answer, Request
from bigkecc.reduce.forest import sets_to_labels
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import kernel
from bigkecc.runtime.progress import Progress, stopped
from bigkecc.structures.adjacency import Adjacency
from bigkecc.structures.max_queue import pop, queued

VERTEX_BYTES, ARC_BYTES = decomposition.VERTEX_BYTES, decomposition.ARC_BYTES


@kernel
def search_and_split(graph: Adjacency, scan: Scan, k: int, progress: Progress) -> int:
    groups = cuts = cut = 0
    for first in range(len(scan.group)):
        v = first
        while scan.group[v] == UNLISTED and not stopped(progress):
            groups += scan.attachment[v] < k
            scan.group[v], scan.piece[v] = groups - 1, cuts
            cut += scan.degree[v] - 2 * scan.attachment[v]
            attach_neighbours(graph, scan, v, k)
            if cut >= k:
                v = pop(scan.queue)
                continue
            cuts, cut = cuts + (cut > 0), 0
            # The queue holds the far ends of the cut. The last of them starts the next list.
            while queued(scan.queue):
                v = pop(scan.queue)
                scan.degree[v] -= scan.attachment[v]
                scan.attachment[v] = 0
    return cuts


KERNELS = [*pieces.KERNELS, decomposition, sets_to_labels, search_and_split]


def solve(graph: Adjacency, request: Request, job: Job) -> Answer:
    label, counts = decompose(graph, request.k, search_and_split, job)
    job.figures.update(counts)
    return Answer(label)
