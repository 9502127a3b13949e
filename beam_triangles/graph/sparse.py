"""Holds an oriented block in memory as compressed sparse rows, and stores and loads it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from beam_triangles.engine.block import Block
from beam_triangles.engine.label import UNSET, Label
from beam_triangles.errors import TrianglesError
from beam_triangles.graph.attributes import Attributes, packed, taken, unpacked
from beam_triangles.kernels.compiler import HALF, Array
from beam_triangles.kernels.rows import (
    Carried,
    Rows,
    offsets_of,
    places_in_rows,
    sort_short_rows,
    sources_of,
    sparse_rows,
)

_SHORT_ROW = 48  # Up to this length, sorting by insertion is quicker than transposing twice.


class StoredRows(NamedTuple):
    """Is a SparseBlock as it is stored. With fewer edges than rows, sources replace the offsets."""

    height: int
    width: int
    targets: Array
    offsets: Array | None = None
    sources: Array | None = None
    attributes: Attributes = {}


class SparseBlock(NamedTuple):
    """Row r is `targets[offsets[r]:offsets[r + 1]]`, in no order unless this is a band."""

    label: Label
    offsets: Array
    targets: Array
    width: int
    attributes: Attributes = {}

    @classmethod
    def load(cls, block: Block) -> "SparseBlock":
        stored = block.read(StoredRows)
        offsets = _offsets(stored.offsets, stored.sources, stored.height)
        return cls(block.label, offsets, stored.targets, stored.width, stored.attributes)

    def stored(self) -> StoredRows:
        """Pack the block. Offsets alone take 4 bytes a node and colour, however few the edges."""
        stored = StoredRows(self.height, self.width, self.targets, attributes=self.attributes)
        if len(self.targets) < self.height:
            return stored._replace(sources=self.sources())
        return stored._replace(offsets=self.offsets)

    @property
    def is_band(self) -> bool:
        return self.label.band != UNSET

    @property
    def rows(self) -> Rows:
        return Rows(self.offsets, self.targets)

    @property
    def height(self) -> int:
        return len(self.offsets) - 1

    def sources(self) -> Array:
        return sources_of(self.rows)

    def lengths_of(self, rows: Array) -> Array:
        lengths: Array = self.offsets[1:].take(rows) - self.offsets.take(rows)
        return lengths

    def take_rows(self, rows: Array) -> "SparseBlock":
        """Return a block of just these rows, which are distinct."""
        offsets = np.zeros(len(rows) + 1, np.uint32)
        np.cumsum(self.lengths_of(rows), out=offsets[1:])
        places = np.empty(offsets[-1], np.intp)
        places_in_rows(self.offsets, rows, places)
        attributes = taken(self.attributes, places)
        return SparseBlock(self.label, offsets, self.targets[places], self.width, attributes)

    def in_order(self) -> "SparseBlock":
        """Return the block with each row sorted. This block may be changed."""
        if np.diff(self.offsets).max(initial=0) > _SHORT_ROW:
            return self._transposed()._transposed()
        carried = packed(self.attributes)
        sort_short_rows(self.rows, carried)
        return self._replace(attributes=unpacked(carried, self.attributes))

    def _transposed(self) -> "SparseBlock":
        carried = Carried.of(packed(self.attributes))
        rows = sparse_rows(self.targets, self.sources(), self.width, carried)
        return SparseBlock(
            self.label, *rows, self.height, unpacked(carried.placed, self.attributes)
        )

    def sorted_rows(self) -> Rows:
        keys = self.sources().astype(np.uint64) << HALF
        keys |= self.targets
        keys.sort()
        return Rows(self.offsets, keys.astype(np.uint32))

    def edges(self, most: int) -> Iterator[tuple[Array, Array]]:
        """Yield the sources and the targets, `most` edges at a time."""
        for start in range(0, len(self.targets), most):
            stop = min(start + most, len(self.targets))
            bounds = np.array([start, stop - 1], np.uint32)
            first, last = np.searchsorted(self.offsets, bounds, "right") - 1
            lengths = np.diff(np.clip(self.offsets[first : last + 2], start, stop))
            yield np.repeat(np.arange(first, last + 1), lengths), self.targets[start:stop]


ROW_LENGTHS = ("offsets", "sources")  # These are the arrays that `row_lengths` reads.


def row_lengths(block: Block) -> Array:
    arrays = block.only(*ROW_LENGTHS).load()
    return np.diff(_offsets(arrays.get("offsets"), arrays.get("sources"), block.fact("height")))


def _offsets(offsets: Array | None, sources: Array | None, height: int) -> Array:
    if offsets is not None:
        return offsets
    assert sources is not None
    return offsets_of(sources, height)


def edge_count(block: Block) -> int:
    return block.part("targets").length


def check_size(edges: int, nodes: int) -> None:
    """Refuse a block whose offsets or targets would not fit in 32 bits."""
    if max(edges, nodes) >= 2**32:
        raise TrianglesError("a task has over 4 billion edges or nodes: lower --task_memory")
