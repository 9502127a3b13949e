"""Lists, for every node of the graph, its neighbours of one colour."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from beam_triangles.engine.block import Block
from beam_triangles.engine.label import LEFT, RIGHT
from beam_triangles.engine.ranking import ranked
from beam_triangles.engine.stage import Task
from beam_triangles.graph.degrees import CODES
from beam_triangles.graph.partition import EdgePartition
from beam_triangles.graph.sparse import check_size
from beam_triangles.id_arrays import sorted_distinct
from beam_triangles.kernels import scores
from beam_triangles.kernels.compiler import Array
from beam_triangles.kernels.rows import Rows, offsets_of, renumbered, sources_of
from beam_triangles.kernels.scores import DIRECTION_BITS, INCOMING, OUTGOING


class NeighboursOfColour(NamedTuple):
    """The last row is empty and the last degree is 0, for the codes that are not listed."""

    nodes: Array  # These ascending codes have a row each.
    rows: Rows
    neighbours: Array  # These are the colour's ascending codes.
    degrees: Array

    @classmethod
    def of(cls, task: Task, partitions: list[Block]) -> "NeighboursOfColour":
        """Build the lists from the directed edge partitions that have the task's colour."""
        sides = [(block, True) for block in partitions if block.label.column == task.key.colour]
        sides += [(block, False) for block in partitions if block.label.row == task.key.colour]
        nodes = _codes(sides)
        neighbours = _codes([(block, not is_left) for block, is_left in sides])
        words, filled = np.empty(sum(b.part("targets").length for b, _ in sides), np.uint64), 0
        check_size(len(words), len(neighbours) << DIRECTION_BITS)
        for block, is_left in sides:
            arcs = block.read(EdgePartition)
            lefts, rights = sources_of(Rows(arcs.offsets, arcs.targets)), arcs.targets
            ends = [(lefts, arcs.left_codes), (rights, arcs.right_codes)]
            (rows, row_codes), (entries, entry_codes) = ends if is_left else ends[::-1]
            numbers = places_among(neighbours, entry_codes) << np.uint32(DIRECTION_BITS)
            halves = words[filled : filled + len(rows)].view(np.uint32).reshape(-1, 2)
            halves[:, 0] = renumbered(
                entries, numbers | np.uint32(OUTGOING if is_left else INCOMING)
            )
            halves[:, 1] = renumbered(rows, places_among(nodes, row_codes))
            filled += len(rows)
        words.sort()
        halves = words[: scores.merge_directions(words)].view(np.uint32).reshape(-1, 2)
        lists = Rows(offsets_of(halves[:, 1].copy(), len(nodes) + 1), halves[:, 0].copy())
        del words, halves
        degrees = offsets_of(lists.targets >> np.uint32(DIRECTION_BITS), len(neighbours) + 1)
        return cls(nodes, lists, neighbours, np.diff(degrees))


def places_among(members: Array, codes: Array) -> Array:
    """Return each code's place among ascending members, or their number if it is none."""
    ranks, ascending = ranked(pa.array(codes, pa.int64()))  # Searches in order stay in the cache.
    distinct = ascending.to_numpy().astype(np.uint32)
    places = np.searchsorted(members, distinct).astype(np.uint32)
    if len(members):
        places[members.take(places, mode="clip") != distinct] = len(members)
    return renumbered(ranks, places)


def _codes(sides: list[tuple[Block, bool]]) -> Array:
    """Return the ascending codes on the left or the right of each partition."""
    parts = (block.array(CODES[LEFT if is_left else RIGHT]) for block, is_left in sides)
    return sorted_distinct(np.concatenate([np.empty(0, np.uint32), *parts]))
