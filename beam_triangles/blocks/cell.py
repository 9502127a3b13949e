"""Builds one cell: the edges between two colours, without loops and repeats."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from beam_triangles.blocks.block import Block
from beam_triangles.kernels import cells
from beam_triangles.kernels.compiler import Array
from beam_triangles.kernels.rows import Rows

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
            table = cells.Table(self._slots, self._known, self._count)
            self._count, first = cells.number_codes(codes, first, step, table)
            if first >= len(codes):
                return
            so_far = self.codes
            self._allocate(2 * len(so_far))
            self.number(so_far)

    def _allocate(self, room: int) -> None:
        self._slots = np.full(_SLOTS_PER_CODE * room, cells.FREE_SLOT)
        self._known = np.empty(room, np.uint32)
        self._count = 0


class Piece(NamedTuple):
    """One batch's records for a cell."""

    pairs: Array  # of codes: left, right, left, right, ...


class Cell(NamedTuple):
    """Sparse rows from left ends to right ends, each numbered within the cell."""

    offsets: Array
    targets: Array
    left_codes: Array  # has the nodes of self-loops too
    right_codes: Array


class BuiltCell(NamedTuple):
    cell: Cell
    right_degrees: Array
    duplicates: int


def build_cell(pieces: Sequence[Block], nodes: int, most_records: int, diagonal: bool) -> BuiltCell:
    """`nodes` estimates one colour. Past `most_records`, repeats are dropped on the way."""
    records = sum(piece.part("pairs").length for piece in pieces) // 2
    left, right = CodeTable(min(nodes, records)), CodeTable(min(nodes, records))
    pairs = np.empty(2 * records, np.uint32)  # memory is only taken as it is written
    filled = links = 0
    for piece in pieces:
        if filled and filled + piece.part("pairs").length > 2 * most_records:
            rows, _ = _rows(pairs[:filled], len(left.codes), len(right.codes))
            filled = 2 * len(rows.targets)
            pairs[0:filled:2] = np.repeat(np.arange(len(left.codes)), np.diff(rows.offsets))
            pairs[1:filled:2] = rows.targets
            most_records = max(most_records, filled)
        more = piece.read(Piece, pairs=pairs[filled:]).pairs
        if diagonal:
            looped = np.empty(len(more) // 2, np.uint32)
            kept, loops = cells.drop_loops(more, looped)
            left.number(looped[:loops])
            more = more[: 2 * kept]
        left.number(more, 0, 2)
        right.number(more, 1, 2)
        filled += len(more)
        links += len(more) // 2
    left_codes, right_codes = left.codes, right.codes
    del left, right  # frees the hash tables before the task's peak of memory
    rows, degrees = _rows(pairs[:filled], len(left_codes), len(right_codes))
    return BuiltCell(Cell(*rows, left_codes, right_codes), degrees, links - len(rows.targets))


def _rows(pairs: Array, height: int, width: int) -> tuple[Rows, Array]:
    """Without repeats, and with each column's degree."""
    rows = Rows(np.zeros(height + 1, np.uint32), np.empty(len(pairs) // 2, np.uint32))
    seen = np.zeros(width, np.uint64)
    kept = cells.distinct_rows(pairs, rows, seen)
    return Rows(rows.offsets, rows.targets[:kept]), seen.astype(np.uint32)
