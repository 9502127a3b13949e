"""Cells -> sparse blocks over node numbers, in which every edge points up the order."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from apache_beam.pvalue import PCollection

from beam_triangles.blocks.block import Block
from beam_triangles.blocks.counters import Count, links_of
from beam_triangles.blocks.folders import Folder
from beam_triangles.blocks.label import DOWN, LEFT, RIGHT, UP, Label
from beam_triangles.blocks.layout import Layout
from beam_triangles.blocks.sparse import SparseBlock
from beam_triangles.errors import DataLossError
from beam_triangles.kernels import orienting
from beam_triangles.kernels.compiler import LOW_HALF, Array
from beam_triangles.kernels.rows import Carried, Rows
from beam_triangles.transforms.preprocessing.degrees import Ends
from beam_triangles.transforms.preprocessing.simplify import Graph
from beam_triangles.transforms.stage import COUNTERS, Context, Inputs, Phase, Results, Task, by_cell
from beam_triangles.transforms.stage.addresses import Address

AS_GIVEN = "as given"  # as an order: every arc points as it does in the input


class Blocks(NamedTuple):
    """The graph as blocks of compressed sparse rows over node numbers."""

    context: Context
    directed: bool
    order: str
    blocks: PCollection  # of `blocks.sparse.SparseBlock`, by layer, row and column
    nodes: PCollection  # of `blocks.nodes.Nodes`, by colour
    counters: PCollection
    spent: tuple[Folder, ...]  # the scratch that any later stage may free
    in_bands: bool = False  # the edges point down the order, for `join.bands` to turn
    for_nodes: Inputs = {}  # more for the tasks that make each colour's rows

    def with_input_for_nodes(self, name: str, blocks: PCollection, address: Address) -> "Blocks":
        return self._replace(for_nodes={**self.for_nodes, name: (blocks, address)})


@dataclass(eq=False)
class Orient(Phase):
    """cells -> blocks A[i,j] whose edges point up the order"""

    order: str | None = None  # None: `--order`
    for_bands: bool = False  # the quicker join, for actions that need no edge's place in its block

    def expand(self, graph: Graph) -> Blocks:
        context, directed, links = graph.context, graph.directed, links_of(graph.directed)
        order = self.order or context.settings.order
        # Without scratch a task would hold all the blocks of its sweep at once.
        can_sweep = context.settings.strategy == "block" and bool(context.workspace.scratch)
        in_bands = self.for_bands and can_sweep
        made = context.stage(
            f"Orient {links} ({order})",
            {"cell": (graph.cells, by_cell), "ends": (graph.ends, by_cell)},
            partial(_orient, directed=directed, order=order, downward=in_bands),
            ["blocks"],
            tasks=partial(Layout.cell_count, directed=directed),
            frees=[Folder.DEGREES],
        )
        blocks, counters, spent = made["blocks"], made[COUNTERS], (Folder.CELLS, Folder.ENDS)
        return Blocks(context, directed, order, blocks, graph.nodes, counters, spent, in_bands)


def _orient(task: Task, directed: bool, order: str, downward: bool) -> Results:
    key, cell = task.key, task.block("cell")
    rows = cell.read(Rows)
    height, left = _ranked_ends(task, cell, LEFT, order, downward)
    width, right = _ranked_ends(task, cell, RIGHT, order, downward)
    # The edges that are turned round make a second block, whose rows follow those of the first.
    one_block = order == AS_GIVEN or (key.row == key.column and not directed)
    offsets = np.zeros(height + 1 + (0 if one_block else width), np.uint32)
    targets, sources = np.empty_like(rows.targets), np.empty_like(rows.targets)
    weights = Carried.of(cell.array("weights") if cell.has("weights") else None)
    turned_rows = 0 if one_block else height
    orienting.orient(rows, left, right, turned_rows, sources, Rows(offsets, targets), weights)
    task.counters.peak(Count.ID_WIDTH, task.layout.id_width)

    def half_of(label: Label, offsets: Array, width: int) -> SparseBlock:
        ours = slice(offsets[0], offsets[-1])
        placed = weights.placed[ours] if cell.has("weights") else None
        return SparseBlock(label, offsets - offsets[0], targets[ours], width, weights=placed)

    halves = [half_of(key._replace(layer=UP), offsets[: height + 1], width)]
    if not one_block:
        label = Label(layer=DOWN if directed else UP, row=key.column, column=key.row)
        halves.append(half_of(label, offsets[height:], height))
    for half in halves:
        block = task.store(Folder.BLOCKS, half.label, half.stored())
        task.counters.add((Count.ORIENTED, (links_of(directed), order)), len(half.targets))
        task.counters.add((Count.BLOCK_BYTES, order), block.size)
        yield "blocks", block


def _ranked_ends(
    task: Task, cell: Block, side: int, order: str, downward: bool
) -> tuple[int, Array]:
    """The size of one side's colour, and the numbers and ranks of the cell's nodes on that side."""
    ends = task.block("ends", task.key._replace(side=side)).read(Ends)
    codes = "left_codes" if side == LEFT else "right_codes"
    if ends.asked != cell.part(codes).checksum:
        raise DataLossError(f"cell {task.key} and its degrees come from different attempts")
    ranked = np.zeros((len(ends.numbers), orienting.END_FIELDS), np.uint32)
    ranked[:, orienting.NUMBER] = ends.numbers
    if order != AS_GIVEN:
        ranked[:, orienting.RANK_LOW] = cell.array(codes)
    if order == "degree":
        ranked[:, orienting.RANK_HIGH] = ends.degrees
    if downward:
        ranked[:, orienting.RANK_HIGH :] ^= np.uint32(LOW_HALF)
    return ends.colour_size, ranked
