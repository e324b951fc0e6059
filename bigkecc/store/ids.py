"""Between the ids of the input and the vertex numbers that kernels use."""

import re
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from bigkecc.formats import id_columns
from bigkecc.formats.batch import IdColumn
from bigkecc.runtime.arrays import Array, Int32Array, for_kernel
from bigkecc.runtime.errors import UnknownVertexError
from bigkecc.runtime.job import Job
from bigkecc.store import id_search
from bigkecc.store.group import HUGE_PAGE, Group, MappedArray
from bigkecc.store.group_writer import GroupWriter

_DECIMAL = re.compile(r"0|-?[1-9][0-9]{0,19}")


def is_single(ids: Any) -> bool:
    """Whether an argument is one id, as opposed to a collection of them."""
    return isinstance(ids, str | bytes) or not hasattr(ids, "__len__") or _has_no_axes(ids)


def _has_no_axes(value: Any) -> bool:
    return getattr(value, "ndim", None) == 0 and hasattr(value, "item")


def plain_id(id_: Any) -> Any:
    """The Python value inside a NumPy or Arrow scalar, or an array of no dimensions."""
    if type(id_) is int or type(id_) is str:
        return id_
    id_ = id_.item() if _has_no_axes(id_) else id_.as_py() if hasattr(id_, "as_py") else id_
    return id_.decode(errors="replace") if isinstance(id_, bytes) else id_


def write_ids(writer: GroupWriter, stem: str, kind: str, pieces: Iterable[IdColumn]) -> None:
    """Save ids as the array `<stem>s`; strings as its bytes, with `<stem>_offsets` into them."""
    if kind != "string":
        writer.write_pieces(f"{stem}s", kind, pieces)
        return
    with (
        writer.array(f"{stem}s", np.uint8) as text,
        writer.array(f"{stem}_offsets", np.int64) as offsets,
    ):
        offsets.append(np.zeros(1, np.int64))
        written = 0
        for piece in pieces:
            ends, data = id_columns.text_buffers(piece)
            text.append(data[ends[0] : ends[-1]])
            offsets.append(ends[1:] - ends[0] + written)
            written += int(ends[-1] - ends[0])


def take_ids(group: Group, stem: str, rows: Array) -> IdColumn:
    """Some of the ids that `write_ids` saved."""
    data = group[f"{stem}s"].check()
    if f"{stem}_offsets" not in group.arrays:
        return data.take(rows).astype(
            np.uint64 if data.dtype == np.uint64 else np.int64, copy=False
        )
    return id_columns.text_column(group[f"{stem}_offsets"].check(), data).take(
        id_columns.to_arrow(rows)
    )


