"""Adds up the partial counts that the join's tasks made for each node or edge."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from apache_beam.pvalue import PCollection

from beam_triangles.algorithms.join.phases import Triangles
from beam_triangles.algorithms.join.rows import row_checksum
from beam_triangles.engine.block import Block
from beam_triangles.engine.counters import Count, exact_sum
from beam_triangles.engine.folders import Folder
from beam_triangles.engine.label import UNSET, UP, Label
from beam_triangles.engine.layout import Layout
from beam_triangles.engine.stage import Phase, Results, Task, addresses
from beam_triangles.errors import DataLossError
from beam_triangles.graph.nodes import Nodes
from beam_triangles.graph.partial_counts import add_up, counts_of
from beam_triangles.graph.sparse import SparseBlock, edge_count
from beam_triangles.kernels.compiler import Array

NodeRows = Callable[[Task, Nodes, Array], Results]
EdgeRows = Callable[[Task, SparseBlock, Array], Results | None]
Zeros = Callable[[int], Array]


@dataclass(eq=False)
class SumByNode(Phase):
    """Adds up the partial counts of each colour's nodes, and makes rows of them."""

    rows: NodeRows
    output: str = "table"  # `rows` yields to this output.

    def expand(self, found: Triangles) -> PCollection:
        inputs = {
            "partial counts": (found.counts, addresses.by_colour),
            "nodes": (found.graph.nodes, addresses.by_colour),
            **found.graph.for_nodes,
        }
        work = partial(_sum_for_nodes, rows=self.rows, zeros=found.zeros)
        stage, outputs = found.graph.context.stage, [self.output]
        made = stage("Sum by node", inputs, work, outputs, addresses.colour_count, [Folder.BANDS])
        return made[self.output]


@dataclass(eq=False)
class SumByEdge(Phase):
    """Adds up the partial counts of each block's edges, and makes rows of them.

    A task has one block, or a row of blocks if the join's tasks had.
    """

    rows: EdgeRows
    named: bool = True

    def expand(self, found: Triangles) -> PCollection:
        graph = found.graph
        inputs: dict[str, tuple[PCollection, addresses.Address]] = {
            "partial counts": (found.counts, addresses.by_label),
            "blocks": (graph.blocks, _to_own_task),
        }
        if self.named:
            inputs["nodes"] = (graph.nodes, _to_tasks_of_colour)
        work = partial(_sum_for_edges, rows=self.rows, zeros=found.zeros)
        return graph.context.table("Sum by edge", inputs, work, _edge_task_count)


def _to_own_task(block: Block) -> list[Label]:
    return [block.label._replace(column=UNSET) if block.layout.joins_rows else block.label]


def _to_tasks_of_colour(nodes: Block) -> list[Label]:
    if nodes.layout.joins_rows:
        return [Label(UP, row=row) for row in range(nodes.layout.colours)]
    return addresses.to_blocks_of_colour(nodes)


def _edge_task_count(layout: Layout) -> int:
    return layout.colours if layout.joins_rows else addresses.block_count(layout)


def _sum_for_nodes(task: Task, rows: NodeRows, zeros: Zeros) -> Results:
    nodes = task.block("nodes").read(Nodes)
    return rows(task, nodes, _total(task, zeros(len(nodes.codes))))


def _sum_for_edges(task: Task, rows: EdgeRows, zeros: Zeros) -> Results:
    blocks = task["blocks"]
    checksum = row_checksum(block.part("targets").checksum for block in blocks)
    if any(each.fact("made_for") != checksum for each in task["partial counts"]):
        raise DataLossError(f"block {task.key} and its counts come from different attempts")
    ends = np.cumsum([edge_count(block) for block in blocks])
    for block, counts in zip(
        blocks, np.split(_total(task, zeros(ends[-1])), ends[:-1]), strict=True
    ):
        yield from rows(task, SparseBlock.load(block), counts) or ()


def _total(task: Task, zeros: Array) -> Array:
    total = add_up(task["partial counts"], zeros)
    triangles = counts_of(total).astype(np.uint64, copy=False)
    task.counters.add(Count.PARTIAL_COUNTS, exact_sum(triangles))
    return total
