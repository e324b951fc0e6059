"""Divide files among readers, and join what the readers of one file's slices found.

Plain UTF-8 edge lists are cut at line breaks, and Parquet between row groups. Any other file is
read whole.
"""

import dataclasses
import os
from typing import NamedTuple

from bigkecc.formats.batch import Filtered
from bigkecc.formats.options import ReadOptions
from bigkecc.formats.read import Extent, Findings, peek_file
from bigkecc.formats.text.rows import tally_notes
from bigkecc.runtime.errors import InputError


class Portion(NamedTuple):
    """One slice of a file, or consecutive whole files."""

    extents: list[Extent]
    size: int


def _can_cut(file: str, options: ReadOptions) -> bool:
    try:
        first = peek_file(file, options)
    except InputError:
        return False  # its reader reports that, after any fault in an earlier file
    return first is not None and first.narrow is not None


def divide(files: list[str], options: ReadOptions, readers: int, least: int) -> list[Portion]:
    """Portions of regular files, in order, of about equal size but no smaller than `least`.

    They are few, because most ids come up in each, and must then be merged.
    """
    sizes = [os.path.getsize(file) for file in files]
    count = readers if 1 in (readers, len(files)) else 2 * readers
    target = max(least, -(-sum(sizes) // count))
    portions: list[Portion] = []
    for file, size in zip(files, sizes, strict=True):
        last = portions[-1] if portions else None
        if size > target and _can_cut(file, options):
            slices = -(-size // target)
            portions += [
                Portion([Extent(file, at, slices)], size // slices) for at in range(slices)
            ]
        elif last and last.extents[0].slices == 1 and last.size + size <= target:
            last.extents.append(Extent(file))
            portions[-1] = last._replace(size=last.size + size)
        else:
            portions.append(Portion([Extent(file)], size))
    return portions


def join_slices(slices: list[Findings]) -> Findings:
    """What one reader of the whole file would have found."""
    # Slices agree on their notes, but for a table's note on its first bad row.
    noted = next((found for found in slices if found.skipped_rows), slices[0])
    tallies = [found.tally for found in slices if found.tally is not None]
    counts = zip(*(dataclasses.astuple(found.filtered) for found in slices), strict=True)
    return dataclasses.replace(
        noted,
        filtered=Filtered(*map(sum, counts)),
        notes=noted.notes + (tally_notes(tallies) if tallies else []),
        skipped_rows=sum(found.skipped_rows for found in slices),
        zero_weights=sum(found.zero_weights for found in slices),
        tally=None,
    )
