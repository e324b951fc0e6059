"""A small graph on which the k-core and the kECCs differ."""

import itertools
from typing import Unpack

from bigkecc.runtime.job import JobOptions
from bigkecc.store.graph import Graph, from_edges


def demo(**options: Unpack[JobOptions]) -> Graph:
    """A graph of 16 vertices whose 3-core, 3-classes, 3-ECCs and 3-VCCs all differ.

    The cliques 1-4 and 4-7 share a vertex. The clique 8-11 is tied to them by two edges and by a
    path through 12, and the clique 13-16 by two edges only.

    >>> import bigkecc
    >>> graph = bigkecc.demo()
    >>> bigkecc.k_core(graph, 3).sizes, bigkecc.kecc(graph, 3).sizes
    (array([15]), array([7, 4, 4]))
    """
    cliques = [range(1, 5), range(4, 8), range(8, 12), range(13, 17)]
    ties = [(5, 8), (6, 9), (7, 12), (12, 10), (1, 13), (2, 14)]
    inside = [pair for clique in cliques for pair in itertools.combinations(clique, 2)]
    return from_edges(inside + ties, **options)
