"""Adds up one colour's degrees, numbers its nodes, and tells each edge partition both."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from beam_triangles.engine.block import Block
from beam_triangles.engine.counters import Count, exact_sum, links_of, sum_of_pairs
from beam_triangles.engine.folders import Folder
from beam_triangles.engine.label import LEFT, RIGHT, UNSET
from beam_triangles.engine.stage import Results, Task
from beam_triangles.graph.charts import note_degrees
from beam_triangles.graph.groups import send_group_sums
from beam_triangles.graph.nodes import Nodes
from beam_triangles.graph.numbering import ids_of_codes
from beam_triangles.graph.partition import CodeTable
from beam_triangles.id_arrays import inverse
from beam_triangles.kernels.compiler import HALF, LOW_HALF, Array
from beam_triangles.kernels.rows import add_at, renumbered


class SideDegrees(NamedTuple):
    """Holds the nodes on one side of an edge partition, and their degrees within it."""

    codes: Array
    degrees: Array


class NumberedEndpoints(NamedTuple):
    """Answers SideDegrees with the same nodes' numbers in their colour, and their whole degrees."""

    numbers: Array
    degrees: Array
    colour_size: int
    asked: int  # This checksum of the codes ties the answer to the attempt that asked.


def tabulate_nodes(task: Task, directed: bool, counts_groups: bool) -> Results:
    table = CodeTable(task.layout.nodes // task.layout.colours)
    lefts, rights = _sum_degrees(task["degrees"], table)
    degrees = np.minimum(lefts + rights, LOW_HALF)
    links = links_of(directed)
    task.counters.add((Count.NODES, links), len(degrees))
    task.counters.add((Count.ENDPOINTS, links), exact_sum(lefts + rights))
    task.counters.peak((Count.MAX_DEGREE, links), degrees.max(initial=0))
    if directed:
        task.counters.add(Count.PATHS2, exact_sum(lefts * rights))
    else:
        task.counters.add(Count.TRIPLETS, sum_of_pairs(degrees))

    # Hubs get the lowest numbers: what the walk reads most then lies close together. The order
    # must not depend on how blocks arrived, as a runner may run this task twice.
    ranked = (LOW_HALF - degrees) << HALF | table.codes  # It sorts by falling degree, then by code.
    ranked.sort()
    codes = ranked.astype(np.uint32)
    order = codes.copy()
    table.number(order)
    degrees = degrees.astype(np.uint32)[order]
    in_degrees = rights.astype(np.uint32)[order] if directed else degrees[:0]
    del lefts, rights, ranked
    ids = ids_of_codes(task, codes) if task.layout.keeps_ids else pa.array([], pa.int64())
    if task.settings.report and directed == (task.settings.declaration.links == "arcs"):
        note_degrees(task.counters, degrees, codes, task.shown(ids))
    nodes = Nodes(degrees, codes, ids, in_degrees)
    yield "nodes", task.store(Folder.NODES, task.key, nodes)
    if counts_groups:
        yield from send_group_sums(task, nodes)

    numbers = inverse(order)
    for block in task["degrees"]:
        places = block.array("codes")
        table.number(places)
        ours = renumbered(places, numbers)
        label, asked = block.label._replace(colour=UNSET), block.part("codes").checksum
        endpoints = NumberedEndpoints(ours, renumbered(ours.copy(), degrees), len(codes), asked)
        yield "endpoints", task.store(Folder.ENDPOINTS, label, endpoints)


def _sum_degrees(blocks: Sequence[Block], table: CodeTable) -> tuple[Array, Array]:
    """Return each node's edges as a left and as a right endpoint, by its number in the table."""
    sums = {side: np.zeros(0, np.uint64) for side in (LEFT, RIGHT)}
    for block in blocks:
        places, degrees = block.read(SideDegrees)
        table.number(places)
        for side in sums.values():
            side.resize(len(table.codes), refcheck=False)
        add_at(sums[block.label.side], places, degrees)
    return sums[LEFT], sums[RIGHT]
