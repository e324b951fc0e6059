"""Kernels that number ids in order of first sight, and count the rows that name each.

An open-addressing table of four-byte slots points into records of twelve bytes: the id, or a
string's hash, and its count. The bits of a slot that the pointer leaves free hold more of the hash,
so a probe rarely visits a wrong record. Both cache misses of a look-up are started early.
"""

from typing import NamedTuple

from bigkecc.runtime.arrays import Bytes, Int32Array, Int64Array, UInt32Array
from bigkecc.runtime.intrinsics import load_word, prefetch, shift_right, store_word
from bigkecc.runtime.kernel import inline, kernel
from bigkecc.store.id_search import compare_text
from bigkecc.structures.hashing import GOLDEN, hash_bytes

RECORD_BYTES = 12
MAX_COUNT = 2**31 - 1

_AHEAD = 16


class IdHash(NamedTuple):
    slots: UInt32Array
    bits: int
    records: Bytes
    fields: Int32Array
    """`records` again; every third field is a count."""
    text_offsets: Int64Array
    text: Bytes


@inline
def _home(table: IdHash, key: int) -> tuple[int, int]:
    """A key's first slot, and the tag that marks its entry."""
    hashed = (key ^ shift_right(key, 32)) * GOLDEN  # dense ranges of ids hardly collide
    tag = ((hashed >> 16) << table.bits) & 0xFFFFFFFF
    return shift_right(hashed, 64 - table.bits), tag


@inline
def _next_match(table: IdHash, slot: int, tag: int) -> int:
    """The first slot from `slot` on that is empty or has this tag."""
    mask = len(table.slots) - 1
    while table.slots[slot] != 0 and table.slots[slot] & ~mask != tag:
        slot = (slot + 1) & mask
    return slot


@kernel
def hash_text(offsets: Int64Array, data: Bytes, keys: Int64Array) -> None:
    for row in range(len(keys)):
        keys[row] = hash_bytes(data, offsets[row], offsets[row + 1])


@kernel
def number_ids(
    table: IdHash, known: int, keys: Int64Array, text: tuple[Int64Array, Bytes], numbers: Int32Array
) -> int:
    """Set each key's number, entering new ones from `known` on; give the new total.

    For strings, `keys` are their hashes and `text` holds them; otherwise `text` is empty.
    """
    mask, ends = len(table.slots) - 1, table.text_offsets
    for row in range(len(keys)):
        if row + 2 * _AHEAD < len(keys):
            prefetch(table.slots, _home(table, keys[row + 2 * _AHEAD])[0])
            entry = table.slots[_home(table, keys[row + _AHEAD])[0]] & mask
            prefetch(table.records, RECORD_BYTES * entry - 8)
        key = keys[row]
        span = (text[0][row], text[0][row + 1]) if len(text[0]) else (0, 0)
        slot, tag = _home(table, key)
        while True:
            slot = _next_match(table, slot, tag)
            number = (table.slots[slot] & mask) - 1
            if number < 0:
                number, known = known, known + 1
                table.slots[slot] = tag | known
                store_word(table.records, RECORD_BYTES * number, key)
                if len(text[0]):
                    ends[known] = ends[number] + span[1] - span[0]
                    for step in range(span[1] - span[0]):
                        table.text[ends[number] + step] = text[1][span[0] + step]
                break
            if load_word(table.records, RECORD_BYTES * number) == key and (
                len(text[0]) == 0
                or compare_text(table.text, (ends[number], ends[number + 1]), text[1], span) == 0
            ):
                break
            slot = (slot + 1) & mask
        numbers[row] = number
        table.fields[3 * number + 2] += table.fields[3 * number + 2] < MAX_COUNT
    return known


@kernel
def enter_records(table: IdHash, start: int, stop: int) -> None:
    """Point empty slots at these records."""
    for number in range(start, stop):
        if number + _AHEAD < stop:
            later = load_word(table.records, RECORD_BYTES * (number + _AHEAD))
            prefetch(table.slots, _home(table, later)[0])
        slot, tag = _home(table, load_word(table.records, RECORD_BYTES * number))
        while table.slots[slot] != 0:
            slot = (slot + 1) & (len(table.slots) - 1)
        table.slots[slot] = tag | (number + 1)
