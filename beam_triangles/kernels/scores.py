"""Intersects the sorted neighbours of given pairs of nodes.

The shorter list is walked, so a pair costs about its smaller degree. The longer one is searched, or
else marked once for all of its pairs, if that costs less.
"""

from typing import NamedTuple

import numpy as np

from beam_triangles.kernels.compiler import ZERO, Array, bare, i64, kernel, u64
from beam_triangles.kernels.rows import Rows, seek

# An entry in a node's row is a neighbour's number above these two bits.
OUTGOING, INCOMING, DIRECTION_BITS = 1, 2, 2
_DIRECTIONS = u64(OUTGOING | INCOMING)
_NEIGHBOUR = ~(OUTGOING | INCOMING)
_MARKS_PER_SEARCH = 8  # So many entries are marked and cleared in the time of one search.


class SortedPairs(NamedTuple):
    """Holds the pairs of different rows, in order of their longer ones."""

    places: Array  # These are their places among all pairs.
    longer: Array
    shorter: Array
    source_is_longer: Array

    @classmethod
    def of(cls, rows: Rows, sources: Array, targets: Array) -> "SortedPairs":
        of_sources, of_targets = (rows.offsets[n + 1] - rows.offsets[n] for n in (sources, targets))
        is_source = of_sources > of_targets
        longer, shorter = np.where(is_source, [sources, targets], [targets, sources])
        places = np.flatnonzero(sources != targets)
        places = places[np.argsort(longer[places])]
        return cls(places, longer[places], shorter[places], is_source[places])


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


@bare
def _reversed(entry: int) -> int:
    """Return an entry's directions as its neighbour sees them."""
    return (entry & OUTGOING) * INCOMING | (entry & INCOMING) // INCOMING


@bare
def _search(walked: Array, searched: Array, hits: Array) -> int:
    """Put the common entries in `hits`, with the directions of the paths through them."""
    at = found = 0
    for entry in walked:
        at = seek(searched, at, len(searched), i64(entry) & _NEIGHBOUR)
        if at == len(searched):
            break
        hits[found] = i64(entry) & (_NEIGHBOUR | _reversed(i64(searched[at])))
        found += searched[at] >> DIRECTION_BITS == entry >> DIRECTION_BITS
    return found


@bare
def _look_up(walked: Array, marks: Array, hits: Array) -> int:
    """Do the same with a list whose reversed directions are in `marks`."""
    found = ZERO
    for entry in walked:
        mark = marks[u64(entry) >> u64(DIRECTION_BITS)]
        hits[found] = i64(entry) & (_NEIGHBOUR | i64(mark))
        found += u64(mark > 0)
    return i64(found)


@bare
def _add_up(hits: Array, direction: int, weights: Array, pair: int, sums: Intersections) -> None:
    cycles, adamic_adar, allocation = 0, 0.0, 0.0
    for hit in hits:
        neighbour = u64(hit) >> u64(DIRECTION_BITS)
        cycles += i64(hit) & direction > 0
        adamic_adar += weights[neighbour, 0]
        allocation += weights[neighbour, 1]
    sums.common[pair], sums.closes_cycles[pair] = len(hits), cycles
    sums.adamic_adar[pair], sums.resource_allocation[pair] = adamic_adar, allocation


@kernel
def intersect(rows: Rows, pairs: SortedPairs, weights: Array, sums: Intersections) -> None:
    """Fill in `sums` for pairs of rows. Each neighbour has its two weights in `weights`."""
    (offsets, entries), stop = rows, 0
    marks, hits = np.zeros(len(weights), np.uint8), np.empty(len(weights), np.uint32)
    while (start := stop) < len(pairs.places):
        longer, steps = pairs.longer[start], 0
        while stop < len(pairs.places) and pairs.longer[stop] == longer:
            steps += i64(offsets[pairs.shorter[stop] + 1] - offsets[pairs.shorter[stop]])
            stop += 1
        searched = entries[offsets[longer] : offsets[longer + 1]]
        marked = searched[: len(searched) * (len(searched) < _MARKS_PER_SEARCH * steps)]
        for entry in marked:
            marks[entry >> DIRECTION_BITS] = _reversed(i64(entry))
        for at in range(start, stop):
            walked = entries[offsets[pairs.shorter[at]] : offsets[pairs.shorter[at] + 1]]
            found = (
                _look_up(walked, marks, hits) if len(marked) else _search(walked, searched, hits)
            )
            # A cycle comes in to the source, and goes out of the target.
            direction = OUTGOING if pairs.source_is_longer[at] else INCOMING
            _add_up(hits[:found], direction, weights, pairs.places[at], sums)
        for entry in marked:
            marks[entry >> DIRECTION_BITS] = 0


@kernel
def find_entries(rows: Rows, of_rows: Array, neighbours: Array, is_found: Array) -> None:
    """Say of each row whether it has the neighbour beside it."""
    for pair in range(len(is_found)):
        start, stop = i64(rows.offsets[of_rows[pair]]), i64(rows.offsets[of_rows[pair] + 1])
        at = seek(rows.targets, start, stop, i64(neighbours[pair]) << DIRECTION_BITS)
        is_found[pair] = at < stop and rows.targets[at] >> DIRECTION_BITS == neighbours[pair]
