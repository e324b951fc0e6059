"""Tables as other programs take them: an Arrow stream, and HTML for a notebook."""

import html
import itertools
from collections.abc import Iterator, Sequence
from typing import Any

from bigkecc.formats import id_columns
from bigkecc.formats.batch import IdColumn
from bigkecc.runtime.job import start_job
from bigkecc.store.results import Table

_ROWS_SHOWN = 10
_LONGEST_CELL = 80


def arrow_stream(names: Sequence[str], batches: Iterator[list[IdColumn]]) -> Any:
    """A `pyarrow.RecordBatchReader` over at least one batch. Only the first is drawn now."""
    import pyarrow as pa

    records = (
        pa.RecordBatch.from_arrays(list(map(id_columns.to_arrow, batch)), list(names))
        for batch in batches
    )
    first = next(records)
    filled = (record for record in itertools.chain([first], records) if record.num_rows)
    return pa.RecordBatchReader.from_batches(first.schema, filled)


def html_view(table: Table) -> str:
    """The table's `repr`, and its first rows."""

    def row(tag: str, values: Sequence[Any]) -> str:
        texts = (str(value) for value in values)
        cut = (text[:_LONGEST_CELL] + "…" * (len(text) > _LONGEST_CELL) for text in texts)
        return f"<tr>{''.join(f'<{tag}>{html.escape(text)}</{tag}>' for text in cut)}</tr>"

    with start_job() as job:
        rows = table._first_rows(_ROWS_SHOWN, job)
    more = row("td", ["…"] * len(table._names)) * (table._row_count() > len(rows))
    return (
        f"<p>{html.escape(repr(table)[1:-1])}</p>"
        f"<table><thead>{row('th', table._names)}</thead>"
        f"<tbody>{''.join(row('td', each) for each in rows)}{more}</tbody></table>"
    )
