"""Builds one edge partition, which is the edges between two colours without loops or repeats."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from beam_triangles.engine.block import Block
from beam_triangles.engine.label import LEFT, RIGHT
from beam_triangles.engine.layout import Layout
from beam_triangles.graph.attributes import (
    SUMMED,
    Attributes,
    packed,
    taken,
    unpacked,
    weights_of,
    without,
)
from beam_triangles.graph.code_tables import code_table
from beam_triangles.id_arrays import sorted_distinct
from beam_triangles.kernels import partitions
from beam_triangles.kernels.compiler import Array
from beam_triangles.kernels.rows import Carried, Rows, renumbered, sources_of, sparse_rows
from beam_triangles.kernels.weights import MIN, SUM, merge_repeats
from beam_triangles.table.edges import WEIGHT

_BYTES_PER_RECORD, _BYTES_PER_ATTRIBUTE = 14, 18
_NONE = np.empty(0)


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
    right_degrees: Array
    attributes: Attributes = {}


class PartitionBuilder:
    """Takes a partition's fragments one by one, and merges repeats whenever the budget is full.

    Their weights are merged by a rule of `kernels.weights`. Those of SUMMED are added up, and other
    attributes keep the first value.
    """

    def __init__(self, fragments: Sequence[Block], layout: Layout, budget: int, merge: int) -> None:
        records = sum(map(_record_count, fragments))
        dtypes = {name: t for each in fragments for name, t in each.dtypes("attributes").items()}
        self._layout, self._looped = layout, [np.empty(0, np.uint32)]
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
        self._held += len(pairs) // 2
        self.links += len(pairs) // 2

    def finish(self) -> EdgePartition:
        left_codes, right_codes = self._numbered(LEFT), self._numbered(RIGHT)
        rows, attributes, right_degrees = self._distinct(len(left_codes), len(right_codes))
        del self._pairs, self._attributes
        return EdgePartition(*rows, left_codes, right_codes, right_degrees, attributes)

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
        self._looped.append(sorted_distinct(looped[:loops]))
        return pairs[: 2 * kept]

    def _numbered(self, side: int) -> Array:
        """Number the endpoints that are held on one side, and return their codes by number."""
        of_colour = self._layout.nodes // self._layout.colours
        table = code_table(self._layout, min(of_colour, self._held))
        if side == LEFT:
            self._looped = [sorted_distinct(np.concatenate(self._looped))]
            table.add(self._looped[0])
        table.number(self._pairs[: 2 * self._held], side, 2)
        return table.members()

    def _thin_out(self) -> None:
        left_codes, right_codes = self._numbered(LEFT), self._numbered(RIGHT)
        remainders = np.zeros(self._held) if WEIGHT in self._attributes else _NONE
        rows, attributes, _ = self._distinct(len(left_codes), len(right_codes), remainders)
        sources = renumbered(sources_of(rows), left_codes)
        targets = renumbered(rows.targets, right_codes)
        # What a sum has lost to rounding goes on as one more record of its edge.
        again, edges = np.flatnonzero(remainders), len(targets)
        self._held = edges + len(again)
        self._pairs[0 : 2 * self._held : 2] = np.append(sources, sources[again])
        self._pairs[1 : 2 * self._held : 2] = np.append(targets, targets[again])
        for name, values in attributes.items():
            more = remainders[again] if name == WEIGHT else 0 if name in SUMMED else values[again]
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
        attributes = without(placed, WEIGHT, *SUMMED)
        if attributes:  # Merging places finds each edge's first.
            firsts, copy = np.arange(float(self._held)), Rows(*map(np.copy, rows))
            kept = merge_repeats(copy, firsts, MIN, np.zeros(width, np.uint32), _NONE)
            attributes = taken(attributes, firsts[:kept].astype(np.int64))
        for name in filter(placed.__contains__, SUMMED):
            copy = Rows(*map(np.copy, rows))
            kept = merge_repeats(copy, placed[name], SUM, np.zeros(width, np.uint32), _NONE)
            attributes[name] = placed[name][:kept]
        degrees = np.zeros(width, np.uint32 if WEIGHT in placed else np.uint64)
        if WEIGHT in placed:
            kept = merge_repeats(rows, placed[WEIGHT], self._merge, degrees, remainders)
            attributes[WEIGHT] = placed[WEIGHT][:kept]
        else:
            kept = partitions.drop_repeats(rows, degrees)  # The low halves get the degrees.
        return Rows(rows.offsets, rows.targets[:kept]), attributes, np.asarray(degrees, np.uint32)


def _record_count(fragment: Block) -> int:
    return fragment.part("pairs").length // 2
