"""Turns a directed graph into an undirected one whose edges know their directions."""

import numpy as np

from beam_triangles.engine.counters import Count, Counters, exact_sum, expect
from beam_triangles.engine.folders import Folder
from beam_triangles.engine.label import DOWN, UP, Label
from beam_triangles.engine.stage import Phase, Results, Task
from beam_triangles.engine.stage.addresses import block_count, by_colour, by_partition
from beam_triangles.graph import attributes
from beam_triangles.graph.orient import Blocks
from beam_triangles.graph.partial_counts import PartialCounts, add_up
from beam_triangles.graph.sparse import SparseBlock
from beam_triangles.kernels.compiler import Array
from beam_triangles.kernels.orienting import Layer, merge_rows
from beam_triangles.kernels.weights import MERGES, MIN
from beam_triangles.table.edges import WEIGHT


class MergeLayers(Phase):
    """Merges two layers of arcs into edges with directions, and counts mutual pairs."""

    def expand(self, graph: Blocks) -> Blocks:
        inputs, outputs = {"layers": (graph.blocks, by_partition)}, ["blocks", "mutual"]
        stage = graph.context.stage
        made = stage("Merge layers", inputs, _merge, outputs, block_count, graph.spent)
        merged = graph._replace(directed=False, blocks=made["blocks"], spent=(Folder.BLOCKS,))
        return merged.with_input_for_nodes("mutual", made["mutual"], by_colour)


def _merge(task: Task) -> Results:
    up, down = (
        SparseBlock.load(task.block("layers", task.key._replace(layer=layer)))
        for layer in (UP, DOWN)
    )
    first, second = (Layer(*b.rows, attributes.weights_of(b.attributes)) for b in (up, down))
    merged = merge_rows(first, second, up.width, MERGES[task.settings.merge])
    values = {**_other_attributes(up, down), attributes.DIRECTIONS: merged.directions}
    if WEIGHT in up.attributes:
        values[WEIGHT] = merged.weights
    task.counters.add_amount((Count.WEIGHT_KEPT, "edges"), merged.weights.sum())
    task.counters.add((Count.KEPT, "edges"), len(merged.directions))
    block = SparseBlock(up.label, *merged.rows, up.width, values)
    yield "blocks", task.store(Folder.MERGED_BLOCKS, block.label, block.stored())
    mutual = [
        (Label(colour=task.key.row), PartialCounts.of(merged.mutual_by_row)),
        (Label(colour=task.key.column), PartialCounts.of(merged.mutual_by_column)),
    ]
    yield from task.emit("mutual", Folder.PARTIAL_COUNTS, mutual)


def _other_attributes(up: SparseBlock, down: SparseBlock) -> attributes.Attributes:
    """Return the merged edges' attributes but the weight. A mutual pair keeps those of `up`."""
    others = attributes.concatenated([attributes.without(b.attributes, WEIGHT) for b in (up, down)])
    if not others:
        return others
    ups, downs = np.split(np.arange(float(len(up.targets) + len(down.targets))), [len(up.targets)])
    firsts = merge_rows(Layer(*up.rows, ups), Layer(*down.rows, downs), up.width, MIN).weights
    return attributes.taken(others, firsts.astype(np.int64))


def mutual_pairs(task: Task, nodes: int) -> Array:
    """Return how many mutual pairs each node of the task's colour is in."""
    total = add_up(task["mutual"], np.zeros(nodes, np.uint64))
    task.counters.add(Count.MUTUAL_ENDPOINTS, exact_sum(total))
    return total


def audit_merge(counters: Counters) -> int:
    """Check that each edge stands for one arc or a mutual pair, and return the number of pairs."""
    mutual = counters[Count.KEPT, "arcs"] - counters[Count.KEPT, "edges"]
    expect("endpoints of mutual pairs", 2 * mutual, counters[Count.MUTUAL_ENDPOINTS])
    return mutual
