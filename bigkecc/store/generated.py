"""Synthetic graphs, as users call for them."""

from collections.abc import Iterator
from typing import Any

from bigkecc.formats import id_columns
from bigkecc.formats.batch import EdgeBatch
from bigkecc.formats.generating.generate import generate_edges
from bigkecc.runtime.job import Job


def generate(
    kind: str,
    scale: int,
    *,
    edge_factor: int = 16,
    seed: int = 0,
    shuffle: bool = False,
    weighted: bool = False,
) -> Any:
    """Stream a graph on about 2^scale vertices as a `pyarrow.RecordBatchReader`.

    `kind` is rmat, random, powerlaw, ssca, planted, grid, geometric, knn, mesh or lfr. `shuffle`
    renames the vertices and reorders the rows. `weighted` adds a column `weight`, from 1 to 100.
    The rows depend on the arguments only.

    >>> import bigkecc
    >>> bigkecc.from_edges(bigkecc.generate("grid", scale=4))
    <Graph: 16 vertices, 24 edges>
    >>> bigkecc.generate("mesh", scale=6, shuffle=True, weighted=True).schema.names
    ['source', 'target', 'weight']
    """
    import pyarrow as pa

    source = generate_edges(kind, scale, edge_factor, seed, shuffle, weighted)
    names = ["source", "target", "weight"][: 2 + source.weighted]
    schema = pa.schema([(name, pa.int64()) for name in names])

    def batches() -> Iterator[Any]:
        # The reader may be drawn from anywhere, so it cannot be part of the caller's job.
        for batch in source.batches(Job()):
            assert isinstance(batch, EdgeBatch)
            columns = [batch.source, batch.target, batch.capacity][: len(names)]
            yield pa.RecordBatch.from_arrays(list(map(id_columns.to_arrow, columns)), schema=schema)

    return pa.RecordBatchReader.from_batches(schema, batches())
