"""Sizes of units of work. Tests shrink them, so that small graphs take the paths of huge ones."""

import dataclasses
import json
import os


@dataclasses.dataclass(frozen=True)
class Limits:
    """Upper bounds; the memory budget may lower those that do not shape a store."""

    part_arcs: int = 1 << 18
    """Arcs in a part of a new store, before repeats collapse. A longer list is a part by itself."""
    part_vertices: int = 1 << 15
    """Vertices in a part of a new store. The first regions of the default method are parts."""
    checksum_bytes: int = 1 << 21
    """Bytes under one checksum, in arrays that are not cut into parts."""
    bucket_arcs: int = 1 << 26
    """Arcs that conversion distributes or sorts at a time."""
    batch_rows: int = 1 << 18
    """Rows in a batch that is numbered, spilled or written."""
    resident_bytes: int = 1 << 62
    """Adjacency bytes that may stay mapped."""
    search_vertices: int = 1 << 31
    """Vertices that one flow may visit."""
    contracted_edges: int = 1 << 30
    """Edges between supervertices that may be held in memory."""
    dependants: int = 1 << 31
    """Vertices on the paths of flows that are remembered."""
    checkpoint_seconds: float = 20.0
    """The least work between two checkpoints. With 0, one is due at every chance."""


def current_limits() -> Limits:
    """The defaults, overridden by the JSON object in `BIGKECC_LIMITS`."""
    return Limits(**json.loads(os.environ.get("BIGKECC_LIMITS") or "{}"))
