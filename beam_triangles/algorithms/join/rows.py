"""Joins a sparse graph by whole rows of blocks, in time that grows with its edges and wedges.

With many colours most rows of a sparse graph's blocks are empty, and each of c^3 triples would walk
past them all. Here a task has the edges from all the us of one colour, and from each colour it is
sent only the vs that have a wedge with one of those us. Both have one column for every node of the
graph, colour after colour, and the task keeps the columns that its closing edges have.
"""

from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from beam_triangles.algorithms.join.tasks import CLOSING, LEGS, JoinTask, Legs, other_layer
from beam_triangles.algorithms.join.wedge_counts import count_wedges
from beam_triangles.engine.block import Block, checksum_of
from beam_triangles.engine.counters import Count
from beam_triangles.engine.folders import Folder
from beam_triangles.engine.label import LEFT, RIGHT, Label
from beam_triangles.engine.stage import Results, Task
from beam_triangles.graph.attributes import PLACE, Attributes, concatenated, packed, taken, unpacked
from beam_triangles.graph.nodes import NodesOfColour
from beam_triangles.graph.sparse import SparseBlock, check_size
from beam_triangles.kernels.bit_vectors import BitVector
from beam_triangles.kernels.compiler import Array
from beam_triangles.kernels.rows import Carried, sparse_rows
from beam_triangles.kernels.walk import count_leg_pairs

# Second legs are copied for each colour that needs them, up to this many times the row's size.
# Beyond that the row is dense in parts, and every task reads all of it, which takes no scratch.
_MOST_COPIES = 6


class _FirstLegs(NamedTuple):
    """Holds the edges from some vs of one colour to the us of another."""

    vs: Array
    offsets: Array
    targets: Array
    width: int
    row_checksum: int
    attributes: Attributes = {}


class _StoredRow(NamedTuple):
    """Is a row of blocks, side by side."""

    offsets: Array
    targets: Array
    height: int
    width: int
    first_columns: Array  # Each colour has one, and the last is the width.
    row_checksum: int
    attributes: Attributes = {}


class _Edges(NamedTuple):
    """Holds a block in a form that takes no room for its empty rows."""

    sources: Array
    targets: Array
    height: int
    width: int
    attributes: Attributes


def row_checksum(checksums: Iterable[int]) -> int:
    """Return what tells a row of blocks from another attempt's, given their targets' checksums."""
    return sum(checksums) % 2**64


def cut_row(
    task: Task, block_of: Callable[[Label], SparseBlock], directed: bool, order: str, by_edge: bool
) -> Results:
    """Make the closing block of the task's colour, and the legs from that colour to each other."""
    colour, colours, layers = task.key.colour, range(task.layout.colours), range(1 + directed)
    blocks = [
        _edges_of((block_of(Label(layer, row=colour, column=j)) for j in colours), by_edge)
        for layer in layers
    ]
    rows = [
        task.store(Folder.BANDS, Label(n, row=colour), _side_by_side(blocks[n])) for n in layers
    ]
    count_wedges(task, rows, directed, order)
    yield from ((CLOSING, row) for row in rows)
    for layer in layers:
        yield from _legs(task, layer, blocks[layer], rows[other_layer(layer, directed)], directed)


def _edges_of(blocks: Iterable[SparseBlock], by_edge: bool) -> list[_Edges]:
    found, first = [], 0
    for block in blocks:
        attributes, end = dict(block.attributes), first + len(block.targets)
        if by_edge:
            attributes[PLACE] = np.arange(first, end, dtype=np.uint32)
        found.append(_Edges(block.sources(), block.targets, block.height, block.width, attributes))
        first = end
    return found


def _side_by_side(blocks: Sequence[_Edges]) -> _StoredRow:
    first_columns = np.cumsum([0, *(block.width for block in blocks)])
    check_size(sum(len(block.targets) for block in blocks), first_columns[-1])
    sources = np.concatenate([block.sources for block in blocks])
    shifted = zip(blocks, first_columns.astype(np.uint32), strict=False)
    targets = np.concatenate([block.targets + first for block, first in shifted])
    attributes = concatenated([block.attributes for block in blocks])
    carried, height, width = Carried.of(packed(attributes)), blocks[0].height, first_columns[-1]
    rows = sparse_rows(sources, targets, height, carried)
    checksum = row_checksum(checksum_of(block.targets) for block in blocks)
    placed = unpacked(carried.placed, attributes)
    return _StoredRow(*rows, height, width, first_columns, checksum, placed)


