"""Ranks 32-bit numbers within a set, by a bit for each number that could be in it.

A word has the bits of 32 numbers in its low half, and the count of all smaller members in its high
half. So a rank takes one scattered read, from a table far smaller than a hash table of a dense set.
Words come in pages, and a range of numbers that has no member has no page.
"""

from typing import NamedTuple

import numpy as np

from beam_triangles.kernels.compiler import (
    HALF,
    LOW_HALF,
    ONE,
    ZERO,
    Array,
    Word,
    bare,
    i64,
    kernel,
    u64,
)
from beam_triangles.kernels.intrinsics import count_ones, keep_rolled, prefetch, trailing_zeros
from beam_triangles.kernels.rows import AHEAD

_PAGE_WORDS = u64(1 << 12)
_PAGE_NUMBERS = _PAGE_WORDS * HALF


class _Pages(NamedTuple):
    words: Array  # The first page stays empty.
    starts: Array  # Each range of numbers has the place of its page's first word.
    used: int  # So many words are in pages.


class BitVector:
    """Is a set of numbers. Its methods read and write `numbers[first::step]`."""

    def __init__(self, span: int) -> None:
        """`span` estimates how many numbers the ranges with members have."""
        words = np.zeros(span // 32 + 2 * int(_PAGE_WORDS), np.uint64)
        starts = np.zeros(2**32 // int(_PAGE_NUMBERS), np.uint32)
        self._pages, self._size = _Pages(words, starts, int(_PAGE_WORDS)), 0
        self._members: Array | None = None

    def add(self, numbers: Array, first: int = 0, step: int = 1) -> None:
        self._members = None
        while first < len(numbers):
            first, used, added = _add(self._pages, numbers, first, step)
            self._pages, self._size = self._pages._replace(used=used), self._size + added
            if first < len(numbers):
                self._pages.words.resize(2 * len(self._pages.words), refcheck=False)

    def members(self) -> Array:
        """Return the members, which ascend."""
        if self._members is None:
            self._members = np.empty(self._size, np.uint32)
            _count_members(self._pages, self._members)
        return self._members

    def rank(self, numbers: Array, first: int = 0, step: int = 1) -> None:
        """Write each number's rank over it, or the size of the set if it is no member."""
        _rank(self._pages, numbers, first, step, len(self.members()))


@bare
def _word_of(pages: _Pages, number: Word) -> Word:
    return u64(pages.starts[number // _PAGE_NUMBERS]) + number // HALF % _PAGE_WORDS


@bare
def _prefetch_word(pages: _Pages, numbers: Array, at: Word) -> None:
    prefetch(pages.words, _word_of(pages, u64(numbers[min(at, u64(len(numbers)) - ONE)])))


@kernel
def _add(pages: _Pages, numbers: Array, first: int, step: int) -> tuple[int, int, int]:
    """Return where to go on from once there are more words, the words used, and the new members."""
    words, used, added = pages.words, u64(pages.used), ZERO
    for at in range(u64(first), u64(len(numbers)), u64(step)):
        keep_rolled()
        _prefetch_word(pages, numbers, at + AHEAD * u64(step))
        number = u64(numbers[at])
        if not pages.starts[number // _PAGE_NUMBERS]:
            if used + _PAGE_WORDS > u64(len(words)):
                return i64(at), i64(used), i64(added)
            pages.starts[number // _PAGE_NUMBERS], used = used, used + _PAGE_WORDS
        index, bit = _word_of(pages, number), ONE << number % HALF
        added += u64(words[index] & bit == ZERO)
        words[index] |= bit
    return len(numbers), i64(used), i64(added)


@kernel
def _count_members(pages: _Pages, members: Array) -> None:
    """List the members, and give each word the count of those before it."""
    size = ZERO
    for page in range(u64(len(pages.starts))):
        start = u64(pages.starts[page])
        for word in range(_PAGE_WORDS if start else ZERO):
            bits = pages.words[start + word] & LOW_HALF
            pages.words[start + word] = size << HALF | bits
            while bits:
                members[size] = page * _PAGE_NUMBERS + word * HALF + trailing_zeros(bits)
                bits, size = bits & (bits - ONE), size + ONE


@kernel
def _rank(pages: _Pages, numbers: Array, first: int, step: int, absent: int) -> None:
    for at in range(u64(first), u64(len(numbers)), u64(step)):
        keep_rolled()
        _prefetch_word(pages, numbers, at + AHEAD * u64(step))
        word, bit = pages.words[_word_of(pages, u64(numbers[at]))], ONE << u64(numbers[at]) % HALF
        rank = (word >> HALF) + count_ones(word & (bit - ONE))
        numbers[at] = rank if word & bit else u64(absent)
