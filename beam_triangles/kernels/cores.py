"""Finds core numbers by peeling, which removes a node of least degree until none is left.

Nodes have numbers across the whole graph: those of colour 0, then those of colour 1, and so on.
Their lists of neighbours lie end to end in that order, in memory or in a file. Peeling reads each
list once, so it takes time in proportion to nodes plus edges, however long a chain of removals is.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from beam_triangles.kernels.compiler import ONE, ZERO, Array, i64, kernel, u64
from beam_triangles.kernels.intrinsics import keep_rolled, prefetch
from beam_triangles.kernels.rows import AHEAD

NUMBER_BYTES = 4
_LEAST_READ = u64(256)  # The next lists are often wanted next, and cost little more to read.

# This is C's pread. It takes a descriptor, an address, a size and an offset, and gives a size.
ReadAt = Callable[[int, int, int, int], int]


class BlockEdges(NamedTuple):
    """Node `first_row + r` has edges to `first_column + targets[offsets[r]:offsets[r + 1]]`."""

    offsets: Array
    targets: Array
    first_row: int
    first_column: int


class Window(NamedTuple):
    """Holds some nodes' lists while they are filled. Places count from the start of all lists."""

    first: int  # This is the first node.
    places: Array  # These say where each node's next neighbour goes.
    numbers: Array
    first_place: int  # This is the place of `numbers[0]`.


class Lists(NamedTuple):
    """Node v's neighbours are the numbers from place `starts[v]` up to place `starts[v + 1]`.

    The first `held` numbers are in `buffer`. Any others are read into it from the open file.
    """

    starts: Array
    buffer: Array
    held: int
    descriptor: int


class Peeled(NamedTuple):
    """`imbalance` is the sum of (node - neighbour) over all lists: 0, as each edge is in two."""

    nodes: int
    endpoints: int
    imbalance: int


@kernel
def count_endpoints(edges: BlockEdges, degrees: Array) -> None:
    """Add a block's edges to the degrees of both their endpoints."""
    of_rows, of_columns = degrees[edges.first_row :], degrees[edges.first_column :]
    for row in range(u64(len(edges.offsets) - 1)):
        of_rows[row] += edges.offsets[row + ONE] - edges.offsets[row]
    for target in edges.targets:
        of_columns[target] += 1


@kernel
def list_neighbours(edges: BlockEdges, window: Window) -> None:
    """Add each edge of a block to the lists of those of its endpoints that are in the window."""
    offsets, targets = edges.offsets, edges.targets
    places, numbers, first_place = window.places, window.numbers, u64(window.first_place)
    first, stop = u64(window.first), u64(window.first + len(places))
    first_row, first_column = u64(edges.first_row), u64(edges.first_column)
    last = u64(max(len(targets), 1) - 1)
    for row in range(u64(len(offsets) - 1)):
        node, begin, end = first_row + row, u64(offsets[row]), u64(offsets[row + ONE])
        if first <= node < stop:
            place = places[node - first] - first_place
            for at in range(begin, end):
                keep_rolled()
                numbers[place + at - begin] = first_column + u64(targets[at])
            places[node - first] += end - begin
        for at in range(begin, end):
            keep_rolled()
            coming = first_column + u64(targets[min(at + AHEAD, last)])
            prefetch(numbers, places[min(max(coming, first), stop - ONE) - first] - first_place)
            neighbour = first_column + u64(targets[at])
            if first <= neighbour < stop:
                numbers[places[neighbour - first] - first_place] = node
                places[neighbour - first] += ONE


@kernel
def peel(degrees: Array, lists: Lists, read_at: ReadAt) -> Peeled:
    """Lower each node's degree to its core number, or stop short if the file cannot be read.

    At each level, the nodes left with that degree are queued. Removing one lowers its neighbours'
    degrees, though never below the level, and queues those that reach it. A node is looked at
    once for each level up to its own, which is no more often than it has neighbours.
    """
    starts, buffer, nodes = lists.starts, lists.buffer, u64(len(degrees))
    held_from, held_to = ZERO, u64(lists.held)
    left, queue = np.empty(nodes, np.uint32), np.empty(nodes + ONE, np.uint32)
    for node in range(nodes):
        left[node] = node
    left_count = nodes
    head = tail = level = endpoints = imbalance = ZERO
    while head < nodes:
        kept = ZERO
        for at in range(left_count):
            node = u64(left[at])
            left[kept] = queue[tail] = node
            kept += u64(degrees[node] > level)
            tail += u64(degrees[node] == level)
        left_count = kept
        while head < tail:
            node = u64(queue[head])
            prefetch(starts, u64(queue[min(head + AHEAD, tail - ONE)]))
            prefetch(buffer, starts[queue[min(head + ONE + ONE, tail - ONE)]] - held_from)
            place, end = starts[node], starts[node + ONE]
            while place < end:
                if not held_from <= place < held_to:
                    wanted = min(max(end - place, _LEAST_READ), u64(len(buffer)))
                    size, offset = i64(wanted) * NUMBER_BYTES, i64(place) * NUMBER_BYTES
                    got = read_at(lists.descriptor, buffer.ctypes.data, size, offset)
                    if got < NUMBER_BYTES:
                        return Peeled(i64(head), i64(endpoints), i64(imbalance))
                    held_from, held_to = place, place + u64(got // NUMBER_BYTES)
                stop = min(end, held_to)
                for at in range(place - held_from, stop - held_from):
                    keep_rolled()
                    imbalance += node - u64(buffer[at])
                    neighbour = min(u64(buffer[at]), nodes - ONE)  # The file may be damaged.
                    degree = u64(degrees[neighbour])
                    degrees[neighbour] = degree - u64(degree > level)  # A branch would mispredict.
                    queue[tail] = neighbour
                    tail += u64(degree == level + ONE)
                endpoints += stop - place
                place = stop
            head += ONE
        level += ONE
    return Peeled(i64(head), i64(endpoints), i64(imbalance))
