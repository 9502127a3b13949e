"""Turns a directed graph into an undirected one whose edges know their directions."""

from collections.abc import Iterator

import numpy as np

from beam_triangles.engine.counters import Count, Counters, exact_sum, expect
from beam_triangles.engine.folders import Folder
from beam_triangles.engine.label import DOWN, LEFT, RIGHT, UP, Label
from beam_triangles.engine.stage import Phase, Results, Task
from beam_triangles.engine.stage.addresses import block_count, by_colour, by_partition
from beam_triangles.engine.workspace import Labelled
from beam_triangles.graph import attributes
from beam_triangles.graph.attributes import ARC_RECORDS, ARC_WEIGHT, DIVISOR, SUMMED
from beam_triangles.graph.orient import Blocks
from beam_triangles.graph.partial_counts import PartialCounts, add_up
from beam_triangles.graph.sparse import SparseBlock
from beam_triangles.kernels.compiler import Array
from beam_triangles.kernels.orienting import Layer, merge_rows
from beam_triangles.kernels.weights import MERGES, MIN, SUM
from beam_triangles.table.edges import WEIGHT


class MergeLayers(Phase):
    """Merges two layers of arcs into edges with directions, and counts mutual pairs."""

    def expand(self, graph: Blocks) -> Blocks:
        inputs, outputs = {"layers": (graph.blocks, by_partition)}, ["blocks", "mutual", "flows"]
        stage = graph.context.stage
        made = stage("Merge layers", inputs, _merge, outputs, block_count, graph.spent)
        merged = graph._replace(directed=False, blocks=made["blocks"], spent=(Folder.BLOCKS,))
        merged = merged.with_input_for_nodes("flows", made["flows"], by_colour)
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
    if DIVISOR in up.attributes:
        first, second = (Layer(*block.rows, block.attributes[DIVISOR]) for block in (up, down))
        values[WEIGHT] /= merge_rows(first, second, up.width, SUM).weights
    task.counters.add_amount((Count.WEIGHT_KEPT, "edges"), merged.weights.sum())
    task.counters.add((Count.KEPT, "edges"), len(merged.directions))
    block = SparseBlock(up.label, *merged.rows, up.width, values)
    yield "blocks", task.store(Folder.MERGED_BLOCKS, block.label, block.stored())
    mutual = [
        (Label(colour=task.key.row), PartialCounts.of(merged.mutual_by_row)),
        (Label(colour=task.key.column), PartialCounts.of(merged.mutual_by_column)),
    ]
    yield from task.emit("mutual", Folder.PARTIAL_COUNTS, mutual)
    if ARC_RECORDS in up.attributes:
        yield from task.emit("flows", Folder.PARTIAL_COUNTS, list(_flows(up, down)))


def _flows(up: SparseBlock, down: SparseBlock) -> Iterator[Labelled]:
    """Yield the sums over the records that leave each node, and over those that reach it."""
    for block in (up, down):
        records = block.attributes[ARC_RECORDS]
        values = records, block.attributes.get(ARC_WEIGHT, records)
        ends = [(block.label.row, block.sources()), (block.label.column, block.targets)]
        sides = (RIGHT, LEFT) if block is down else (LEFT, RIGHT)
        for side, (colour, nodes) in zip(sides, ends, strict=True):
            yield Label(colour=colour, side=side), PartialCounts.of_sums(nodes, *values)


def flows(task: Task, nodes: int, side: int) -> Array:
    """Return each node's records and their weight. Those on the LEFT leave it."""
    return add_up(
        (block for block in task["flows"] if block.label.side == side), np.zeros((nodes, 2))
    )


def _other_attributes(up: SparseBlock, down: SparseBlock) -> attributes.Attributes:
    """Return the merged edges' attributes but the weight. A mutual pair keeps those of `up`."""
    others = attributes.concatenated(
        [attributes.without(b.attributes, WEIGHT, *SUMMED) for b in (up, down)]
    )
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
