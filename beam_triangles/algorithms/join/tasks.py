"""Defines one task of the join, and the blocks that it reads.

A task finds the triangles (v, u, w) whose closing edge u->w lies in one block, and whose v has one
colour. Its key is that block's label with v's colour added. Its wedges are the row-wise product of
two blocks in v's row, the legs: the first leads to the us, the second to the ws, and v < u < w.
`modes` has the variations on this.
"""

import abc
from typing import NamedTuple

from beam_triangles.engine.block import Block
from beam_triangles.engine.counters import Count
from beam_triangles.engine.label import DOWN, UNSET, UP, Label
from beam_triangles.engine.stage.task import Task
from beam_triangles.graph.nodes import NodesOfColour
from beam_triangles.graph.sparse import SparseBlock
from beam_triangles.kernels.walk import count_leg_pairs, count_paths

STAGE = "Join"
LEGS, CLOSING = "legs", "closing"  # A stage that makes the join's blocks has these outputs.


def other_layer(layer: int, directed: bool) -> int:
    """Return the layer along which a directed cycle returns, if it leaves along this one."""
    return DOWN - layer if directed else UP


def leg_labels(key: Label, v_colour: int, directed: bool) -> tuple[Label, Label]:
    """Return the labels of the first and second block that a task walks for one colour of v."""
    first = Label(layer=key.layer, row=v_colour, column=key.row)
    return first, key._replace(layer=other_layer(key.layer, directed), colour=UNSET, row=v_colour)


def colours_of(key: Label) -> tuple[int, int, int]:
    """Return the colours of v, u and w, for a task that has one triple of colours."""
    return key.colour, key.row, key.column


class Legs(NamedTuple):
    first: SparseBlock
    second: SparseBlock


class JoinTask(abc.ABC):
    """Reads one task's blocks, each when it is asked for, so that only the caller holds it."""

    v_colours: list[int]
    us: NodesOfColour
    ws: list[NodesOfColour]  # These are known once the closing block has been read.

    @abc.abstractmethod
    def closing(self) -> SparseBlock:
        """Read the closing block. This must come before any call of `legs`."""

    @abc.abstractmethod
    def legs(self, v_colour: int) -> Legs:
        """Read the legs from the vs of one colour."""

    def vs(self, colour: int) -> NodesOfColour:
        """Return the nodes that are the rows of those legs."""
        return NodesOfColour(colour)


class BlockTask(JoinTask):
    """Is a task whose closing block is one block of the graph, or one band."""

    def __init__(self, task: Task, key: Label, directed: bool) -> None:
        """Find the legs in the task's input "wedges", and the closing block in "closing"."""
        self.key, self._counters, layout = key, task.counters, task.layout
        self.v_colours, w_colours = [key.colour], [key.column]
        if key.band != UNSET:
            self.v_colours = list(range(key.colour, layout.colours, layout.tasks_per_band))
            w_colours = list(range(key.band, layout.colours, layout.bands))
        self.us = NodesOfColour(key.row)
        self.ws = [
            NodesOfColour(colour, places=slice(member, None, len(w_colours)))
            for member, colour in enumerate(w_colours)
        ]
        self._closing = task.block("closing", key._replace(colour=UNSET))
        self._legs = {
            colour: [task.block("wedges", label) for label in leg_labels(key, colour, directed)]
            for colour in self.v_colours
        }

    def closing(self) -> SparseBlock:
        closing = self._read(self._closing)
        self._closing_offsets = closing.offsets
        return closing

    def legs(self, v_colour: int) -> Legs:
        return Legs(*self._load(*self._legs[v_colour]))

    def whole(self) -> tuple[Legs, SparseBlock]:
        """Read the legs and the closing block of a task that is not in bands, each only once."""
        first, second, closing = self._load(*self._legs[self.key.colour], self._closing)
        return Legs(first, second), closing

    def checksums(self) -> dict[Label, int]:
        """Return the checksum of each block's targets, which tells it from another attempt's."""
        blocks = [self._closing, *(block for legs in self._legs.values() for block in legs)]
        return {block.label: block.part("targets").checksum for block in blocks}

    def _load(self, *blocks: Block) -> list[SparseBlock]:
        loaded = {label: self._read(b) for label, b in {b.label: b for b in blocks}.items()}
        first, second, *_ = found = [loaded[block.label] for block in blocks]
        if second.is_band:  # The wedges meet at the closing block's rows.
            pairs = count_paths(first.targets, self._closing_offsets)
        else:
            pairs = count_leg_pairs(first.offsets, second.offsets)
        self._counters.add(Count.LEG_PAIRS, pairs)
        return found

    def _read(self, block: Block) -> SparseBlock:
        self._counters.add(Count.JOIN_BYTES, block.size)
        return SparseBlock.load(block)
