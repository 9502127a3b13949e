"""Merges the weights of an edge's records, and adds up the edges at each node."""

from typing import NamedTuple

import numpy as np

from beam_triangles.kernels.compiler import ONE, ZERO, Array, i64, inlined, kernel, u64
from beam_triangles.kernels.intrinsics import prefetch
from beam_triangles.kernels.rows import AHEAD, Rows

SUM, MAX, MIN = range(3)
# To count, each record weighs one. A mean is a sum until the edge is whole.
MERGES = {"sum": SUM, "count": SUM, "mean": SUM, "max": MAX, "min": MIN}


@inlined
def merged(merge: int, first: float, second: float) -> float:
    if merge == SUM:
        return first + second
    return max(first, second) if merge == MAX else min(first, second)


@inlined
def _two_sum(first: float, second: float) -> tuple[float, float]:
    """Return the rounded sum, and exactly what the rounding lost (Knuth)."""
    total = first + second
    from_second = total - first
    return total, (first - (total - from_second)) + (second - from_second)


@kernel
def merge_repeats(
    rows: Rows, weights: Array, merge: int, column_degrees: Array, remainders: Array
) -> int:
    """Close up the rows and their weights, with each repeat merged into its first.

    Returns how many edges stay. A sum is kept in two doubles and rounded once, so the order of the
    records does not show in it. Unless `remainders` is empty, it gets what that rounding lost.
    """
    offsets, targets = rows
    after = np.zeros(len(column_degrees), np.uint32)  # Each is just past its column's latest edge.
    errors = np.zeros(len(column_degrees))  # Each is the error in the sum of that edge.
    kept = begin = ZERO
    last = u64(max(len(targets), 1) - 1)
    for row in range(ONE, u64(len(offsets))):
        first_kept, end = kept, u64(offsets[row])
        for at in range(begin, end):
            coming = u64(targets[min(at + AHEAD, last)])
            prefetch(after, coming)
            prefetch(errors, coming)
            prefetch(column_degrees, coming)
            target, weight = targets[at], weights[at]
            place = u64(after[target]) - ONE
            if after[target] <= first_kept:
                targets[kept], weights[kept], errors[target] = target, weight, 0.0
                after[target] = kept = kept + ONE
                column_degrees[target] += 1
            elif merge == SUM:
                weights[place], error = _two_sum(weights[place], weight)
                errors[target] += error
            else:
                weights[place] = merged(merge, weights[place], weight)
        for place in range(first_kept, kept):
            weights[place], remainder = _two_sum(weights[place], errors[targets[place]])
            if len(remainders):
                remainders[place] = remainder
        offsets[row], begin = kept, end
    return i64(kept)


class Incident(NamedTuple):
    """Sums up the edges at each node. Without weights, the last two are empty."""

    degrees: Array
    strengths: Array
    largest: Array


@kernel
def add_incident(rows: Rows, weights: Array, by_row: bool, incident: Incident) -> None:
    """Add a block's edges to the nodes that are its rows, or else to those that are its columns."""
    for row in range(u64(len(rows.offsets) - 1)):
        for at in range(u64(rows.offsets[row]), u64(rows.offsets[row + ONE])):
            node = row if by_row else u64(rows.targets[at])
            incident.degrees[node] += 1
            if len(weights):
                incident.strengths[node] += weights[at]
                incident.largest[node] = max(incident.largest[node], weights[at])


@kernel
def add_neighbours(rows: Rows, values: Array, by_row: bool, sums: Array) -> None:
    """For each edge, add its column's value to its row's sum, or else its row's to its column's."""
    for row in range(u64(len(rows.offsets) - 1)):
        for at in range(u64(rows.offsets[row]), u64(rows.offsets[row + ONE])):
            if by_row:
                sums[row] += values[rows.targets[at]]
            else:
                sums[rows.targets[at]] += values[row]
