"""What a check of a result says."""

import dataclasses

import numpy as np

from bigkecc.runtime.arrays import Array


def _no_vertices() -> Array:
    return np.empty(0, np.int64)


def _no_edges() -> Array:
    return np.empty((0, 2), np.int64)


@dataclasses.dataclass(frozen=True, eq=False)
class Verdict:
    """True if a result is right; otherwise it holds the first fault found, in the graph's ids.

    >>> import bigkecc
    >>> graph = bigkecc.from_edges([(1, 2), (2, 3), (3, 1), (3, 4)])
    >>> verdict = bigkecc.check(graph, [{1, 2, 3, 4}], k=2)
    >>> bool(verdict), verdict.vertices.tolist(), verdict.edges.tolist()
    (False, [4], [[4, 3]])
    """

    ok: bool
    message: str
    vertices: Array = dataclasses.field(default_factory=_no_vertices)
    """One side of the offending cut, or the set that was missed."""
    edges: Array = dataclasses.field(default_factory=_no_edges)
    """The offending cut, one pair of ids a row."""
    separator: Array = dataclasses.field(default_factory=_no_vertices)
    """The offending vertex cut, in a check of k-VCCs."""

    def __bool__(self) -> bool:
        return self.ok
