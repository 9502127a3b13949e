"""Numbers a set of node codes from 0: by a bit vector if they lie close, and else by hashing."""

from typing import Protocol

import numpy as np

from beam_triangles.engine.layout import Layout
from beam_triangles.kernels import partitions
from beam_triangles.kernels.bit_vectors import BitVector
from beam_triangles.kernels.compiler import Array

_SLOTS_PER_CODE = 2
_MOST_SPAN_PER_CODE = 64  # Up to here a bit vector is smaller than a hash table.


class CodeTable(Protocol):
    def add(self, codes: Array) -> None:
        """Add codes. This may change the numbers of the others."""

    def number(self, codes: Array, first: int = 0, step: int = 1) -> None:
        """Add `codes[first::step]`, and write their numbers over them."""

    def sort(self) -> None:
        """Make the numbers ascend with the codes."""

    def rank(self, codes: Array) -> None:
        """Write their numbers over codes that were added before."""

    def members(self) -> Array:
        """Return the codes by their numbers."""


def code_table(layout: Layout, expected: int) -> CodeTable:
    """Return an empty table for about so many of the layout's codes."""
    if layout.code_span <= _MOST_SPAN_PER_CODE * expected:
        return _CodeBits(layout.code_span)
    return HashedCodes(expected)


class _CodeBits(BitVector):
    def number(self, codes: Array, first: int = 0, step: int = 1) -> None:
        self.add(codes, first, step)
        self.rank(codes, first, step)

    def sort(self) -> None:
        pass


class HashedCodes:
    """Numbers codes in the order in which they first come."""

    _count: int

    def __init__(self, expected: int) -> None:
        self._allocate(expected * 5 // 4 + 1024)

    def add(self, codes: Array) -> None:
        self.number(codes.copy())

    def number(self, codes: Array, first: int = 0, step: int = 1) -> None:
        while True:
            table = partitions.HashTable(self._slots, self._known, self._count)
            self._count, first = partitions.number_codes(codes, first, step, table)
            if first >= len(codes):
                return
            self._refill(self.members(), 2 * self._count)

    def sort(self) -> None:
        self._refill(np.sort(self.members()), len(self._known))

    def rank(self, codes: Array) -> None:
        self.number(codes)

    def members(self) -> Array:
        return self._known[: self._count]

    def _refill(self, codes: Array, room: int) -> None:
        del self._slots
        self._allocate(room)
        self.number(codes)

    def _allocate(self, room: int) -> None:
        self._slots = np.full(_SLOTS_PER_CODE * room, partitions.FREE_SLOT)
        self._known = np.empty(room, np.uint32)
        self._count = 0
