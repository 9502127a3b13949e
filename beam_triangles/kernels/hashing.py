"""Computes blocks' checksums, and the hashes behind sampling and the estimate of distinct ids.

No hash ever stands for an id: a collision here cannot merge two nodes.
"""

from typing import NamedTuple

import numpy as np

from beam_triangles.kernels.compiler import HALF, ONE, ZERO, Array, Word, bare, inlined, kernel, u64
from beam_triangles.kernels.intrinsics import eight_bytes, keep_rolled, prefetch
from beam_triangles.kernels.rows import AHEAD

GOLDEN = u64(0x9E3779B97F4A7C15)


@inlined
def _mix(word: Word) -> Word:
    """Apply SplitMix64's finaliser. It is one-to-one, and every bit moves every output bit."""
    word = (word ^ (word >> u64(30))) * u64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> u64(27))) * u64(0x94D049BB133111EB)
    return word ^ (word >> u64(31))


@kernel
def checksum(words: Array, tail: Array) -> int:
    """Return a sum that changes with any one word's value or place."""
    total = ZERO
    salt = GOLDEN
    for index in range(len(words)):
        word = words[index] + salt
        word = (word ^ (word >> HALF)) * GOLDEN
        total += word ^ (word >> HALF)
        salt += GOLDEN
    for byte in tail:
        total = _mix(total + u64(byte) + GOLDEN)
    return total


@inlined
def hash_integer(word: Word) -> Word:
    return _mix(u64(word) + GOLDEN)


@kernel
def hash_integers(ids: Array) -> Array:
    hashes = np.empty(len(ids), np.uint64)
    for index in range(len(ids)):
        hashes[index] = hash_integer(ids[index])
    return hashes


@kernel
def marked_integers(offsets: Array, base: Word, bits: Array) -> Array:
    """Return the bit that the high half of each integer's hash picks, of a power of two."""
    flags, mask = np.empty(len(offsets), np.bool_), u64(len(bits) - 1)
    for index in range(len(offsets)):
        slot = hash_integer(u64(offsets[index]) + base) >> HALF
        flags[index] = u64(bits[slot >> u64(3) & mask]) >> (slot & u64(7)) & u64(1)
    return flags


@bare
def _fold(text: Array, start: Word, stop: Word) -> Word:
    folded = (stop - start) * GOLDEN
    if stop - start < u64(8):
        for position in range(start, stop):
            folded = (folded << u64(8) | folded >> u64(56)) ^ u64(text[position])
    else:
        for position in range(start, stop, u64(8)):
            keep_rolled()
            folded = _mix(folded) ^ eight_bytes(text, min(position, stop - u64(8)))
    return folded


@kernel
def hash_texts(text: Array, offsets: Array) -> Array:
    """Hash each text. One that is an integer hashes as such, so `7` fares alike in every batch."""
    hashes = np.empty(len(offsets) - 1, np.uint64)
    for index in range(len(hashes)):
        start, stop = u64(offsets[index]), u64(offsets[index + 1])
        negative = start < stop and text[start] == ord("-")
        first = start + u64(negative)
        numeric = first < stop and (text[first] != ord("0") or stop - start == ONE)
        value, position = ZERO, first
        while numeric and position < stop:
            digit = u64(text[position]) - u64(ord("0"))
            numeric = digit < u64(10)
            value = value * u64(10) + digit
            position += ONE
        if not numeric:
            value = _fold(text, start, stop)
        elif negative:
            value = ZERO - value
        hashes[index] = hash_integer(value)
    return hashes


class HashedEndpoints(NamedTuple):
    """Holds endpoints as places in `of_ids`, or where that is empty, as integers less `base`."""

    endpoints: Array
    base: Word
    of_ids: Array
    spaces: Array  # Each endpoint has a place in `of_spaces`, unless this is empty.
    of_spaces: Array


@kernel
def sampled_endpoints(batch: HashedEndpoints, highest: Word) -> tuple[Array, Array]:
    """Return the places and hashes of the endpoints whose node hashes to `highest` or less."""
    # Memory is only taken as it is written.
    places = np.empty(len(batch.endpoints), np.int64)
    hashes = np.empty(len(batch.endpoints), np.uint64)
    count, last = 0, u64(max(len(batch.endpoints), 1) - 1)
    for place in range(u64(len(batch.endpoints))):
        if len(batch.of_ids):
            prefetch(batch.of_ids, u64(batch.endpoints[min(place + AHEAD, last)]))
        end = u64(batch.endpoints[place])
        hash_ = batch.of_ids[end] if len(batch.of_ids) else hash_integer(end + batch.base)
        if len(batch.spaces):
            hash_ = _mix(hash_ + GOLDEN * batch.of_spaces[batch.spaces[place]])
        if hash_ <= highest:
            places[count], hashes[count] = place, hash_
            count += 1
    return places[:count], hashes[:count]


@kernel
def sampled_records(hashes: Array, seed: Word, threshold: Word) -> Array:
    """Tell whether each record's edge is sampled. Repeats and both directions have one fate."""
    kept = np.empty(len(hashes) // 2, np.bool_)
    salt = _mix(u64(seed) + GOLDEN)
    for record in range(u64(len(kept))):
        source, target = hashes[record + record], hashes[record + record + ONE]
        kept[record] = _mix(_mix(min(source, target) ^ salt) + max(source, target)) < u64(threshold)
    return kept
