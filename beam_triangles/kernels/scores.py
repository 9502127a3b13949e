"""Intersects the sorted neighbours of given pairs of nodes.

The shorter list is walked and the longer searched, so a pair costs about its smaller degree.
"""

from typing import NamedTuple

from beam_triangles.kernels.compiler import Array, i64, kernel, u64
from beam_triangles.kernels.rows import Rows, seek

# An entry in a node's row is a neighbour's number above these two bits.
OUTGOING, INCOMING, DIRECTION_BITS = 1, 2, 2
_DIRECTIONS = u64(OUTGOING | INCOMING)


class Intersections(NamedTuple):
    """Holds sums over each pair's common neighbours."""

    common: Array
    closes_cycles: Array
    adamic_adar: Array
    resource_allocation: Array


@kernel
def merge_directions(entries: Array) -> int:
    """Close up sorted entries, so that two that differ only in direction become one."""
    size = 0
    for entry in entries:
        if size and entries[size - 1] | _DIRECTIONS == entry | _DIRECTIONS:
            entries[size - 1] |= entry
        else:
            entries[size], size = entry, size + 1
    return size


@kernel
def intersect(rows: Rows, pairs: Array, weights: Array, sums: Intersections) -> None:
    """Fill in `sums` for pairs of rows. Each neighbour has its two weights in `weights`."""
    offsets, entries = rows
    for pair in range(len(sums.common)):
        source, target = pairs[2 * pair], pairs[2 * pair + 1]
        is_swapped = offsets[source + 1] - offsets[source] > offsets[target + 1] - offsets[target]
        walked, searched = (target, source) if is_swapped else (source, target)
        # A cycle comes in to the source, and goes out of the target.
        of_walked, of_searched = (OUTGOING, INCOMING) if is_swapped else (INCOMING, OUTGOING)
        at, stop = i64(offsets[searched]), i64(offsets[searched + 1])
        common, cycles, adamic_adar, allocation = 0, 0, 0.0, 0.0
        for place in range(offsets[walked], offsets[walked + 1] if source != target else 0):
            entry = i64(entries[place])
            neighbour = entry >> DIRECTION_BITS
            at = seek(entries, at, stop, neighbour << DIRECTION_BITS)
            if at == stop:
                break
            if i64(entries[at]) >> DIRECTION_BITS == neighbour:
                common += 1
                cycles += (entry & of_walked > 0) & (i64(entries[at]) & of_searched > 0)
                adamic_adar += weights[neighbour, 0]
                allocation += weights[neighbour, 1]
        sums.common[pair], sums.closes_cycles[pair] = common, cycles
        sums.adamic_adar[pair], sums.resource_allocation[pair] = adamic_adar, allocation


@kernel
def find_entries(rows: Rows, of_rows: Array, neighbours: Array, is_found: Array) -> None:
    """Say of each row whether it has the neighbour beside it."""
    for pair in range(len(is_found)):
        start, stop = i64(rows.offsets[of_rows[pair]]), i64(rows.offsets[of_rows[pair] + 1])
        at = seek(rows.targets, start, stop, i64(neighbours[pair]) << DIRECTION_BITS)
        is_found[pair] = at < stop and rows.targets[at] >> DIRECTION_BITS == neighbours[pair]
