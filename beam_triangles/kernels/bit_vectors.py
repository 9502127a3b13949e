"""Ranks numbers within a set, by a bit for each number that could be in it.

A word has the bits of 32 numbers in its low half, and the count of all smaller members in its high
half. So a rank takes one read, from a table far smaller than a hash table of a dense set.
"""

import numpy as np

from beam_triangles.kernels.compiler import HALF, LOW_HALF, ONE, ZERO, Array, kernel, u64
from beam_triangles.kernels.intrinsics import count_ones, keep_rolled, trailing_zeros


class BitVector:
    """Is the set of some numbers, which are all below `end`."""

    def __init__(self, numbers: Array, end: int) -> None:
        self._words = np.zeros(end // 32 + 1, np.uint64)
        self.size = _fill(self._words, numbers)

    def members(self) -> Array:
        members = np.empty(self.size, np.uint32)
        _list_members(self._words, members)
        return members

    def rank(self, numbers: Array) -> Array:
        """Write each number's rank over it, or `size` if it is no member."""
        _rank(self._words, numbers, self.size)
        return numbers


@kernel
def _fill(words: Array, numbers: Array) -> int:
    for number in numbers:
        keep_rolled()
        words[u64(number) // HALF] |= ONE << u64(number) % HALF
    size = ZERO
    for index in range(u64(len(words))):
        bits = words[index]
        words[index] = size << HALF | bits
        size += count_ones(bits)
    return size


@kernel
def _list_members(words: Array, members: Array) -> None:
    filled = ZERO
    for index in range(u64(len(words))):
        bits = words[index] & LOW_HALF
        while bits:
            members[filled] = index * HALF + trailing_zeros(bits)
            bits &= bits - ONE
            filled += ONE


@kernel
def _rank(words: Array, numbers: Array, absent: int) -> None:
    for at in range(u64(len(numbers))):
        keep_rolled()
        word, bit = words[u64(numbers[at]) // HALF], ONE << u64(numbers[at]) % HALF
        rank = (word >> HALF) + count_ones(word & (bit - ONE))
        numbers[at] = rank if word & bit else u64(absent)
