"""Holds the usual ways to say which tasks a block goes to, and how many tasks there are."""

from collections.abc import Callable, Iterable

from beam_triangles.engine.block import Block
from beam_triangles.engine.label import UP, Label
from beam_triangles.engine.layout import Layout

Address = Callable[[Block], Iterable[Label]]  # It gives the keys that a block is sent to.


def by_label(block: Block) -> list[Label]:
    return [block.label]


def by_batch(block: Block) -> list[Label]:
    return [Label(batch=block.label.batch)]


def by_shard(block: Block) -> list[Label]:
    return [Label(shard=block.label.shard)]


def by_partition(block: Block) -> list[Label]:
    return [Label(row=block.label.row, column=block.label.column)]


def by_colour(block: Block) -> list[Label]:
    return [Label(colour=block.label.colour)]


def to_row_colour(block: Block) -> list[Label]:
    return [Label(colour=block.label.row)]


def to_column_colour(block: Block) -> list[Label]:
    return [Label(colour=block.label.column)]


def to_both_colours(block: Block) -> list[Label]:
    return [Label(colour=colour) for colour in {block.label.row, block.label.column}]


def to_every_colour(block: Block) -> list[Label]:
    return [Label(colour=colour) for colour in range(block.layout.colours)]


def to_blocks_of_colour(nodes: Block) -> list[Label]:
    """Return the labels of the blocks whose rows or columns are these nodes."""
    partitions = nodes.layout.partitions(directed=True)
    return [c._replace(layer=UP) for c in partitions if nodes.label.colour in (c.row, c.column)]


def colour_count(layout: Layout) -> int:
    return layout.colours


def block_count(layout: Layout) -> int:
    return layout.colours**2
