"""Turns edge partitions into sparse blocks over node numbers, whose edges point up an order."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from apache_beam.pvalue import PCollection

from beam_triangles.engine.block import Block
from beam_triangles.engine.counters import Count, links_of
from beam_triangles.engine.folders import Folder
from beam_triangles.engine.label import DOWN, LEFT, RIGHT, UP, Label
from beam_triangles.engine.layout import Layout
from beam_triangles.engine.stage import COUNTERS, Context, Inputs, Phase, Results, Task
from beam_triangles.engine.stage.addresses import Address, by_partition
from beam_triangles.errors import DataLossError
from beam_triangles.graph.attributes import Attributes, packed, taken, unpacked
from beam_triangles.graph.degrees import CODES, NumberedEndpoints
from beam_triangles.graph.simplify import SimpleGraph
from beam_triangles.graph.sparse import SparseBlock
from beam_triangles.kernels import orienting
from beam_triangles.kernels.compiler import LOW_HALF, Array
from beam_triangles.kernels.orienting import STRAIGHT, TRANSPOSED, Pointing
from beam_triangles.kernels.rows import Carried, Rows, sparse_rows

AS_GIVEN = "as given"  # In this order, every arc points as it does in the input.


class Blocks(NamedTuple):
    """Holds the graph as blocks of compressed sparse rows over node numbers."""

    context: Context
    directed: bool
    order: str
    blocks: PCollection  # These are SparseBlocks, by layer, row and column.
    nodes: PCollection  # These are `Nodes`, by colour.
    counters: PCollection
    spent: tuple[Folder, ...] = (Folder.PARTITIONS, Folder.ENDPOINTS)  # Later stages may free them.
    in_bands: bool = False  # If so, edges point down the order wherever the layout joins bands.
    closing: PCollection | None = None  # Once the join has these blocks, `blocks` has its legs.
    for_nodes: Inputs = {}  # These are more inputs for the tasks that make each colour's rows.

    def with_input_for_nodes(self, name: str, blocks: PCollection, address: Address) -> "Blocks":
        return self._replace(for_nodes={**self.for_nodes, name: (blocks, address)})


@dataclass(eq=False)
class Orient(Phase):
    """Turns edge partitions into blocks A[i,j] whose edges point up the order."""

    order: str | None = None  # None stands for `--order`.
    for_bands: bool = False  # That join is quicker, but loses each edge's place in its block.

    def expand(self, graph: SimpleGraph) -> Blocks:
        context, directed, links = graph.context, graph.directed, links_of(graph.directed)
        order = self.order or context.settings.order
        in_bands = self.for_bands and context.streams_blocks
        made = context.stage(
            f"Orient {links} ({order})",
            graph.sent_to(by_partition),
            partial(_orient, orientation=Orientation(directed, order, downward=in_bands)),
            ["blocks"],
            tasks=partial(Layout.partition_count, directed=directed),
        )
        blocks, counters = made["blocks"], made[COUNTERS]
        return Blocks(context, directed, order, blocks, graph.nodes, counters, in_bands=in_bands)


class Orientation(NamedTuple):
    directed: bool
    order: str
    downward: bool  # Edges point down the order, unless the layout joins rows and not bands.

    def block(self, task: Task, label: Label) -> SparseBlock:
        """Make just this one of an edge partition's blocks."""
        is_transposed = label.is_transposed(self.directed)
        row, column = (label.column, label.row) if is_transposed else (label.row, label.column)
        (block,) = self.blocks_of(task, Label(row=row, column=column), only=label)
        return block

    def blocks_of(self, task: Task, key: Label, only: Label | None = None) -> list[SparseBlock]:
        """Make the one or two blocks of a partition, from its "partition" and "endpoints"."""
        stored = task.block("partition", key)
        height, left = _ranked_endpoints(task, stored, LEFT, self)
        width, right = _ranked_endpoints(task, stored, RIGHT, self)
        straight = _Half(key._replace(layer=UP), STRAIGHT, height, width)
        layer = DOWN if self.directed else UP
        transposed_label = Label(layer, row=key.column, column=key.row)
        halves = [straight, _Half(transposed_label, TRANSPOSED, width, height)]
        if self.order == AS_GIVEN or transposed_label == straight.label:
            halves = [straight._replace(edges=STRAIGHT | TRANSPOSED)]
        halves = [half for half in halves if only in (None, half.label)]
        blocks = _point(stored, left, right, halves)
        if task.settings.sums_floats:  # Otherwise the order of reading would show in the last bits.
            blocks = [block.in_order() for block in blocks]
        edges = sum(len(block.targets) for block in blocks)
        task.counters.add((Count.ORIENTED, (links_of(self.directed), self.order)), edges)
        task.counters.peak(Count.ID_WIDTH, task.layout.id_width)
        return blocks

    def store(self, task: Task, block: SparseBlock) -> Block:
        stored = task.store(Folder.BLOCKS, block.label, block.stored())
        task.counters.add((Count.BLOCK_BYTES, self.order), stored.size)
        return stored


