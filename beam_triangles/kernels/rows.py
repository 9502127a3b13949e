"""Defines compressed sparse rows, and sorts edges into them.

Edges are placed by counting. Sorting by comparison took three times as long, and ten times with
AVX-512 on some processors.
"""

from typing import NamedTuple

import numpy as np

from beam_triangles.kernels.compiler import ONE, ZERO, Array, bare, kernel, u64
from beam_triangles.kernels.intrinsics import keep_rolled, prefetch

AHEAD = u64(32)  # This many items lie between a prefetch and its use.


class Rows(NamedTuple):
    """Row r is `targets[offsets[r]:offsets[r + 1]]`."""

    offsets: Array
    targets: Array


class Carried(NamedTuple):
    """Holds a float64 for each edge, and room for the same values in the edges' new order.

    Both are empty where the edges have no values, so that one compilation serves either case.
    """

    given: Array
    placed: Array

    @classmethod
    def of(cls, given: Array) -> "Carried":
        return cls(given, np.empty_like(given))


NOTHING_CARRIED = Carried.of(np.empty(0))


@bare
def seek(values: Array, at: int, stop: int, least: int) -> int:
    """Gallop through ascending values from `at` on, to the first that is at least this."""
    step = 1
    while at + step <= stop and values[at + step - 1] < least:
        at, step = at + step, 2 * step
    while step > 1:
        step //= 2
        if at + step <= stop and values[at + step - 1] < least:
            at += step
    return at


@bare
def find_row_starts(sources: Array, offsets: Array) -> None:
    """From zeros, put row r's start in `offsets[r + 1]`. Filling the row moves that to its end."""
    count = u64(len(sources))
    for at in range(count):
        prefetch(offsets, u64(sources[min(at + AHEAD, count - ONE)]))
        offsets[u64(sources[at]) + ONE] += 1
    total = ZERO
    for row in range(1, len(offsets)):
        length = u64(offsets[row])
        offsets[row] = total
        total += length


@kernel
def place_edges(sources: Array, targets: Array, rows: Rows, carried: Carried) -> None:
    """Sort the targets into their sources' rows, whose offsets come in as zeros."""
    count, offsets = u64(len(rows.targets)), rows.offsets
    find_row_starts(sources, offsets)
    for at in range(count):
        prefetch(offsets, u64(sources[min(at + AHEAD + AHEAD, count - ONE)]))
        prefetch(rows.targets, u64(offsets[u64(sources[min(at + AHEAD, count - ONE)]) + ONE]))
        cursor = u64(sources[at]) + ONE
        rows.targets[offsets[cursor]] = targets[at]
        if len(carried.given):
            carried.placed[offsets[cursor]] = carried.given[at]
        offsets[cursor] += 1


def sparse_rows(
    sources: Array, targets: Array, height: int, carried: Carried = NOTHING_CARRIED
) -> Rows:
    rows = Rows(np.zeros(height + 1, np.uint32), np.empty(len(sources), np.uint32))
    place_edges(sources, targets, rows, carried)
    return rows


@kernel
def offsets_of(sources: Array, height: int) -> Array:
    """Return the rows' offsets for edges that are in order of their sources."""
    offsets, total = np.zeros(height + 1, np.uint32), ZERO
    for source in sources:
        offsets[u64(source) + ONE] += 1
    for row in range(u64(len(offsets))):
        offsets[row] = total = total + u64(offsets[row])
    return offsets


@kernel
def _fill_sources(offsets: Array, sources: Array) -> None:
    """From zeros, give each edge its row. Most rows may be empty, and no branch asks which."""
    edges, row = u64(len(sources)), ZERO
    for end in offsets[1:]:
        if end >= edges:
            break
        row += ONE
        sources[end] = row
    latest = ZERO
    for at in range(edges):
        sources[at] = latest = max(latest, u64(sources[at]))


def sources_of(rows: Rows) -> Array:
    sources = np.zeros(len(rows.targets), np.uint32)
    _fill_sources(rows.offsets, sources)
    return sources


@kernel
def sort_short_rows(rows: Rows, carried: Array) -> None:
    """Sort each row by insertion, and move any carried values with their edges."""
    offsets, targets = rows
    for row in range(u64(len(offsets) - 1)):
        begin = u64(offsets[row])
        for end in range(begin + ONE, u64(offsets[row + ONE])):
            at = u64(end)
            while at > begin and targets[at] < targets[at - ONE]:
                targets[at], targets[at - ONE] = targets[at - ONE], targets[at]
                if len(carried):
                    carried[at], carried[at - ONE] = carried[at - ONE], carried[at]
                at -= ONE


@kernel
def places_in_rows(offsets: Array, rows: Array, places: Array) -> None:
    """Fill `places` with the places of these rows' edges, one row after another."""
    filled = ZERO
    for row in rows:
        for place in range(u64(offsets[row]), u64(offsets[u64(row) + ONE])):
            keep_rolled()
            places[filled] = place
            filled += ONE


@kernel
def renumbered(places: Array, numbers: Array) -> Array:
    """Write `numbers[places]` over `places`. NumPy would first copy those at twice the size."""
    count = u64(len(places))
    for at in range(count):
        keep_rolled()
        prefetch(numbers, u64(places[min(at + AHEAD, count - ONE)]))
        places[at] = numbers[places[at]]
    return places


@kernel
def add_at(sums: Array, places: Array, amounts: Array) -> None:
    """Do `sums[places] += amounts` in one pass."""
    count = u64(len(places))
    for at in range(count):
        prefetch(sums, u64(places[min(at + AHEAD, count - ONE)]))
        sums[places[at]] += amounts[at]
