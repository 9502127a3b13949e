"""Finds the distinct ids among many text ids. Ids with the same hash are compared in full."""

import numpy as np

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
from beam_triangles.kernels.integer_lines import eight_bytes
from beam_triangles.kernels.intrinsics import keep_rolled, prefetch

_AHEAD = u64(8)


@bare
def _home(hash_: Word, slots: Array) -> Word:
    return hash_ & u64(len(slots) - 1)


@bare
def _likely_place(hashes: Array, index: Word, slots: Array) -> Word:
    entry = slots[_home(hashes[min(index, u64(len(hashes) - 1))], slots)]
    return max(entry & LOW_HALF, ONE) - ONE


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
def encode_texts(text: Array, offsets: Array, hashes: Array) -> tuple[Array, Array, Array]:
    """Each id's place among the distinct ones, and those as bytes and offsets."""
    count = u64(len(hashes))
    places = np.empty(count, np.uint32)
    # Memory is only taken as it is written.
    known, ends = np.empty(len(text), np.uint8), np.empty(count + ONE, np.uint64)
    known_hashes = np.empty(count, np.uint64)
    slots = np.zeros(1 << 10, np.uint64)  # the hash's high half << 32 | place + 1; 0 if free
    ends[0] = size = ZERO
    for index in range(count):
        prefetch(slots, _home(hashes[min(index + u64(3) * _AHEAD, count - ONE)], slots))
        prefetch(ends, _likely_place(hashes, index + _AHEAD + _AHEAD, slots))
        prefetch(known, ends[_likely_place(hashes, index + _AHEAD, slots)])
        start, hash_ = u64(offsets[index]), hashes[index]
        length, slot = u64(offsets[index + ONE]) - start, _home(hash_, slots)
        while slots[slot]:
            place = (slots[slot] & LOW_HALF) - ONE
            if slots[slot] >> HALF == hash_ >> HALF and ends[place + ONE] - ends[place] == length:
                if _same(text, start, known, ends[place], length):
                    break
            slot = _home(slot + ONE, slots)
        if not slots[slot]:
            for at in range(length):
                keep_rolled()
                known[ends[size] + at] = text[start + at]
            ends[size + ONE], known_hashes[size] = ends[size] + length, hash_
            size += ONE
            slots[slot] = hash_ & ~LOW_HALF | size
        places[index] = (slots[slot] & LOW_HALF) - ONE
        if size + size > u64(len(slots)):
            slots = np.zeros(4 * len(slots), np.uint64)
            for place in range(size):
                slot = _home(known_hashes[place], slots)
                while slots[slot]:
                    slot = _home(slot + ONE, slots)
                slots[slot] = known_hashes[place] & ~LOW_HALF | (place + ONE)
    return places, known[: ends[size]], ends[: size + ONE]
