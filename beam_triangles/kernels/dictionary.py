"""Numbers ids as they first come, in two hash tables. Ids of one hash are compared in full.

Both use open addressing, have a power of two of slots, and must have room for all that is added.
"""

from typing import NamedTuple

from beam_triangles.kernels.compiler import (
    HALF,
    LOW_HALF,
    ONE,
    ZERO,
    Array,
    Word,
    bare,
    kernel,
    u64,
)
from beam_triangles.kernels.intrinsics import eight_bytes, keep_rolled, prefetch

_AHEAD = u64(16)  # This many ids lie between a prefetch and its use.


class IntegerTable(NamedTuple):
    slots: Array  # Each has a place + 1, or 0 if it is free.
    known: Array  # These are the ids, by place.


class TextTable(NamedTuple):
    slots: Array  # Each has the hash's high half << 32 | place + 1, or 0 if it is free.
    hashes: Array  # These are the ids' hashes, by place.
    offsets: Array  # The id at place p is `text[offsets[p]:offsets[p + 1]]`.
    text: Array


@bare
def _home(hash_: Word, slots: Array) -> Word:
    return hash_ & u64(len(slots) - 1)


@bare
def _likely_place(hash_: Word, slots: Array) -> Word:
    return max(u64(slots[_home(hash_, slots)]) & LOW_HALF, ONE) - ONE


@kernel
def place_integers(ids: Array, hashes: Array, table: IntegerTable, size: int, places: Array) -> int:
    """Put each id's place in `places`. The table has `size` ids; its new size is returned."""
    slots, known = table
    filled, last = u64(size), u64(max(len(ids), 1) - 1)
    for index in range(u64(len(ids))):
        prefetch(slots, _home(hashes[min(index + u64(3) * _AHEAD, last)], slots))
        prefetch(known, _likely_place(hashes[min(index + _AHEAD, last)], slots))
        slot = _home(hashes[index], slots)
        while slots[slot] and known[u64(slots[slot]) - ONE] != ids[index]:
            slot = _home(slot + ONE, slots)
        if not slots[slot]:
            known[filled] = ids[index]
            slots[slot] = filled = filled + ONE
        places[index] = u64(slots[slot]) - ONE
    return filled


@bare
def _same(text: Array, start: Word, known: Array, begin: Word, length: Word) -> bool:
    differences = ZERO
    if length < u64(8):
        for at in range(length):
            keep_rolled()
            differences |= u64(text[start + at] ^ known[begin + at])
        return differences == ZERO
    for step in range(ZERO, length, u64(8)):
        keep_rolled()
        at = min(step, length - u64(8))
        differences |= eight_bytes(text, start + at) ^ eight_bytes(known, begin + at)
    return differences == ZERO


@kernel
def place_texts(
    text: Array, offsets: Array, hashes: Array, table: TextTable, size: int, places: Array
) -> int:
    """Do for text what `place_integers` does. Id n is `text[offsets[n]:offsets[n + 1]]`."""
    slots, ends = table.slots, table.offsets
    filled, last = u64(size), u64(max(len(hashes), 1) - 1)
    for index in range(u64(len(hashes))):
        prefetch(slots, _home(hashes[min(index + u64(3) * _AHEAD, last)], slots))
        prefetch(ends, _likely_place(hashes[min(index + _AHEAD + _AHEAD, last)], slots))
        soon = _likely_place(hashes[min(index + _AHEAD, last)], slots)
        prefetch(table.text, ends[soon])
        prefetch(table.text, ends[min(soon + ONE, filled)])
        start, hash_ = u64(offsets[index]), hashes[index]
        length, slot = u64(offsets[index + ONE]) - start, _home(hash_, slots)
        while slots[slot]:
            place = (slots[slot] & LOW_HALF) - ONE
            if slots[slot] >> HALF == hash_ >> HALF and ends[place + ONE] - ends[place] == length:
                if _same(text, start, table.text, ends[place], length):
                    break
            slot = _home(slot + ONE, slots)
        if not slots[slot]:
            end = ends[filled]
            for at in range(length):
                table.text[end + at] = text[start + at]
            ends[filled + ONE], table.hashes[filled] = end + length, hash_
            filled += ONE
            slots[slot] = hash_ & ~LOW_HALF | filled
        places[index] = (slots[slot] & LOW_HALF) - ONE
    return filled


@kernel
def fill_slots(hashes: Array, slots: Array) -> None:
    """Enter the ids that have these hashes in empty slots. Those of 32 bits keep just the place."""
    last = u64(max(len(hashes), 1) - 1)
    for place in range(u64(len(hashes))):
        prefetch(slots, _home(hashes[min(place + _AHEAD + _AHEAD, last)], slots))
        slot = _home(hashes[place], slots)
        while slots[slot]:
            slot = _home(slot + ONE, slots)
        slots[slot] = hashes[place] & ~LOW_HALF | (place + ONE)
