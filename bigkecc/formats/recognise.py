"""Tell a format by its content, and hand the stream to that format's reader."""

from bigkecc.formats.arrow_files import open_ipc, open_parquet
from bigkecc.formats.batch import EdgeSource
from bigkecc.formats.options import ReadOptions
from bigkecc.formats.stream import Stream, as_utf8
from bigkecc.formats.text import open_text


def open_stream(stream: Stream, options: ReadOptions) -> EdgeSource:
    """The edges of one decompressed stream. Its first note says what it was taken to be."""
    if stream.peek(4) == b"PAR1":
        return open_parquet(stream, options)
    if stream.peek(6) == b"ARROW1":
        return open_ipc(stream, options)
    return open_text(as_utf8(stream, options.encoding)[0], options)
