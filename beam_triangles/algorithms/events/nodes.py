"""Sends what a task has found about nodes to the tasks of their colours, which have their ids."""

from collections.abc import Iterator

import numpy as np

from beam_triangles.engine.block import Block
from beam_triangles.engine.label import UNSET, Label
from beam_triangles.engine.stage import Task
from beam_triangles.kernels.compiler import Array
from beam_triangles.kernels.routing import colours_of


def by_node_colour(task: Task, codes: Array) -> Iterator[tuple[Label, Array]]:
    """Yield a label and the places of the codes, for each colour that has any."""
    colours = colours_of(codes >> np.uint32(task.layout.space_bits), task.layout.colours)
    for colour in np.flatnonzero(np.bincount(colours)).tolist():
        yield task.key._replace(shard=colour), np.flatnonzero(colours == colour)


def to_node_colour(block: Block) -> list[Label]:
    return [Label(colour=block.label.shard)]


def to_sender(block: Block) -> list[Label]:
    """Return the key of the task that `by_node_colour` gave this block's label to."""
    return [block.label._replace(shard=UNSET)]
