"""The table that sets the kECCs beside the k-core, for each k."""

import numpy as np

from bigkecc.runtime.arrays import Array, Int64Array
from bigkecc.runtime.kernel import kernel

LEVEL_COLUMNS = (
    "k",
    "components",
    "vertices",
    "largest",
    "core_pieces",
    "core_vertices",
    "core_largest",
)

_EVERY_K_UP_TO, _BATCH = 100_000, 1 << 18


@kernel
def count_runs(gaps: Int64Array, ks: Int64Array, stack: Int64Array, table: Int64Array) -> None:
    """For each k, a row of `table`: the runs of gaps of at least k, their vertices, the longest.

    `ks` rises and holds every positive gap. A run exists from its least gap down to just above
    the larger gap beside it, so it is entered as a difference, and the rows are summed afterwards.
    """
    depth = 0  # `stack` holds pairs: the row of an open run's least gap, and where the run starts
    for at in range(len(gaps) + 1):
        gap, start = gaps[at] if at < len(gaps) else 0, at
        if depth and ks[stack[2 * depth - 2]] == gap:
            continue
        row, high = -1, len(ks)
        while high - row > 1:
            middle = (row + high) >> 1
            row, high = (middle, high) if ks[middle] <= gap else (row, middle)
        while depth and stack[2 * depth - 2] > row:
            depth -= 1
            top, start = stack[2 * depth], stack[2 * depth + 1]
            below, size = max(row, stack[2 * depth - 2] if depth else -1), at - start + 1
            table[3 * top] += 1
            table[3 * top + 1] += size
            table[3 * top + 2] = max(table[3 * top + 2], size)
            if below >= 0:
                table[3 * below] -= 1
                table[3 * below + 1] -= size
        if row >= 0 and (depth == 0 or stack[2 * depth - 2] < row):
            stack[2 * depth], stack[2 * depth + 1] = row, start
            depth += 1


def level_table(gaps: Int64Array, cores: Int64Array, core_figures: Array, every_k: bool) -> Array:
    """A row of `LEVEL_COLUMNS` for every k, or else for each k after which something changes.

    `gaps` are those of the kECCs' `Nesting`. The others are by shell.
    """
    highest = int(cores.max(initial=0))
    if every_k and highest <= _EVERY_K_UP_TO:
        ks = np.arange(1, highest + 1)
    else:
        found = (np.unique(gaps[at : at + _BATCH]) for at in range(0, len(gaps), _BATCH))
        ks = np.unique(np.concatenate([cores, *found]))
        ks = ks[ks > 0]
    runs = np.zeros((len(ks), 3), np.int64)
    count_runs(gaps, ks, np.empty(2 * len(ks), np.int64), runs.reshape(-1))
    totals = np.cumsum(runs[::-1, :2], axis=0)[::-1]
    largest = np.maximum.accumulate(runs[::-1, 2])[::-1]
    shell = np.searchsorted(-cores, -ks, "right") - 1
    return np.column_stack([ks, totals, largest, core_figures[shell]])
