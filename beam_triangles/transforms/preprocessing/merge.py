"""A directed graph as an undirected one whose edges know their directions."""

import numpy as np

from beam_triangles.blocks.counters import Count, Counters, exact_sum, expect
from beam_triangles.blocks.credits import Credits, add_up
from beam_triangles.blocks.folders import Folder
from beam_triangles.blocks.label import DOWN, UP, Label
from beam_triangles.blocks.sparse import SparseBlock
from beam_triangles.kernels.compiler import Array
from beam_triangles.kernels.orienting import merge_rows
from beam_triangles.transforms.preprocessing.orient import Blocks
from beam_triangles.transforms.stage import Phase, Results, Task, block_count, by_cell


class MergeLayers(Phase):
    """two layers of arcs -> one of edges, each with its directions; each node's mutual pairs"""

    def expand(self, graph: Blocks) -> Blocks:
        inputs, outputs = {"layers": (graph.blocks, by_cell)}, ["blocks", "mutual"]
        made = graph.context.stage(
            "Merge layers", inputs, _merge, outputs, block_count, graph.spent
        )
        return graph._replace(
            directed=False, blocks=made["blocks"], mutual=made["mutual"], spent=(Folder.BLOCKS,)
        )


def _merge(task: Task) -> Results:
    up, down = (
        SparseBlock.load(task.block("layers", task.key._replace(layer=layer)))
        for layer in (UP, DOWN)
    )
    merged = merge_rows(up.rows, down.rows, up.width)
    task.counters.add((Count.KEPT, "edges"), len(merged.directions))
    block = SparseBlock(up.label, *merged.rows, up.width, merged.directions)
    yield "blocks", task.store(Folder.MERGED_BLOCKS, block.label, block.stored())
    mutual = [
        (Label(colour=task.key.row), Credits.of(merged.mutual_by_row)),
        (Label(colour=task.key.column), Credits.of(merged.mutual_by_column)),
    ]
    for credits in task.store_all(Folder.CREDITS, mutual):
        yield "mutual", credits


def mutual_pairs(task: Task, nodes: int) -> Array:
    """For a task keyed by colour: how many mutual pairs each of its nodes is in."""
    total = add_up(task["mutual"], np.zeros(nodes, np.uint64))
    task.counters.add(Count.MUTUAL_ENDS, exact_sum(total))
    return total


def audit_merge(counters: Counters) -> int:
    """Each edge stands for one arc, or for a mutual pair. Returns those pairs."""
    mutual = counters[Count.KEPT, "arcs"] - counters[Count.KEPT, "edges"]
    expect("ends of mutual pairs", 2 * mutual, counters[Count.MUTUAL_ENDS])
    return mutual
