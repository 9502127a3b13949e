"""Builds one cell: the edges between two colours, without loops and repeats."""

from typing import NamedTuple

import numpy as np

from beam_triangles.engine.block import Block
from beam_triangles.kernels import partitions
from beam_triangles.kernels.compiler import Array
from beam_triangles.kernels.rows import NOTHING_CARRIED, Carried, Rows, sparse_rows
from beam_triangles.kernels.weights import merge_repeats

_SLOTS_PER_CODE = 2


class CodeTable:
    """Numbers node codes in the order in which they first come."""

    _count: int

    def __init__(self, expected: int) -> None:
        self._allocate(expected * 5 // 4 + 1024)

    @property
    def codes(self) -> Array:
        return self._known[: self._count]

    def number(self, codes: Array, first: int = 0, step: int = 1) -> None:
        """Replace `codes[first::step]` by their numbers."""
        while True:
            table = partitions.HashTable(self._slots, self._known, self._count)
            self._count, first = partitions.number_codes(codes, first, step, table)
            if first >= len(codes):
                return
            so_far = self.codes
            self._allocate(2 * len(so_far))
            self.number(so_far)

    def _allocate(self, room: int) -> None:
        self._slots = np.full(_SLOTS_PER_CODE * room, partitions.FREE_SLOT)
        self._known = np.empty(room, np.uint32)
        self._count = 0


class Fragment(NamedTuple):
    """One batch's records for a cell."""

    pairs: Array  # of codes: left, right, left, right, ...
    weights: Array | None = None


class EdgePartition(NamedTuple):
    """Sparse rows from left ends to right ends, each numbered within the cell."""

    offsets: Array
    targets: Array
    left_codes: Array  # has the nodes of self-loops too
    right_codes: Array
    weights: Array | None = None


class _Distinct(NamedTuple):
    rows: Rows
    weights: Array | None
    right_degrees: Array


class PartitionBuilder:
    """Takes a cell's pieces one by one, and drops repeats whenever it holds `most_records`."""

    def __init__(self, records: int, nodes: int, most_records: int, merge: int | None) -> None:
        """`nodes` estimates one colour. `merge` is one of `kernels.weights`, if there are any."""
        self._left, self._right = CodeTable(min(nodes, records)), CodeTable(min(nodes, records))
        self._pairs = np.empty(2 * records, np.uint32)  # memory is only taken as it is written
        self._weights = None if merge is None else np.empty(records)
        self._most_records, self._merge = most_records, merge
        self._held = 0
        self.links = 0  # the records that are not self-loops
        self.weight_arrived = self.weight_of_loops = 0.0

    def add(self, block: Block) -> None:
        if self._held and self._held + record_count(block) > self._most_records:
            self._thin_out()
        room = None if self._weights is None else self._weights[self._held :]
        pairs, weights = block.read(Fragment, pairs=self._pairs[2 * self._held :], weights=room)
        if weights is not None:
            self.weight_arrived += weights.sum()
        if block.label.row == block.label.column:
            pairs = self._without_loops(pairs, weights)
        self._left.number(pairs, 0, 2)
        self._right.number(pairs, 1, 2)
        self._held += len(pairs) // 2
        self.links += len(pairs) // 2

    def finish(self) -> tuple[EdgePartition, Array]:
        """The cell, and its right ends' degrees."""
        left_codes, right_codes = self._left.codes, self._right.codes
        del self._left, self._right  # frees the hash tables before the task's peak of memory
        rows, weights, right_degrees = self._distinct(len(left_codes), len(right_codes))
        del self._pairs, self._weights
        return EdgePartition(*rows, left_codes, right_codes, weights), right_degrees

    def _without_loops(self, pairs: Array, weights: Array | None) -> Array:
        """The pairs and their weights are closed up where they are."""
        if weights is not None:
            is_loop = pairs[0::2] == pairs[1::2]
            self.weight_of_loops += weights[is_loop].sum()
            others = weights[~is_loop]
            weights[: len(others)] = others
        looped = np.empty(len(pairs) // 2, np.uint32)
        kept, loops = partitions.drop_loops(pairs, looped)
        self._left.number(looped[:loops])
        return pairs[: 2 * kept]

    def _thin_out(self) -> None:
        height = len(self._left.codes)
        rows, weights, _ = self._distinct(height, len(self._right.codes))
        self._held = len(rows.targets)
        self._pairs[0 : 2 * self._held : 2] = np.repeat(np.arange(height), np.diff(rows.offsets))
        self._pairs[1 : 2 * self._held : 2] = rows.targets
        if self._weights is not None:
            self._weights[: self._held] = weights
        self._most_records = max(self._most_records, 2 * self._held)

    def _distinct(self, height: int, width: int) -> _Distinct:
        weights = NOTHING_CARRIED
        if self._weights is not None:
            weights = Carried.of(self._weights[: self._held])
        pairs = self._pairs[: 2 * self._held]
        rows = sparse_rows(pairs[0::2], pairs[1::2], height, weights)
        if self._merge is None:
            seen = np.zeros(width, np.uint64)
            kept = partitions.drop_repeats(rows, seen)
            return _Distinct(Rows(rows.offsets, rows.targets[:kept]), None, seen.astype(np.uint32))
        degrees = np.zeros(width, np.uint32)
        kept = merge_repeats(rows, weights.placed, self._merge, degrees)
        return _Distinct(Rows(rows.offsets, rows.targets[:kept]), weights.placed[:kept], degrees)


def record_count(fragment: Block) -> int:
    return fragment.part("pairs").length // 2
