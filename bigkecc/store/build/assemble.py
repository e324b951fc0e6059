"""Last phase: join the encoded buckets into the store's arrays and write its metadata."""

from typing import Any

import numpy as np

from bigkecc.runtime.job import Job
from bigkecc.store.build.plan import Plan
from bigkecc.store.build.spill import SpillReader
from bigkecc.store.group_writer import GroupWriter
from bigkecc.store.store import FIRST_ARC, GRAPH, PART_COLUMNS
from bigkecc.structures.codec import PADDING


def assemble(plan: Plan, writer: GroupWriter, job: Job) -> None:
    position = np.zeros(3, np.int64)  # vertex, byte and arc, as in the columns of `parts`
    both_ways = 0
    with (
        writer.array("adjacency", np.uint8, checksums=False) as adjacency,
        writer.array("offsets", np.int64) as offsets,
        writer.array("parts", np.int64, PART_COLUMNS) as parts,
    ):
        offsets.append(position[:1])
        for bucket in plan.buckets:
            with SpillReader(plan.file("lists", bucket)) as lists:
                data, ends = lists.read(0, np.uint8), lists.read(1, np.int64)
                rows = lists.read(2, np.int64).reshape(-1, PART_COLUMNS)
                arcs, named_twice = lists.read(3, np.int64).tolist()
            adjacency.append(data)
            offsets.append(ends + position[1])
            rows[:, : FIRST_ARC + 1] += position
            parts.append(rows)
            position += len(ends), len(data), arcs
            both_ways += named_twice
            job.advance(plan.bucket_arcs(bucket))
        adjacency.append(np.zeros(PADDING, np.uint8))
        parts.append(np.array([[*position, 0, 0, 0]]))
    writer.finish(GRAPH, _attributes(plan, int(position[2]), both_ways))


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
