"""Builds one edge partition, which is the edges between two colours without loops or repeats."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from beam_triangles.engine.block import Block
from beam_triangles.graph.attributes import Attributes, packed, taken, unpacked, weights_of, without
from beam_triangles.kernels import partitions
from beam_triangles.kernels.compiler import Array
from beam_triangles.kernels.rows import Carried, Rows, sparse_rows
from beam_triangles.kernels.weights import MIN, merge_repeats
from beam_triangles.table.edges import WEIGHT

_SLOTS_PER_CODE = 2
_BYTES_PER_RECORD, _BYTES_PER_ATTRIBUTE = 14, 18
_NONE = np.empty(0)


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
    """Holds one batch's records for one edge partition."""

    pairs: Array  # Left and right codes alternate.
    attributes: Attributes = {}


class EdgePartition(NamedTuple):
    """Holds sparse rows from left to right endpoints, each numbered within the partition."""

    offsets: Array
    targets: Array
    left_codes: Array  # These include the nodes of self-loops.
    right_codes: Array
    attributes: Attributes = {}


class PartitionBuilder:
    """Takes a partition's fragments one by one, and merges repeats whenever the budget is full.

    Their weights are merged by a rule of `kernels.weights`. Other attributes keep the first value.
    """

    def __init__(self, fragments: Sequence[Block], nodes: int, budget: int, merge: int) -> None:
        """Make room for these fragments. `nodes` estimates the nodes of one colour."""
        records = sum(map(_record_count, fragments))
        dtypes = {name: t for each in fragments for name, t in each.dtypes("attributes").items()}
        self._left, self._right = CodeTable(min(nodes, records)), CodeTable(min(nodes, records))
        self._pairs = np.empty(2 * records, np.uint32)  # Memory is only taken as it is written.
        self._attributes = {name: np.empty(records, dtype) for name, dtype in dtypes.items()}
        self._most_records = budget // (_BYTES_PER_RECORD + _BYTES_PER_ATTRIBUTE * len(dtypes))
        self._merge, self._held = merge, 0
        self.links = 0  # This counts the records that are not self-loops.
        self.weight_arrived = self.weight_of_loops = 0.0

    def add(self, block: Block) -> None:
        if self._held and self._held + _record_count(block) > self._most_records:
            self._thin_out()
        room = taken(self._attributes, slice(self._held, None))
        pairs, values = block.read(Fragment, pairs=self._pairs[2 * self._held :], attributes=room)
        self.weight_arrived += weights_of(values).sum()
        if block.label.row == block.label.column:
            pairs = self._without_loops(pairs, values)
        self._left.number(pairs, 0, 2)
        self._right.number(pairs, 1, 2)
        self._held += len(pairs) // 2
        self.links += len(pairs) // 2

    def finish(self) -> tuple[EdgePartition, Array]:
        """Return the partition, and the degrees of its right endpoints."""
        left_codes, right_codes = self._left.codes, self._right.codes
        del self._left, self._right  # This frees the hash tables before the task's peak of memory.
        rows, attributes, right_degrees = self._distinct(len(left_codes), len(right_codes))
        del self._pairs, self._attributes
        return EdgePartition(*rows, left_codes, right_codes, attributes), right_degrees

    def _without_loops(self, pairs: Array, attributes: Attributes) -> Array:
        """Drop the self-loops, and close up the other pairs and their attributes in place."""
        for name, values in attributes.items():
            is_loop = pairs[0::2] == pairs[1::2]
            if name == WEIGHT:
                self.weight_of_loops += values[is_loop].sum()
            others = values[~is_loop]
            values[: len(others)] = others
        looped = np.empty(len(pairs) // 2, np.uint32)
        kept, loops = partitions.drop_loops(pairs, looped)
        self._left.number(looped[:loops])
        return pairs[: 2 * kept]

    def _thin_out(self) -> None:
        height = len(self._left.codes)
        remainders = np.zeros(self._held) if WEIGHT in self._attributes else _NONE
        rows, attributes, _ = self._distinct(height, len(self._right.codes), remainders)
        sources = np.repeat(np.arange(height, dtype=np.uint32), np.diff(rows.offsets))
        # What a sum has lost to rounding goes on as one more record of its edge.
        again, edges = np.flatnonzero(remainders), len(rows.targets)
        self._held = edges + len(again)
        self._pairs[0 : 2 * self._held : 2] = np.append(sources, sources[again])
        self._pairs[1 : 2 * self._held : 2] = np.append(rows.targets, rows.targets[again])
        for name, values in attributes.items():
            more = remainders[again] if name == WEIGHT else values[again]
            self._attributes[name][:edges] = values
            self._attributes[name][edges : self._held] = more
        self._most_records = max(self._most_records, 2 * self._held)

    def _distinct(
        self, height: int, width: int, remainders: Array = _NONE
    ) -> tuple[Rows, Attributes, Array]:
        """Return the edges that are held, without repeats, and the degrees of their columns."""
        pairs, given = self._pairs[: 2 * self._held], taken(self._attributes, slice(self._held))
        carried = Carried.of(packed(given))
        rows = sparse_rows(pairs[0::2], pairs[1::2], height, carried)
        placed = unpacked(carried.placed, given)
        if attributes := without(placed, WEIGHT):  # Merging row numbers finds each edge's first.
            firsts, copy = np.arange(float(self._held)), Rows(*map(np.copy, rows))
            kept = merge_repeats(copy, firsts, MIN, np.zeros(width, np.uint32), _NONE)
            attributes = taken(attributes, firsts[:kept].astype(np.int64))
        degrees = np.zeros(width, np.uint32 if WEIGHT in placed else np.uint64)
        if WEIGHT in placed:
            kept = merge_repeats(rows, placed[WEIGHT], self._merge, degrees, remainders)
            attributes[WEIGHT] = placed[WEIGHT][:kept]
        else:
            kept = partitions.drop_repeats(rows, degrees)  # The low halves get the degrees.
        return Rows(rows.offsets, rows.targets[:kept]), attributes, np.asarray(degrees, np.uint32)


def _record_count(fragment: Block) -> int:
    return fragment.part("pairs").length // 2
