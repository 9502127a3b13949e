"""The join's tasks, and which blocks each one needs.

A task finds the triangles (v, u, w) whose closing edge u->w lies in one block, and whose v has one
colour. Its key is that block's label with v's colour added. Its wedges are the row-wise product of
two blocks in v's row: the first leads to the us, and the second to the ws. There v < u < w.

In bands the ws have several colours side by side, v has several in turn (a sweep), and u < v < w.

Credits for edges take scratch for every task that reads a block, and so grow with the colours.
With many colours a task is therefore keyed by one block alone. It walks all the triples that have
that block in any role, and keeps the credits of just that one: thrice the walking, and no growth.
"""

from collections.abc import Sequence
from typing import NamedTuple

from beam_triangles.engine.block import Block, labelled
from beam_triangles.engine.counters import Count, Counters
from beam_triangles.engine.label import DOWN, UNSET, UP, Label
from beam_triangles.engine.layout import Layout
from beam_triangles.graph.sparse import SparseBlock
from beam_triangles.kernels.walk import count_leg_pairs, count_paths

STAGE = "Join"
_MOST_COLOURS_TO_SHARE_EDGES = 4


class JoinTasks(NamedTuple):
    directed: bool
    materialised: bool = False  # with `--strategy wedge`, where a task closes its wedges either way
    in_bands: bool = False
    by_edge: bool = False

    def is_by_block(self, layout: Layout) -> bool:
        return self.by_edge and layout.colours > _MOST_COLOURS_TO_SHARE_EDGES

    def triples_of(self, block: Label, layout: Layout) -> list[Label]:
        """The keys of those that have it as their closing, first or second block."""
        in_roles = (
            key
            for other in range(layout.colours)
            for key in (
                block._replace(colour=other),
                block._replace(colour=block.row, row=block.column, column=other),
                block._replace(colour=block.row, row=other),
            )
        )
        return list(dict.fromkeys(in_roles))

    def other(self, layer: int) -> int:
        """A directed cycle leaves its first node along one layer and returns along the other."""
        return DOWN - layer if self.directed else UP

    def tasks_per_band(self, layout: Layout) -> int:
        """The tasks for each closing block. Sweep s has the colours s, s + sweeps and so on."""
        return layout.tasks_per_band if self.in_bands else layout.colours

    def total(self, layout: Layout) -> int:
        if self.is_by_block(layout):
            return layout.colours**2
        if self.materialised:
            return layout.colours * layout.partition_count(self.directed)
        in_row = len(self._closing_blocks(layout, UP, 0))
        return self.tasks_per_band(layout) * layout.colours * in_row * (1 + self.directed)

    def legs(self, key: Label, v_colour: int) -> tuple[Label, Label]:
        """The first and second block that a task walks for one colour of v."""
        first = Label(layer=key.layer, row=v_colour, column=key.row)
        return first, key._replace(layer=self.other(key.layer), colour=UNSET, row=v_colour)

    def of_colour(self, nodes: Block) -> list[Label]:
        layout, wanted = nodes.layout, nodes.label.colour
        if self.is_by_block(layout):
            return [partition._replace(layer=UP) for partition in layout.partitions(directed=True)]
        keys = (
            partition._replace(layer=layer, colour=v_colour)
            for layer in range(1 + self.directed)
            for v_colour in range(layout.colours)
            for partition in layout.partitions(directed=True)
        )
        return [key for key in keys if wanted in colours_of(key) and self._runs(key)]

    def with_leg(self, block: Block) -> list[Label]:
        leg, layout = block.label, block.layout
        if self.is_by_block(layout):
            partitions = (
                partition._replace(layer=UP) for partition in layout.partitions(directed=True)
            )
            return [key for key in partitions if {key.row, key.column} & {leg.row, leg.column}]
        v_colour = leg.row % self.tasks_per_band(layout)
        as_first = [
            closing._replace(colour=v_colour)
            for closing in self._closing_blocks(layout, leg.layer, leg.column)
        ]
        as_second = [
            leg._replace(layer=self.other(leg.layer), colour=v_colour, row=u_colour)
            for u_colour in range(layout.colours)
        ]
        if self.in_bands:
            return as_first if leg.band == UNSET else as_second
        return list(filter(self._runs, dict.fromkeys(as_first + as_second)))

    def closed_by(self, block: Block) -> list[Label]:
        closing = block.label
        if self.is_by_block(block.layout):
            return [closing]
        if self.materialised and closing.is_transposed(self.directed):
            closing = Label(layer=UP, row=closing.column, column=closing.row)
        return [
            closing._replace(colour=v_colour)
            for v_colour in range(self.tasks_per_band(block.layout))
        ]

    def _closing_blocks(self, layout: Layout, layer: int, row: int) -> list[Label]:
        if self.in_bands:
            return [Label(layer=layer, row=row, band=band) for band in range(layout.bands)]
        return [Label(layer=layer, row=row, column=column) for column in range(layout.colours)]

    def _runs(self, key: Label) -> bool:
        return not self.materialised or (
            key.layer == UP and (self.directed or key.row <= key.column)
        )


def colours_of(key: Label) -> tuple[int, int, int]:
    """Those of v, u and w, for a task that is not in bands."""
    return key.colour, key.row, key.column


class Legs(NamedTuple):
    first: SparseBlock
    second: SparseBlock


class JoinTask:
    """One task's blocks. Each is read when it is asked for, and held only by the asker."""

    def __init__(
        self,
        tasks: JoinTasks,
        key: Label,
        legs: Sequence[Block],
        closing: Sequence[Block],
        counters: Counters,
    ) -> None:
        self.key, self._counters = key, counters
        self._closing = labelled(closing, key._replace(colour=UNSET))
        layout = self._closing.layout
        self.v_colours = range(key.colour, layout.colours, tasks.tasks_per_band(layout))
        self.w_colours = (
            range(key.band, layout.colours, layout.bands) if tasks.in_bands else [key.column]
        )
        self._legs = {
            colour: [labelled(legs, label) for label in tasks.legs(key, colour)]
            for colour in self.v_colours
        }

    def closing(self) -> SparseBlock:
        """To be asked for before any legs."""
        closing = self._read(self._closing)
        self._closing_offsets = closing.offsets
        return closing

    def legs(self, v_colour: int) -> Legs:
        return Legs(*self._load(*self._legs[v_colour]))

    def whole(self) -> tuple[Legs, SparseBlock]:
        """The legs and the closing block of a task that is not in bands, each read only once."""
        first, second, closing = self._load(*self._legs[self.key.colour], self._closing)
        return Legs(first, second), closing

    def checksums(self) -> dict[Label, int]:
        """Of each block's targets, which tell it from another attempt's."""
        blocks = [self._closing, *(block for legs in self._legs.values() for block in legs)]
        return {block.label: block.part("targets").checksum for block in blocks}

    def _load(self, *blocks: Block) -> list[SparseBlock]:
        loaded = {label: self._read(b) for label, b in {b.label: b for b in blocks}.items()}
        first, second, *_ = found = [loaded[block.label] for block in blocks]
        if second.is_band:  # the wedges meet at the closing block's rows
            pairs = count_paths(first.targets, self._closing_offsets)
        else:
            pairs = count_leg_pairs(first.offsets, second.offsets)
        self._counters.add(Count.LEG_PAIRS, pairs)
        return found

    def _read(self, block: Block) -> SparseBlock:
        self._counters.add(Count.JOIN_BYTES, block.size)
        return SparseBlock.load(block)
