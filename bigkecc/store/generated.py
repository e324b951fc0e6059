"""Synthetic graphs, as users call for them."""

from collections.abc import Iterator
from typing import Any

from bigkecc.formats import id_columns
from bigkecc.formats.batch import EdgeBatch
from bigkecc.formats.generating.generate import generate_edges
from bigkecc.runtime.job import Job


def generate(kind: str, scale: int, *, edge_factor: int = 16, seed: int = 0) -> Any:
    """Stream a graph on about 2^scale vertices as a `pyarrow.RecordBatchReader`.

    `kind` is rmat, random, powerlaw, ssca, planted or grid. The rows depend on the arguments only.

    >>> import bigkecc
    >>> bigkecc.from_edges(bigkecc.generate("grid", scale=4))
    <Graph: 16 vertices, 24 edges>
    """
    import pyarrow as pa

    source = generate_edges(kind, scale, edge_factor, seed)
    schema = pa.schema([("source", pa.int64()), ("target", pa.int64())])

    def batches() -> Iterator[Any]:
        # The reader may be drawn from anywhere, so it cannot be part of the caller's job.
        for batch in source.batches(Job()):
            assert isinstance(batch, EdgeBatch)
            ends = [id_columns.to_arrow(batch.source), id_columns.to_arrow(batch.target)]
            yield pa.RecordBatch.from_arrays(ends, schema=schema)

    return pa.RecordBatchReader.from_batches(schema, batches())
