"""The k-classes for all k as a dendrogram, in the two forms that other tools read.

A class that holds together up to k stands at the height `top - k`, where `top` is the largest
connectivity of any pair. Vertices stand at height 0.
"""

import re

import numpy as np

from bigkecc.cuttree.shape import link_runs
from bigkecc.runtime.arrays import Array
from bigkecc.runtime.job import Job
from bigkecc.store.nesting import Nesting

_PLAIN_LABEL = re.compile(r"[A-Za-z0-9.+-]+")


def linkage_matrix(nesting: Nesting, job: Job) -> Array:
    gaps, size = nesting.gaps, nesting.ids.count
    job.memory.require(72 * size, "the linkage matrix")
    descending, rows = np.argsort(-gaps, kind="stable"), np.empty((len(gaps), 4))
    cluster = nesting.ids.places(job)[nesting.order()].astype(np.int64)
    job.call(link_runs, descending, cluster, np.arange(size), rows.reshape(-1))
    rows[:, 2] = nesting.units.report(gaps.max(initial=0) - gaps[descending])
    return rows


def _label(vertex: object) -> str:
    text = str(vertex)
    return text if _PLAIN_LABEL.fullmatch(text) else "'" + text.replace("'", "''") + "'"


def _classes_ending(gaps: list[int]) -> list[list[int]]:
    """For each place, the k of each class that ends there, from the innermost out."""
    ending, begun = [], list[int]()
    for gap in [*gaps, -1]:
        ended = []
        while begun and begun[-1] > gap:
            ended.append(begun.pop())
        if not begun or begun[-1] < gap:
            begun.append(gap)
        ending.append(ended)
    return ending


def newick_text(nesting: Nesting, job: Job) -> str:
    job.memory.require(400 * nesting.ids.count, "the Newick text")
    gaps, report = nesting.gaps.tolist(), nesting.units.report
    starting, top = _classes_ending(gaps[::-1])[::-1], max(gaps, default=0)
    vertices = nesting.ids.values(nesting.order()).tolist()
    pieces, around = [], list[int]()
    for vertex, started, ended in zip(vertices, starting, _classes_ending(gaps), strict=False):
        around += started[::-1]
        text, k = "(" * len(started) + _label(vertex), top
        for _ in ended:
            text += f":{report(k - around[-1])}){report(around[-1])}"
            k = around.pop()
        pieces.append(text + (f":{report(k - around[-1])}" if around else ""))
        if not len(pieces) % 4096:
            job.checkpoint()
    return ",".join(pieces) + ";"
