"""From numbered vertices to the plan: how the pairs fall into runs, and the parts into buckets."""

import copy
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bigkecc.runtime import files
from bigkecc.runtime.job import Job
from bigkecc.store.build.intake import Share
from bigkecc.store.build.numbering import Numbering
from bigkecc.store.build.plan import Hands, Plan, choose_unit, group_sizes
from bigkecc.store.group_writer import GroupWriter


class Facts(NamedTuple):
    """What is known once the input has been read."""

    fingerprint: str | None
    mirrored: bool
    attributes: dict[str, Any]
    shares: list[Share]

    @property
    def rows_per_file(self) -> list[int]:
        return [rows for share in self.shares for rows in share.rows_per_file]


def spill_per_row(directed: bool, weighted: bool) -> int:
    """The bytes of a row's arcs."""
    return (1 if directed else 2) * (16 if weighted else 8)


def require_room(facts: Facts, vertices: int, spill: Path, writer: GroupWriter) -> None:
    """Refuse now if the disk will not hold the later phases."""
    rows, weighted = sum(facts.rows_per_file), facts.attributes["weighted"]
    # The pairs, which are on the disk already, go as the arcs come.
    growth = spill_per_row(facts.attributes["directed"], weighted) - spill_per_row(True, weighted)
    numbers = 4 * vertices * len(facts.shares)
    files.require_disk(spill, rows * (growth + 2) + 8 * vertices + numbers, "conversion")
    files.require_disk(writer.draft, 2 * rows + 16 * vertices, "the store")


def make_plan(
    facts: Facts, numbering: Numbering, spill: Path, writer: GroupWriter, hands: Hands, job: Job
) -> Plan:
    attributes, rows_per_file = copy.deepcopy(facts.attributes), facts.rows_per_file
    if numbering.mixed_signs:
        note = "ids are kept as text: some are negative and some are 2^63 or more"
        attributes["source"]["notes"].append(note)
    weighted, vertices = attributes["weighted"], numbering.part_starts[-1]
    unit = choose_unit(2 * sum(rows_per_file), vertices, weighted, hands, job)
    share_starts, run_starts = [0], []
    for share in facts.shares:
        *starts, end = (share_starts[-1] + at for at in group_sizes(share.rows_per_file, unit // 2))
        run_starts += starts
        share_starts.append(end)
    # A vertex takes about as much memory in a bucket as two arcs do.
    part_sizes = np.array(numbering.part_arcs, np.int64) + 2 * np.diff(numbering.part_starts)
    return Plan(
        fingerprint=facts.fingerprint,
        spill=str(spill),
        weighted=weighted,
        mirrored=facts.mirrored,
        rows_per_file=rows_per_file,
        shares=[share.directory for share in facts.shares],
        share_starts=share_starts,
        part_starts=numbering.part_starts,
        part_arcs=numbering.part_arcs,
        unit_arcs=unit,
        run_starts=[*run_starts, len(rows_per_file)],
        bucket_starts=group_sizes(part_sizes.tolist(), unit),
        arrays=dict(writer.entries),
        attributes=attributes,
    )
