"""Adds up what the join's tasks credited to each node or edge."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from apache_beam.pvalue import PCollection

from beam_triangles.blocks import nodes as node_arrays
from beam_triangles.blocks.block import Block, Label, single
from beam_triangles.blocks.nodes import Names
from beam_triangles.blocks.sparse import SparseBlock
from beam_triangles.blocks.tally import exact_sum
from beam_triangles.errors import DataLossError
from beam_triangles.kernels.compiler import Array
from beam_triangles.transforms.actions import CreditEdges, CreditNodes
from beam_triangles.transforms.flow import Flow, Results, Task, by_label, colour_count
from beam_triangles.transforms.graph import Graph, names_of
from beam_triangles.transforms.join import join
from beam_triangles.transforms.orient import UP

NodeWork = Callable[[Task, Names, Array, Array], Results]  # names, degrees, triangles
EdgeWork = Callable[[Task, SparseBlock, Array], Results]  # block, triangles


def per_node(flow: Flow, graph: Graph, work: NodeWork) -> PCollection:
    """Run `work` on each colour's totals, and return its "table" output."""
    _, joined = join(flow, graph, CreditNodes())
    inputs = {"credits": (joined["credits"], by_label(0)), "nodes": (graph.nodes, by_label(0))}
    stage = partial(_sum_for_nodes, work=work)
    return flow.stage("Sum by node", inputs, stage, ["table"], colour_count, ["blocks"])["table"]


def per_edge(flow: Flow, graph: Graph, work: EdgeWork, named: bool) -> PCollection:
    """Run `work` on each block's totals, and return its "table" output."""
    blocks, joined = join(flow, graph, CreditEdges())
    by_block = by_label(0, 1, 2)
    inputs = {"credits": (joined["credits"], by_block), "block": (blocks, by_block)}
    if named:
        inputs["names"] = (names_of("Names for edges", graph), blocks_of_colour)
    stage = partial(_sum_for_edges, work=work)
    return flow.stage("Sum by edge", inputs, stage, ["table"], lambda it: it.colours**2)["table"]


def blocks_of_colour(names: Block) -> list[Label]:
    cells = names.layout.cells(directed=True)
    return [(UP, *cell) for cell in cells if names.label[0] in cell]


def _sum_for_nodes(task: Task, work: NodeWork) -> Results:
    nodes = single(task["nodes"])
    (degrees,) = nodes.only(node_arrays.DEGREES).load()
    names = Names.load(node_arrays.only_names(nodes))
    return work(task, names, degrees, _sum_credits(task, len(degrees), np.uint64))


def _sum_for_edges(task: Task, work: EdgeWork) -> Results:
    block = SparseBlock.load(single(task["block"]))
    if any(credits.label[-1] != block.checksum for credits in task["credits"]):
        raise DataLossError(f"block {task.key} and its counts come from different attempts")
    return work(task, block, _sum_credits(task, len(block.targets), np.uint32))


def _sum_credits(task: Task, size: int, dtype: Any) -> Array:
    total = np.zeros(size, dtype)
    for block in task["credits"]:
        places, counts = block.load()
        total[places] += counts
    task.tally.add("credited", exact_sum(total))
    return total