def _legs(task: Task, layer: int, blocks: list[_Edges], stored: Block, directed: bool) -> Results:
    """Yield each block's first legs, and their second legs from the stored row."""
    row, room = SparseBlock.load(stored), _MOST_COPIES * stored.part("targets").length
    # An undirected first leg is among the second legs too, and makes no wedge with itself.
    has_wedges = np.diff(row.offsets) > (0 if directed else 1)
    for column, block in enumerate(blocks):
        label = Label(layer, row=task.key.colour, column=column)
        first = _first_legs(block, has_wedges, stored.fact("row_checksum"))
        if not directed:
            task.counters.add(Count.LEG_PAIRS, len(block.targets) - len(first.targets))
        yield LEGS, task.store(Folder.BANDS, label._replace(side=LEFT), first)
        room -= int(row.lengths_of(first.vs).sum())
        second, label = stored, label._replace(side=RIGHT)
        if room >= 0:
            second = task.store(Folder.BANDS, label, row.take_rows(first.vs).stored())
        yield LEGS, second._replace(label=label)


def _first_legs(block: _Edges, has_wedges: Array, checksum: int) -> _FirstLegs:
    kept = np.flatnonzero(has_wedges.take(block.sources))
    sources, starts_row = block.sources[kept], np.ones(len(kept) + 1, bool)
    np.not_equal(sources[1:], sources[:-1], out=starts_row[1:-1])
    offsets = np.flatnonzero(starts_row)
    vs, targets = sources[offsets[:-1]], block.targets[kept]
    attributes = taken(block.attributes, kept)
    return _FirstLegs(vs, offsets.astype(np.uint32), targets, block.width, checksum, attributes)


class RowTask(JoinTask):
    """Is a task whose closing block is a row of blocks. Its last column stands for all others."""

    def __init__(self, task: Task) -> None:
        self._task, self._closing = task, task.block("closing")
        self.v_colours, self.us = list(range(task.layout.colours)), NodesOfColour(task.key.row)

    def closing(self) -> SparseBlock:
        row, first_columns = self._read(self._closing), self._closing.array("first_columns")
        self._columns = BitVector(row.width)
        self._columns.add(row.targets)
        columns = self._columns.members()
        bounds = pairwise(np.searchsorted(columns, first_columns.astype(np.uint32)))
        self.ws = [
            NodesOfColour(j, columns[start:end] - np.uint32(first_columns[j]), slice(start, end))
            for j, (start, end) in enumerate(bounds)
        ]
        return self._with_own_columns(row)

    def legs(self, v_colour: int) -> Legs:
        stored, of_seconds = self._legs(v_colour, LEFT), self._legs(v_colour, RIGHT)
        self._task.counters.add(Count.JOIN_BYTES, stored.size)
        legs, second = stored.read(_FirstLegs), self._read(of_seconds)
        first = SparseBlock(stored.label, legs.offsets, legs.targets, legs.width, legs.attributes)
        if second.height > first.height:  # It is the whole row.
            second = second.take_rows(legs.vs)
        self._task.counters.add(Count.LEG_PAIRS, count_leg_pairs(first.offsets, second.offsets))
        return Legs(first, self._with_own_columns(second))

    def vs(self, colour: int) -> NodesOfColour:
        return NodesOfColour(colour, self._legs(colour, LEFT).array("vs"))

    def row_checksum(self, colour: int) -> int:
        """Return the `row_checksum` of the row that a colour's legs were cut from."""
        return self._legs(colour, LEFT).fact("row_checksum")

    @property
    def closing_checksum(self) -> int:
        return self._closing.fact("row_checksum")

    def _legs(self, colour: int, side: int) -> Block:
        key = self._task.key
        return self._task.block("wedges", Label(key.layer, row=colour, column=key.row, side=side))

    def _with_own_columns(self, block: SparseBlock) -> SparseBlock:
        self._columns.rank(block.targets)
        return block._replace(width=len(self._columns.members()) + 1)

    def _read(self, block: Block) -> SparseBlock:
        self._task.counters.add(Count.JOIN_BYTES, block.size)
        return SparseBlock.load(block)
