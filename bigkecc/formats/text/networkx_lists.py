"""NetworkX's edge lists, whose ids may be tuples and whose attributes are a dictionary.

`(0, 0) (0, 1) {'weight': 3}` is rewritten, line for line, as `"(0, 0)" "(0, 1)" "3"`. A list with
plain ids whose attributes are not asked for needs none of this.
"""

import dataclasses
import io
import re
from collections.abc import Callable

from bigkecc.formats.inputs.stream import Stream
from bigkecc.formats.options import ReadOptions, VertexListOptions
from bigkecc.formats.text.sample import first_line, line_blocks, split_fields
from bigkecc.runtime.errors import InputError

_TUPLE = rb'(\((?:[^()"]|\([^()"]*\))*\)|\[[^\[\]"]*\])'
_TUPLES = re.compile(rb"\s*" + _TUPLE + rb"([ ,;|]) *" + _TUPLE + rb"(?=\s*$|\2 *[-{\d])")
_DICTIONARY = re.compile(rb"""([ \t,;|\x01]) *("?)(\{\s*(?:['"].*)?\})\2\s*$""")
_STRING = rb"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_ITEM = re.compile(
    rb"(%b)\s*:\s*(?:(?:np|numpy)\.\w+\()?(%b|\{[^{}]*\}|\[[^\]]*\]|[^,})]*)" % (_STRING, _STRING)
)


class _Rewriter:
    def __init__(self, stream: Stream, rewrite: Callable[[bytes], bytes]) -> None:
        self._blocks, self._rewrite, self._ready = line_blocks(stream), rewrite, io.BytesIO()

    def readinto(self, view: memoryview) -> int:
        while not (count := self._ready.readinto(view)) and (lines := next(self._blocks, None)):
            self._ready = io.BytesIO(b"".join(self._rewrite(line) + b"\n" for line in lines))
        return count


def _attributes(match: re.Match[bytes]) -> dict[bytes, bytes]:
    text = match[3].replace(b'""', b'"') if match[2] else match[3]
    return {key[1:-1]: value.strip().strip(b"'\"") for key, value in _ITEM.findall(text)}


def _weight_key(stream: Stream, weight: str | int) -> str:
    head = stream.peek(1 << 20)
    keys = ["weight", "capacity"] if weight == "native" or isinstance(weight, int) else [weight]
    for key in keys:
        if re.search(rb"['\"]%b['\"]+\s*:" % re.escape(key.encode()), head):
            return key
    raise InputError(
        f"{stream.name}: none of the first edges has the attribute {keys[0]!r}; "
        "give --weight the name of another, or leave it out"
    )


def as_plain_rows(stream: Stream, options: ReadOptions) -> tuple[Stream, ReadOptions, list[str]]:
    """The text as delimited rows, the options that read those, and notes."""
    if isinstance(options, VertexListOptions):
        return stream, options, []
    first = first_line(stream, b"#%")[0][: 1 << 12]
    tuples, dictionary = _TUPLES.match(first), _DICTIONARY.search(first)
    if tuples and not re.search(b"[ ,]", tuples[1]):
        tuples = None
    asked = dictionary and (options.weight is not None or options.conditions)
    mark = tuples[2] if tuples else dictionary[1] if dictionary else b""
    # Between commas, a dictionary's own commas would count as delimiters.
    if not (tuples or asked or mark == b",") or options.header:
        return stream, options, []
    if options.delimiter not in (None, mark.decode(), " " if mark == b"\t" else None):
        return stream, options, []
    keys: list[tuple[bytes, bytes]] = []
    notes = ["each tuple was read as one id"] if tuples else []

    def rewrite(line: bytes) -> bytes:
        if tuples and (ids := _TUPLES.match(line)):
            line = b'"%b"%b"%b"%b' % (ids[1], mark, ids[3], line[ids.end() :])
        if not (found := _DICTIONARY.search(line)):
            return line
        values = _attributes(found) if keys else {}
        cells = (values.get(key, default).replace(b'"', b'""') for key, default in keys)
        return mark.join([line[: found.start()], *(b'"%b"' % cell for cell in cells)])

    width = len(split_fields(rewrite(first), mark.decode()))
    weight, where = options.weight, []
    if dictionary and weight is not None and (isinstance(weight, str) or weight > width):
        key = _weight_key(stream, weight)
        keys.append((key.encode(), b"1"))
        weight = width + 1
        notes.append(f"read the attribute {key!r} as weights, which are 1 where an edge lacks it")
    for condition in options.conditions:
        if dictionary and isinstance(condition.column, str):
            keys.append((condition.column.encode(), b""))
            condition = condition._replace(column=width + len(keys))
        where.append(condition)
    plain = dataclasses.replace(
        options, delimiter=mark.decode(), header=False, weight=weight, where=where
    )
    return Stream(stream.name, _Rewriter(stream, rewrite)), plain, notes
