"""Adds up one colour's degrees, numbers its nodes, and tells each edge partition both."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from beam_triangles.engine.block import Block
from beam_triangles.engine.counters import Count, exact_sum, links_of, sum_of_pairs
from beam_triangles.engine.folders import Folder
from beam_triangles.engine.label import LEFT, RIGHT, UNSET
from beam_triangles.engine.stage import Results, Task
from beam_triangles.graph.charts import note_degrees
from beam_triangles.graph.chosen import ChosenIds
from beam_triangles.graph.code_tables import CodeTable, code_table
from beam_triangles.graph.groups import send_group_sums
from beam_triangles.graph.nodes import Nodes
from beam_triangles.graph.numbering import ids_of_codes
from beam_triangles.id_arrays import inverse
from beam_triangles.kernels.compiler import Array
from beam_triangles.kernels.rows import add_at, renumbered, sparse_rows

_HUB_DEGREE = np.uint32(4096)
CODES = {LEFT: "left_codes", RIGHT: "right_codes"}  # An edge partition has these for its sides.


class NumberedEndpoints(NamedTuple):
    """Holds the numbers and the whole degrees of the nodes on one side of an edge partition."""

    numbers: Array
    degrees: Array
    colour_size: int
    asked: int  # This checksum of the codes ties the answer to the attempt that asked.


def sides_of(partition: Block) -> list[Block]:
    """Return the parts of a stored edge partition that tell each side's nodes and their degrees."""
    label = partition.label
    left = partition.only(CODES[LEFT], "offsets")
    right = partition.only(CODES[RIGHT], "right_degrees")
    return [
        left._replace(label=label._replace(colour=label.row, side=LEFT)),
        right._replace(label=label._replace(colour=label.column, side=RIGHT)),
    ]


def tabulate_nodes(
    task: Task, directed: bool, counts_groups: bool, chosen: ChosenIds | None
) -> Results:
    table = code_table(task.layout, task.layout.nodes // task.layout.colours)
    for block in task["degrees"]:
        table.add(_codes(block))
    table.sort()
    degrees, in_degrees = _sum_degrees(task, table, directed)

    # Hubs get the lowest numbers: what the walk reads most then lies close together. The order
    # must not depend on how blocks arrived, as a runner may run this task twice.
    order = _by_falling_degree(degrees)
    numbers = inverse(order)
    in_degrees = renumbered(order.copy(), in_degrees) if directed else in_degrees
    degrees, codes = renumbered(order.copy(), degrees), renumbered(order, table.members())
    if not directed:
        task.counters.add(Count.TRIPLETS, sum_of_pairs(degrees))
    for block in task["degrees"]:
        places = _codes(block)
        table.rank(places)
        ours = renumbered(places, numbers)
        label = block.label._replace(colour=UNSET)
        asked = block.part(CODES[label.side]).checksum
        whole = renumbered(ours.copy(), degrees)
        endpoints = NumberedEndpoints(ours, whole, len(codes), asked)
        yield "endpoints", task.store(Folder.ENDPOINTS, label, endpoints)
    del table, numbers

    ids = ids_of_codes(task, codes) if task.layout.keeps_ids else pa.array([], pa.int64())
    if task.settings.report and directed == (task.settings.declaration.links == "arcs"):
        note_degrees(task.counters, degrees, codes, task.shown(ids))
    nodes = Nodes(degrees, codes, ids, in_degrees)
    if chosen is not None:
        keys = task.layout.keys
        nodes = nodes._replace(is_chosen=chosen.flags(keys.ids(ids) if keys else ids))
    yield "nodes", task.store(Folder.NODES, task.key, nodes)
    if counts_groups:
        yield from send_group_sums(task, nodes)


def _codes(side: Block) -> Array:
    return side.array(CODES[side.label.side])


def _sum_degrees(task: Task, table: CodeTable, directed: bool) -> tuple[Array, Array]:
    """Return the degrees and any in-degrees, by the nodes' numbers in the table."""
    nodes, links = len(table.members()), links_of(directed)
    degrees, in_degrees = np.zeros(nodes, np.uint32), np.zeros(nodes * directed, np.uint32)
    for block in task["degrees"]:
        places, is_left = _codes(block), block.label.side == LEFT
        within = np.diff(block.array("offsets")) if is_left else block.array("right_degrees")
        table.rank(places)
        add_at(in_degrees if directed and not is_left else degrees, places, within)
    task.counters.add((Count.NODES, links), nodes)
    task.counters.add((Count.ENDPOINTS, links), exact_sum(degrees) + exact_sum(in_degrees))
    if directed:
        task.counters.add(Count.PATHS2, exact_sum(degrees.astype(np.uint64) * in_degrees))
        degrees += np.minimum(in_degrees, ~degrees)  # The sum stops at the largest uint32.
    task.counters.peak((Count.MAX_DEGREE, links), degrees.max(initial=0))
    return degrees, in_degrees


def _by_falling_degree(degrees: Array) -> Array:
    """Sort the nodes by counting, and then the few hubs by comparing. Ties keep their order."""
    below_hubs = _HUB_DEGREE - np.minimum(degrees, _HUB_DEGREE)
    nodes = np.arange(len(degrees), dtype=np.uint32)
    starts, order = sparse_rows(below_hubs, nodes, int(_HUB_DEGREE) + 1)
    hubs = order[: starts[1]]
    hubs[:] = hubs[np.argsort(~degrees[hubs], kind="stable")]
    return order
