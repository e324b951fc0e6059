"""What the later phases of a conversion need to know, saved so that any process can do a task."""

import bisect
import dataclasses
import json
from pathlib import Path
from typing import Any, NamedTuple

from bigkecc.runtime.files import atomic_file
from bigkecc.runtime.job import Job
from bigkecc.store.build.spill import is_whole

_LEAST_UNIT = 1 << 18
_USUAL_UNIT = 1 << 22
_UNITS = 128
_DURABLE_ROWS = 1 << 28


@dataclasses.dataclass
class Plan:
    """Pair files are distributed in *runs*; parts are sorted and encoded in *buckets*.

    The input was read in *shares*, each with provisional numbers of its own. A run lies in one.
    """

    fingerprint: str | None
    spill: str
    weighted: bool
    mirrored: bool
    """Each row gives an arc in both directions."""
    rows_per_file: list[int]
    shares: list[str]
    """The directory of each share's pair files, below `spill`."""
    share_starts: list[int]
    """The first pair file of each share, then the end."""
    part_starts: list[int]
    part_arcs: list[int]
    unit_arcs: int
    """The most arcs in a run or a bucket, unless it is one file or one part."""
    run_starts: list[int]
    bucket_starts: list[int]
    arrays: dict[str, Any]
    """The header's entries for the arrays that are already written."""
    attributes: dict[str, Any]

    @property
    def vertices(self) -> int:
        return self.part_starts[-1]

    @property
    def durable(self) -> bool:
        """Whether finished work is synced, so that even a power cut does not undo it.

        The spill of a small conversion is gone before it would reach the disk, and takes less time
        to make again than is worth insuring. Its checksums show any damage.
        """
        return self.fingerprint is not None and sum(self.rows_per_file) >= _DURABLE_ROWS

    @property
    def runs(self) -> range:
        return range(len(self.run_starts) - 1)

    @property
    def buckets(self) -> range:
        return range(len(self.bucket_starts) - 1)

    def file(self, name: str, index: int = 0) -> Path:
        return Path(self.spill) / f"{name}-{index}"

    def runs_to_do(self) -> range:
        """The arcs go once every bucket is encoded, so their absence alone says nothing."""
        done = all(is_whole(self.file("lists", bucket)) for bucket in self.buckets)
        return range(0) if done else self.runs

    def share_of(self, run: int) -> int:
        return bisect.bisect_right(self.share_starts, self.run_starts[run]) - 1

    def pair_files(self, run: int) -> list[Path]:
        share = self.share_of(run)
        directory, first = Path(self.spill, self.shares[share]), self.share_starts[share]
        return [pairs_file(directory, at - first) for at in range(*self.run_starts[run : run + 2])]

    def run_rows(self, run: int) -> list[int]:
        return self.rows_per_file[self.run_starts[run] : self.run_starts[run + 1]]

    def bucket_arcs(self, bucket: int) -> int:
        return sum(self.part_arcs[self.bucket_starts[bucket] : self.bucket_starts[bucket + 1]])

    def bucket_parts(self, bucket: int) -> list[int]:
        """The first vertex of each part in a bucket, then the bucket's end."""
        return self.part_starts[self.bucket_starts[bucket] : self.bucket_starts[bucket + 1] + 1]

    def save(self, path: Path) -> None:
        with atomic_file(path) as draft:
            draft.write_text(json.dumps(vars(self)))

    @classmethod
    def load(cls, path: Path) -> "Plan | None":
        try:
            return cls(**json.loads(path.read_text()))
        except (OSError, ValueError, TypeError):
            return None


def pairs_file(directory: Path, index: int) -> Path:
    return directory / f"pairs-{index}"


def bytes_per_arc(weighted: bool) -> int:
    """The most memory that distributing or sorting takes for each arc of its unit."""
    return 33 if weighted else 17


class Hands(NamedTuple):
    """Who will distribute and encode."""

    free_bytes: int
    """In one job."""
    threads: int
    """In one job."""
    jobs: int = 1


def choose_unit(arcs: int, vertices: int, weighted: bool, hands: Hands, job: Job) -> int:
    """Small units stay in cache, but each bucket reads from each run, so there are only so many."""
    room = (hands.free_bytes - 4 * vertices) // hands.threads * 3 // 4
    wanted = max(arcs // _UNITS, min(arcs // (4 * hands.threads * hands.jobs), _USUAL_UNIT))
    unit = max(_LEAST_UNIT, min(wanted, room // bytes_per_arc(weighted)))
    return min(unit, job.limits.bucket_arcs)


def group_sizes(sizes: list[int], most: int) -> list[int]:
    """Where groups of consecutive sizes start, then the end. Only a group of one passes `most`."""
    starts, total = [], most + 1
    for index, size in enumerate(sizes):
        if total + size > most:
            starts.append(index)
            total = 0
        total += size
    return [*starts, len(sizes)]