class VertexIds:
    """The ids of a saved group's vertices."""

    def __init__(self, group: Group) -> None:
        self.group = group
        self.is_text = "id_offsets" in group.arrays
        self.names = ["ids", "id_order", *(["id_offsets"] if self.is_text else [])]
        self.count = len(group["id_order"].unchecked)
        self._table: Array | None = None

    @property
    def kind(self) -> str:
        if self.is_text:
            return "string"
        return "uint64" if self.group["ids"].unchecked.dtype == np.uint64 else "int64"

    @property
    def nbytes(self) -> int:
        """What looking at ids at random can make resident."""
        return sum(self.group[name].nbytes + HUGE_PAGE for name in self.names)

    @property
    def order(self) -> MappedArray:
        """The vertices by ascending id; strings ascend by their UTF-8 bytes."""
        return self.group["id_order"]

    def batch_rows(self, job: Job) -> int:
        """How many ids to `take` at a time, so that long strings stay within a few megabytes."""
        mean_bytes = self.group["ids"].nbytes // max(self.count, 1)
        return max(1, min(job.limits.batch_rows, (4 << 20) // (8 + mean_bytes)))

    def in_order(self, job: Job) -> Iterator[Int32Array]:
        """All vertices by ascending id, in at least one batch, keeping few pages resident."""
        step = self.batch_rows(job)
        for start in range(0, max(self.count, 1), step):
            yield self.order.check(start, start + step)[start : start + step]
            if self.order.nbytes > HUGE_PAGE:
                self.order.release(4 * start, 4 * (start + step))
            job.checkpoint()

    def places(self, job: Job) -> Int32Array:
        """Each vertex's place in `order`. The caller books its four bytes a vertex."""
        places, done = np.empty(self.count, np.int32), 0
        for batch in self.in_order(job):
            places[batch] = np.arange(done, done + len(batch), dtype=np.int32)
            done += len(batch)
        return places

    def take(self, vertices: Array) -> IdColumn:
        """The ids of these vertices: NumPy integers or Arrow strings."""
        return take_ids(self.group, "id", vertices)

    def values(self, vertices: Array) -> Array:
        """The ids of these vertices as a NumPy array, for users."""
        return id_columns.to_numpy(self.take(vertices))

    def vertex(self, id_: Any) -> int:
        """The vertex with this id."""
        return int(self.vertices([id_])[0])

    def vertices(self, ids: Any) -> Int32Array:
        """The vertices with these ids: a list, an array or a column."""
        found = self.find(ids)
        if len(found) and found.min() < 0:
            row = int(found.argmin())
            rows = ids.iloc if hasattr(ids, "iloc") else ids
            missing = plain_id((rows if hasattr(rows, "__getitem__") else list(rows))[row])
            raise UnknownVertexError(f"the graph has no vertex {missing!r}")
        return found

    def find(self, ids: Any) -> Int32Array:
        """Like `vertices`, with -1 for unknown ids. An integer and its decimal text are one id."""
        if hasattr(ids, "to_pylist"):
            if self.is_text and str(ids.type) == "large_string" and hasattr(ids, "buffers"):
                return self._find_text(ids)
            ids = (
                ids.to_pylist() if "string" in str(ids.type) or ids.null_count else np.asarray(ids)
            )
        elif hasattr(ids, "__array__"):
            ids = np.asarray(ids)
        if self.is_text:
            return self._find_text(id_columns.text_from([str(plain_id(id_)) for id_ in ids]))
        keys, usable = self._as_keys(ids)
        found = self._find_integers(keys)
        if usable is not None:
            found[~usable] = -1
        return found

    def _as_keys(self, ids: Any) -> tuple[Array, Array | None]:
        """Ids in this graph's integer type, and which of them that type can hold."""
        if isinstance(ids, np.ndarray) and ids.dtype.kind in "iu" and ids.ndim == 1:
            keys = np.ascontiguousarray(ids, self.kind)
            same_sign = ids.dtype.kind == keys.dtype.kind
            return keys, None if same_sign else keys.view(np.int64) >= 0
        span = np.iinfo(self.kind)
        numbers = [_as_integer(plain_id(id_)) for id_ in ids]
        fits = [number is not None and span.min <= number <= span.max for number in numbers]
        keys = np.array([n if fit else 0 for n, fit in zip(numbers, fits, strict=True)], self.kind)
        return keys, np.array(fits, bool)

    def _find_integers(self, keys: Array) -> Int32Array:
        if not self.count:
            return np.full(len(keys), -1, np.int32)
        known, order = self.group["ids"].check(), self.order.check()
        least, most = known[order[[0, -1]]].tolist()
        if most - least + 1 == self.count:  # No id is missing, so none needs a search.
            inside = (keys >= least) & (keys <= most)
            return np.where(inside, order[np.where(inside, keys, least) - least], np.int32(-1))
        if self._table is None and len(keys) >= max(self.count, 1 << 16):
            # The table is a few times the size of this one request, so no budget is surprised.
            table = np.full(2 << (self.count * 3 // 2).bit_length(), -1, np.int64)
            id_search.fill_table(known.astype(self.kind).view(np.int64), table)
            self._table = table
        if self._table is not None:
            found = np.empty(len(keys), np.int32)
            id_search.search_table(self._table, for_kernel(keys).view(np.int64), found)
            return found
        low = np.zeros(len(keys), np.int64)
        for bit in reversed(range(self.count.bit_length())):
            probe = np.minimum(low + (1 << bit), self.count - 1)
            low = np.where(known[order[probe]] <= keys, probe, low)
        return np.where(known[order[low]] == keys, order[low], -1).astype(np.int32)

    def _find_text(self, wanted: IdColumn) -> Int32Array:
        known = self.group["id_offsets"].check(), self.group["ids"].check()
        found = np.empty(len(wanted), np.int32)
        id_search.search_text(known, self.order.check(), id_columns.text_buffers(wanted), found)
        return found

    def release(self) -> None:
        for name in self.names:
            self.group[name].release()

    def copy_to(self, writer: GroupWriter, job: Job) -> None:
        """Give another group the same vertices."""
        for name in self.names:
            source = self.group[name]
            step = HUGE_PAGE // source.unchecked.itemsize
            with writer.array(name, source.unchecked.dtype) as copy:
                for start in range(0, len(source.unchecked), step):
                    copy.append(source.check(start, start + step, job)[start : start + step])
                    source.release(start * source.unchecked.itemsize)


def _as_integer(id_: Any) -> int | None:
    if isinstance(id_, str):
        return int(id_) if _DECIMAL.fullmatch(id_) else None
    if isinstance(id_, float | np.floating):
        return int(id_) if float(id_).is_integer() else None
    return int(id_) if isinstance(id_, int | np.integer) else None
