"""Write GraphML and GEXF, for Gephi and Cytoscape, a batch at a time. Both keep the ids."""

import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple
from xml.sax.saxutils import quoteattr

from bigkecc.formats import id_columns
from bigkecc.formats.batch import IdColumn
from bigkecc.formats.writing.output import open_output
from bigkecc.formats.writing.tables import TEXT_WORKING_BYTES
from bigkecc.runtime.errors import InputError
from bigkecc.runtime.files import PathLike
from bigkecc.runtime.job import Job

_STEP = 1 << 10
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


class Traits(NamedTuple):
    directed: bool
    weight: str | None
    """The type of the edges' weights, if they have any: long or double."""
    components: bool
    """Whether the last column of vertices and of edges is their component."""


class _Layout(NamedTuple):
    """The text of a file. `vertex` and `edge` are templates of a row's number and its columns."""

    start: str
    vertex: str
    between: str
    edge: str
    end: str


def _graphml(traits: Traits) -> _Layout:
    def key(name: str, owner: str, kind: str) -> str:
        return f'<key id="{owner}_{name}" for="{owner}" attr.name="{name}" attr.type="{kind}"/>\n'

    start = '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
    vertex, edge = "<node id={1}>", "<edge source={1} target={2}>"
    if traits.weight:
        start += key("weight", "edge", traits.weight)
        edge += '<data key="edge_weight">{3}</data>'
    if traits.components:
        start += key("component", "node", "int") + key("component", "edge", "int")
        vertex += '<data key="node_component">{2}</data>'
        edge += f'<data key="edge_component">{{{3 + bool(traits.weight)}}}</data>'
    start += f'<graph edgedefault="{"" if traits.directed else "un"}directed">\n'
    return _Layout(start, vertex + "</node>\n", "", edge + "</edge>\n", "</graph>\n</graphml>\n")


def _gexf(traits: Traits) -> _Layout:
    start = '<gexf xmlns="http://www.gexf.net/1.2draft" version="1.2">\n'
    start += f'<graph defaultedgetype="{"" if traits.directed else "un"}directed">\n'
    vertex = "<node id={1} label={1}>"
    edge = '<edge id="{0}" source={1} target={2}' + (' weight="{3}">' if traits.weight else ">")
    if traits.components:
        for owner in ("node", "edge"):
            attribute = '<attribute id="component" title="component" type="integer"/>'
            start += f'<attributes class="{owner}">{attribute}</attributes>\n'
        value = '<attvalues><attvalue for="component" value="{%d}"/></attvalues>'
        vertex, edge = vertex + value % 2, edge + value % (3 + bool(traits.weight))
    between, end = "</nodes>\n<edges>\n", "</edges>\n</graph>\n</gexf>\n"
    return _Layout(start + "<nodes>\n", vertex + "</node>\n", between, edge + "</edge>\n", end)


LAYOUTS = {"graphml": _graphml, "gexf": _gexf}


def _quoted(id_: int | str, path: PathLike) -> str:
    if isinstance(id_, int):
        return f'"{id_}"'
    if _NOT_IN_XML.search(id_):
        raise InputError(
            f"{path}: XML cannot hold the control character in the id {id_!r:.60}; "
            "write .csv or .parquet instead"
        )
    return quoteattr(id_)


def write_xml(
    path: PathLike,
    kind: str,
    traits: Traits,
    vertices: Iterable[Sequence[IdColumn]],
    edges: Iterable[Sequence[IdColumn]],
    job: Job,
) -> int:
    """Write batches of (id[, component]) and (source, target[, weight][, component]).

    Gives the number of edges.
    """
    layout, numbers = LAYOUTS[kind](traits), itertools.count()

    def lines(template: str, batches: Iterable[Sequence[IdColumn]], ids: int) -> Iterator[str]:
        for batch in batches:
            for at in range(0, len(batch[0]), _STEP):
                cells = [id_columns.to_numpy(column[at : at + _STEP]).tolist() for column in batch]
                cells[:ids] = ([_quoted(id_, path) for id_ in column] for column in cells[:ids])
                rows = zip(*cells, strict=True)
                yield "".join(template.format(ids > 1 and next(numbers), *row) for row in rows)
                job.checkpoint()

    with job.memory.reserve(TEXT_WORKING_BYTES, "writing XML"), open_output(path) as sink:
        for text in itertools.chain(
            ['<?xml version="1.0" encoding="UTF-8"?>\n', layout.start],
            lines(layout.vertex, vertices, 1),
            [layout.between],
            lines(layout.edge, edges, 2),
            [layout.end],
        ):
            sink.write(text.encode())
    return next(numbers)
