"""Fifth phase: join the encoded buckets into the store's arrays and write its metadata."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from bigkecc.runtime.job import Job
from bigkecc.store.build.encode import Encoded
from bigkecc.store.build.plan import Plan
from bigkecc.store.build.spill import SpillReader
from bigkecc.store.group_writer import GroupWriter
from bigkecc.store.store import FIRST_ARC, GRAPH, PART_COLUMNS
from bigkecc.structures.codec import PADDING


def write_lists(pieces: Iterable[Encoded], writer: GroupWriter) -> int:
    """Write the arrays that hold the edges; give the number of arcs."""
    position = np.zeros(3, np.int64)  # vertex, byte and arc, as in the columns of `parts`
    with (
        writer.array("adjacency", np.uint8, checksums=False) as adjacency,
        writer.array("offsets", np.int64) as offsets,
        writer.array("parts", np.int64, PART_COLUMNS) as parts,
    ):
        offsets.append(position[:1])
        for data, ends, rows, arcs in pieces:
            adjacency.append(data)
            offsets.append(ends + position[1])
            rows[:, : FIRST_ARC + 1] += position
            parts.append(rows)
            position += len(ends), len(data), arcs
        adjacency.append(np.zeros(PADDING, np.uint8))
        parts.append(np.array([[*position, 0, 0, 0]]))
    return int(position[FIRST_ARC])


def assemble(plan: Plan, writer: GroupWriter, job: Job) -> None:
    both_ways = 0

    def read(bucket: int) -> Encoded:
        nonlocal both_ways
        job.advance(plan.bucket_arcs(bucket))
        with SpillReader(plan.file("lists", bucket)) as lists:
            arcs, named_twice = lists.read(3, np.int64).tolist()
            both_ways += named_twice
            rows = lists.read(2, np.int64).reshape(-1, PART_COLUMNS)
            return Encoded(lists.read(0, np.uint8), lists.read(1, np.int64), rows, arcs)

    arcs = write_lists(map(read, plan.buckets), writer)
    writer.finish(GRAPH, _attributes(plan, arcs, both_ways))


def _attributes(plan: Plan, arcs: int, both_ways: int) -> dict[str, Any]:
    attributes, source = dict(plan.attributes), dict(plan.attributes["source"])
    distinct = arcs // 2 if plan.mirrored else arcs
    source["duplicates"] = sum(plan.rows_per_file) - distinct
    source["listed_both_ways"] = both_ways // 2
    if plan.weighted and not attributes["directed"] and both_ways > 0.9 * arcs:
        source["notes"] = [
            *source["notes"],
            "the input seems to list each edge in both directions, and both rows were counted; "
            "if they stand for one edge, every capacity is twice too large",
        ]
    edges = arcs if attributes["directed"] else arcs // 2
    return attributes | {"vertices": plan.vertices, "edges": edges, "source": source}
