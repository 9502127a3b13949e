"""Cells -> sparse blocks over node numbers, in which every edge points up the order."""

from functools import partial

import numpy as np
from apache_beam.pvalue import PCollection

from beam_triangles.blocks.block import Block, labelled, single
from beam_triangles.blocks.cell import LEFT, RIGHT
from beam_triangles.blocks.layout import Layout
from beam_triangles.blocks.tally import links_of
from beam_triangles.errors import DataLossError
from beam_triangles.kernels import cells
from beam_triangles.kernels.compiler import Array
from beam_triangles.transforms.flow import Flow, Results, Task, by_label
from beam_triangles.transforms.graph import Graph

# A block is labelled (layer, row colour, column colour). An undirected graph has one layer.
# A directed one keeps the arcs that point up the order in the first, and the rest turned round.
UP, DOWN = 0, 1


def orient(flow: Flow, graph: Graph, order: str) -> PCollection:
    """The graph as blocks of compressed sparse rows over node numbers."""
    oriented = flow.stage(
        f"Orient {graph.links} ({order})",
        {"cell": (graph.cells, by_label(0, 1)), "ends": (graph.ends, by_label(0, 1))},
        partial(_orient, directed=graph.directed, order=order),
        ["blocks"],
        tasks=partial(Layout.cell_count, directed=graph.directed),
        frees=[f"degrees of {graph.links}"],
    )
    return oriented["blocks"]


def _orient(task: Task, directed: bool, order: str) -> Results:
    left, right = task.key
    cell = single(task["cell"])
    offsets, targets = cell.only(0, 1).load()
    (height, left_ends), (width, right_ends) = (
        _ranked_ends(task, cell, side, order) for side in (LEFT, RIGHT)
    )
    one_block = order == "as given" or (left == right and not directed)
    turned_rows = 0 if one_block else height
    new_offsets = np.zeros(height + 1 + (0 if one_block else width), np.uint32)
    new_targets = np.empty_like(targets)
    cells.orient(offsets, targets, left_ends, right_ends, turned_rows, new_offsets, new_targets)
    cut = new_offsets[height]
    halves = [((UP, left, right), new_offsets[: height + 1], new_targets[:cut], width)]
    if not one_block:
        label = (DOWN if directed else UP, right, left)
        halves.append((label, new_offsets[height:] - cut, new_targets[cut:], height))
    for label, offsets, targets, columns in halves:
        block = task.store("blocks", label, offsets, targets, np.array([columns], np.int64))
        task.tally.add((links_of(directed), f"oriented ({order})"), len(targets))
        task.tally.add((links_of(directed), f"block bytes ({order})"), block.size)
        yield "blocks", block


def _ranked_ends(task: Task, cell: Block, side: int, order: str) -> tuple[int, Array]:
    """The size of one side's colour, and the numbers and ranks of the cell's nodes on that side."""
    numbers, degrees, (size, asked) = labelled(task["ends"], *task.key, side).load()
    if asked != cell.parts[2 + side].checksum:
        raise DataLossError(f"cell {task.key} and its degrees come from different attempts")
    ends = np.zeros((len(numbers), cells.END_FIELDS), np.uint32)
    ends[:, cells.NUMBER] = numbers
    if order != "as given":
        (ends[:, cells.RANK_LOW],) = cell.only(2 + side).load()
    if order == "degree":
        ends[:, cells.RANK_HIGH] = degrees
    return int(size), ends