class _Edges(NamedTuple):
    offsets: Array
    targets: Array
    attributes: Attributes = {}


class _Half(NamedTuple):
    """Describes a block that is to be made from an edge partition."""

    label: Label
    edges: int  # It takes the STRAIGHT edges, the TRANSPOSED ones or both.
    height: int
    width: int


def _orient(task: Task, orientation: Orientation) -> Results:
    for block in orientation.blocks_of(task, task.key):
        yield "blocks", orientation.store(task, block)


def _point(stored: Block, left: Array, right: Array, halves: Sequence[_Half]) -> list[SparseBlock]:
    """Make the blocks. Two are sorted together, with the second's rows after the first's."""
    offsets, targets, attributes = stored.read(_Edges)
    rows, values = Rows(offsets, targets), packed(attributes)
    first_rows = np.cumsum([0, *(half.height for half in halves)]).tolist()
    pointing = Pointing(left, right, first_rows[-2], sum(half.edges for half in halves))
    sources = np.empty_like(rows.targets)
    edges = orienting.point_edges(rows, pointing, sources, values)
    carried = Carried.of(values[:edges])
    pointed = sparse_rows(sources[:edges], targets[:edges], first_rows[-1], carried)
    blocks, attributes = [], unpacked(carried.placed, attributes)
    for half, first in zip(halves, first_rows, strict=False):
        offsets = pointed.offsets[first : first + half.height + 1]
        ours = slice(offsets[0], offsets[-1])
        rows = Rows(offsets - offsets[0], pointed.targets[ours])
        blocks.append(SparseBlock(half.label, *rows, half.width, taken(attributes, ours)))
    return blocks


def _ranked_endpoints(
    task: Task, partition: Block, side: int, orientation: Orientation
) -> tuple[int, Array]:
    """Return the size of one side's colour, and the numbers and ranks of the nodes on that side."""
    label = partition.label
    endpoints = task.block("endpoints", label._replace(side=side)).read(NumberedEndpoints)
    codes = CODES[side]
    if endpoints.asked != partition.part(codes).checksum:
        raise DataLossError(f"partition {label} and its degrees come from different attempts")
    ranked = np.zeros((len(endpoints.numbers), orienting.ENDPOINT_FIELDS), np.uint32)
    ranked[:, orienting.NUMBER] = endpoints.numbers
    if orientation.order != AS_GIVEN:
        ranked[:, orienting.RANK_LOW] = partition.array(codes)
    if orientation.order == "degree":
        ranked[:, orienting.RANK_HIGH] = endpoints.degrees
    if orientation.downward and not task.layout.joins_rows:
        ranked[:, orienting.RANK_HIGH :] ^= np.uint32(LOW_HALF)
    return endpoints.colour_size, ranked
