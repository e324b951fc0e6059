"""What the tests of readers share: a source's whole content as plain Python values."""

import dataclasses

import numpy as np

from bigkecc.formats.batch import VertexBatch
from bigkecc.formats.options import ReadOptions
from bigkecc.formats.read import read_edges
from bigkecc.runtime.job import start_job
from bigkecc.runtime.progress import DONE


@dataclasses.dataclass
class Content:
    """Ids are text, as an integer and its decimal form are the same id."""

    source: object
    rows: list
    declared: list
    advanced: int = 0

    @property
    def notes(self):
        return "\n".join(self.source.notes)

    @property
    def counts(self):
        vertices = {*self.declared, *(end for row in self.rows for end in row[:2])}
        return len(vertices), len({frozenset(row[:2]) for row in self.rows if row[0] != row[1]})


def texts(column):
    if isinstance(column, np.ndarray):
        assert column.dtype in (np.int64, np.uint64) and column.flags.c_contiguous
        return list(map(str, column.tolist()))
    column.validate(full=True)
    assert str(column.type) == "large_string" and column.null_count == 0
    return column.to_pylist()


def drain(source):
    content = Content(source, [], [])
    with start_job() as job:
        job.prepare(*source.kernels)
        # All batches are drawn first, which would show a buffer that is used twice.
        for batch in list(source.batches(job)):
            if isinstance(batch, VertexBatch):
                content.declared += texts(batch.ids)
                continue
            assert (batch.capacity is not None) == source.weighted
            weights = [batch.capacity.tolist()] if source.weighted else []
            content.rows += zip(texts(batch.source), texts(batch.target), *weights, strict=True)
        content.advanced = int(job.progress[DONE])
    assert source.total in (None, content.advanced)
    return content


def read(*paths, **options):
    return drain(read_edges(paths, ReadOptions(**options)))


def rows_of(text):
    """Expected rows, written like "1-2 2-3"."""
    return [tuple(row.split("-")) for row in text.split()]
