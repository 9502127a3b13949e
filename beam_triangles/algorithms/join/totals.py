"""Adds up the partial counts that the join's tasks made for each node or edge."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from apache_beam.pvalue import PCollection

from beam_triangles.algorithms.join.phases import Triangles
from beam_triangles.engine.counters import Count, exact_sum
from beam_triangles.engine.folders import Folder
from beam_triangles.engine.stage import Phase, Results, Task, addresses
from beam_triangles.errors import DataLossError
from beam_triangles.graph.nodes import Nodes
from beam_triangles.graph.partial_counts import add_up, counts_of
from beam_triangles.graph.sparse import SparseBlock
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
    """Adds up the partial counts of each block's edges, and makes rows of them."""

    rows: EdgeRows
    named: bool = True

    def expand(self, found: Triangles) -> PCollection:
        graph = found.graph
        inputs: dict[str, tuple[PCollection, addresses.Address]] = {
            "partial counts": (found.counts, addresses.by_label),
            "block": (graph.blocks, addresses.by_label),
        }
        if self.named:
            inputs["nodes"] = (graph.nodes, addresses.to_blocks_of_colour)
        work = partial(_sum_for_edges, rows=self.rows, zeros=found.zeros)
        return graph.context.table("Sum by edge", inputs, work, addresses.block_count)


def _sum_for_nodes(task: Task, rows: NodeRows, zeros: Zeros) -> Results:
    nodes = task.block("nodes").read(Nodes)
    return rows(task, nodes, _total(task, zeros(len(nodes.codes))))


def _sum_for_edges(task: Task, rows: EdgeRows, zeros: Zeros) -> Results | None:
    stored = task.block("block")
    checksum = stored.part("targets").checksum
    if any(each.fact("made_for") != checksum for each in task["partial counts"]):
        raise DataLossError(f"block {task.key} and its counts come from different attempts")
    block = SparseBlock.load(stored)
    return rows(task, block, _total(task, zeros(len(block.targets))))


def _total(task: Task, zeros: Array) -> Array:
    total = add_up(task["partial counts"], zeros)
    triangles = counts_of(total).astype(np.uint64, copy=False)
    task.counters.add(Count.PARTIAL_COUNTS, exact_sum(triangles))
    return total
