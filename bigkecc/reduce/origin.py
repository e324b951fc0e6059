"""The map from a reduced graph back to the edges that it contracted."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from bigkecc.formats.batch import IdColumn
from bigkecc.runtime.errors import InputError
from bigkecc.runtime.job import Job
from bigkecc.store.graph import Graph, store_of
from bigkecc.store.ids import take_ids
from bigkecc.store.results import ColumnTable, Table
from bigkecc.store.store import Store


class _ContractedEdges(Table):
    _names = ("source", "target", "chain", "original_source", "original_target", "weight")

    def __init__(self, store: Store) -> None:
        self._store, self._ids = store, store.ids

    def _row_count(self) -> int:
        return len(self._store.group["chain_capacities"].unchecked)

    def __reduce__(self) -> tuple[Any, ...]:
        """As plain columns, which need no store."""
        arrays = [column.combine_chunks() for column in self.to_arrow().columns]
        columns = [each if "string" in str(each.type) else np.array(each) for each in arrays]
        return ColumnTable(self._ids, self._names, columns).__reduce__()

    def __repr__(self) -> str:
        return f"<Table: contracted edges, as {', '.join(self._names)}>"

    def _batches(self, job: Job) -> Iterator[list[IdColumn]]:
        group = self._store.group
        offsets, capacities = group["chain_offsets"].check(), group["chain_capacities"].check()
        for rows in self._slices(job):
            places = rows.start + np.flatnonzero(capacities[rows])
            chain = np.searchsorted(offsets, places, "right") - 1
            picks = (offsets[chain], offsets[chain + 1] - 1, places, places + 1)
            ids = [take_ids(group, "chain_id", pick) for pick in picks]
            yield [*ids[:2], chain, *ids[2:], self._store.units.report(capacities[places])]
            for name in group.arrays:
                if name.startswith("chain_"):
                    group[name].release()


def contracted_edges(graph: Graph) -> Table:
    """The edges that `reduce_graph(degree2=True)` replaced, a row each, in order along their chain.

    `source` and `target` are the reduced graph's edge, and are equal for a cycle. Any capacity
    that its chains do not account for belongs to an edge that the original graph has too.

    >>> import bigkecc
    >>> table = bigkecc.contracted_edges(bigkecc.reduce_graph(bigkecc.demo(), degree2=True))
    >>> [tuple(row.values()) for row in table.to_arrow().to_pylist()]
    [(7, 10, 0, 7, 12, 1), (7, 10, 0, 12, 10, 1)]
    """
    store = store_of(graph)
    if "chain_offsets" not in store.group.arrays:
        raise InputError(
            f"{store.path} has no contracted edges; it was not made by `reduce --degree2`"
        )
    return _ContractedEdges(store)
