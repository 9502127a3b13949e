"""Points edges up an order, merges the two layers of arcs, and transposes blocks."""

from typing import NamedTuple

import numpy as np

from beam_triangles.kernels.compiler import HALF, ONE, ZERO, Array, Word, i64, inlined, kernel, u64
from beam_triangles.kernels.intrinsics import keep_rolled, prefetch
from beam_triangles.kernels.rows import AHEAD, Rows, find_row_starts
from beam_triangles.kernels.weights import merged

ENDPOINT_FIELDS = 3
NUMBER, RANK_HIGH, RANK_LOW = range(ENDPOINT_FIELDS)  # They are adjacent, to share a cache line.
STRAIGHT, TRANSPOSED = 1, 2  # An edge is straight if its left endpoint ranks lower.
FORWARD, BACKWARD, MUTUAL = 1, 2, 3  # An edge has a bit for each arc, as seen from its row.


@inlined
def transposed(directions: int) -> int:
    """Return an edge's directions as seen from its other endpoint."""
    return (directions << 1 | directions >> 1) & MUTUAL


@inlined
def _rank(endpoints: Array, node: Word) -> Word:
    return u64(endpoints[node, RANK_HIGH]) << HALF | u64(endpoints[node, RANK_LOW])


class Pointing(NamedTuple):
    """`left` and `right` have the NUMBER and the rank of each of a partition's rows and columns."""

    left: Array
    right: Array
    transposed_rows: int  # A transposed edge goes in this row plus its right endpoint's number.
    kept: int  # It keeps the STRAIGHT edges, the TRANSPOSED ones or both.


@kernel
def point_edges(partition: Rows, pointing: Pointing, sources: Array, carried: Array) -> int:
    """Renumber a partition's edges, with the endpoint that has the lower rank as the source.

    Those that are kept go to the front of `sources`, of the partition's targets and of `carried`,
    unless that is empty. Returns how many they are.
    """
    (offsets, targets), (left, right, transposed_rows, kept) = partition, pointing
    filled, last = ZERO, u64(max(len(targets), 1) - 1)
    for row in range(u64(len(offsets) - 1)):
        number, rank = u64(left[row, NUMBER]), _rank(left, row)
        for at in range(u64(offsets[row]), u64(offsets[row + ONE])):
            keep_rolled()
            prefetch(right, u64(ENDPOINT_FIELDS) * u64(targets[min(at + AHEAD, last)]))
            other = u64(right[targets[at], NUMBER])
            is_transposed = u64(_rank(right, targets[at]) < rank)
            swap = ZERO - is_transposed  # A branch would mispredict, so this is a mask.
            sources[filled] = (other + u64(transposed_rows)) & swap | number & ~swap
            targets[filled] = number & swap | other & ~swap
            if len(carried):
                carried[filled] = carried[at]
            filled += u64(kept) >> is_transposed & ONE
    return i64(filled)


class Layer(NamedTuple):
    offsets: Array
    targets: Array
    weights: Array  # This may be empty.


class Merged(NamedTuple):
    rows: Rows
    directions: Array
    weights: Array
    mutual_by_row: Array
    mutual_by_column: Array


@kernel
def merge_rows(up: Layer, down: Layer, width: int, merge: int) -> Merged:
    """Unite two blocks. An edge that only `up` has is FORWARD. `merge` is a rule of `weights`."""
    most = len(up.targets) + len(down.targets)
    targets, directions = np.empty(most, np.uint32), np.empty(most, np.uint8)
    weights = np.empty(len(up.weights) + len(down.weights))
    offsets, by_row = np.zeros_like(up.offsets), np.zeros(len(up.offsets) - 1, np.uint32)
    by_column = np.zeros(width, np.uint32)
    after = np.zeros(width, np.uint32)  # Each is just past its column's latest edge from `up`.
    filled = ZERO
    for row in range(u64(len(by_row))):
        for at in range(u64(up.offsets[row]), u64(up.offsets[row + ONE])):
            keep_rolled()
            prefetch(after, u64(up.targets[min(at + AHEAD, u64(len(up.targets)) - ONE)]))
            targets[filled], directions[filled] = up.targets[at], FORWARD
            if len(weights):
                weights[filled] = up.weights[at]
            filled += ONE
            after[up.targets[at]] = filled
        for at in range(u64(down.offsets[row]), u64(down.offsets[row + ONE])):
            keep_rolled()
            prefetch(after, u64(down.targets[min(at + AHEAD, u64(len(down.targets)) - ONE)]))
            target = down.targets[at]
            if after[target] > offsets[row]:
                twin = after[target] - 1
                directions[twin] = MUTUAL
                if len(weights):
                    weights[twin] = merged(merge, weights[twin], down.weights[at])
                by_row[row] += 1
                by_column[target] += 1
            else:
                targets[filled], directions[filled] = target, BACKWARD
                if len(weights):
                    weights[filled] = down.weights[at]
                filled += ONE
        offsets[row + ONE] = filled
    return Merged(
        Rows(offsets, targets[:filled]), directions[:filled], weights[:filled], by_row, by_column
    )


class Members(NamedTuple):
    """Holds blocks end to end. Row r of block b is `targets[starts[b, r]:starts[b, r + 1]]`."""

    starts: Array
    targets: Array
    directions: Array  # This and `carried` may be empty.
    carried: Array


@kernel
def transpose_band(members: Members, band: Rows, directions: Array, carried: Array) -> None:
    """Turn the members' columns into sorted rows, where block b's row r is column r * blocks + b.

    The band's offsets come in as zeros.
    """
    starts, targets, offsets = members.starts, members.targets, band.offsets
    blocks, last = u64(len(starts)), u64(max(len(targets), 1) - 1)
    find_row_starts(targets, offsets)
    for row in range(u64(starts.shape[1] - 1)):
        for block in range(blocks):
            for at in range(u64(starts[block, row]), u64(starts[block, row + ONE])):
                keep_rolled()
                prefetch(offsets, u64(targets[min(at + AHEAD + AHEAD, last)]))
                prefetch(band.targets, u64(offsets[u64(targets[min(at + AHEAD, last)]) + ONE]))
                place = offsets[u64(targets[at]) + ONE]
                offsets[u64(targets[at]) + ONE] = place + 1
                band.targets[place] = row * blocks + block
                if len(directions):
                    directions[place] = transposed(members.directions[at])
                if len(carried):
                    carried[place] = members.carried[at]
