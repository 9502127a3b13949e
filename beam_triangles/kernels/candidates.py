"""Keeps each node's best candidates while the colours of the candidates pass by.

A candidate's key has its common neighbours in the high 32 bits, and 2^32 - 1 less its code in the
low 32. So the highest key has the most in common, and then the smallest id. Each node has a heap of
keys with the lowest on top. A heap fills from its end, and its free places hold 0, so its top is
always the key to beat.
"""

from typing import NamedTuple

import numpy as np

from beam_triangles.kernels.compiler import HALF, LOW_HALF, Array, Word, bare, kernel, u64
from beam_triangles.kernels.products import Steps, Tally, count_paths
from beam_triangles.kernels.rows import Rows

ABOVE_EVERY_KEY = u64(2**64 - 1)


class Heaps(NamedTuple):
    """Row r's heap is `keys[offsets[r]:offsets[r + 1]]`, whose first `free[r]` places are free."""

    offsets: Array
    free: Array
    keys: Array
    numbers: Array  # Beside each key is the candidate's number in its colour.


class Ranked(NamedTuple):
    """Holds candidates in order of row, and in each row with the best first."""

    rows: Array
    keys: Array
    numbers: Array


def common_of(keys: Array) -> Array:
    return keys >> HALF


def codes_of(keys: Array) -> Array:
    return (LOW_HALF - (keys & LOW_HALF)).astype(np.uint32)


@bare
def _sink(heaps: Heaps, start: int, size: int, place: int, key: Word, number: int) -> None:
    """Put a candidate at this place of the heap at `start`, or as far below it as it belongs."""
    keys, numbers = heaps.keys, heaps.numbers
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size:
            child += keys[u64(start + child + 1)] < keys[u64(start + child)]
        if key <= keys[u64(start + child)]:
            break
        keys[u64(start + place)] = keys[u64(start + child)]
        numbers[u64(start + place)] = numbers[u64(start + child)]
        place = child
    keys[u64(start + place)], numbers[u64(start + place)] = key, number


@kernel
def offer_colour(
    steps: Steps, barred: Rows, codes: Array, ceiling: Word, tally: Tally, heaps: Heaps
) -> int:
    """Offer each row's heap the endpoints of its paths whose keys are below `ceiling`.

    They are of one colour, which has these `codes`, and each row of `barred` has those that are
    no candidates. Returns how many paths were walked.
    """
    counts, all_paths = tally.counts, 0
    for row in range(len(heaps.free)):
        if steps.offsets[row] == steps.offsets[row + 1]:
            continue
        reached, paths = count_paths(steps, row, tally)
        all_paths += paths
        for at in range(u64(barred.offsets[row]), u64(barred.offsets[row + 1])):
            counts[barred.targets[at]] = 0
        start, size = heaps.offsets[row], heaps.offsets[row + 1] - heaps.offsets[row]
        to_beat = max(heaps.keys[start], LOW_HALF)  # A candidate needs one in common at least.
        for at in range(u64(reached)):
            node = tally.touched[at]
            best_possible = u64(counts[node]) << HALF | LOW_HALF
            counts[node] = 0
            if best_possible <= to_beat:  # Most stop here, with their codes unread.
                continue
            key = best_possible - u64(codes[node])
            if to_beat < key < ceiling:
                heaps.free[row] = max(heaps.free[row] - 1, 0)
                _sink(heaps, start, size, heaps.free[row], key, node)
                to_beat = max(heaps.keys[start], LOW_HALF)
    return all_paths


@kernel
def rank(heaps: Heaps) -> Ranked:
    """Sort each heap, highest first, and close the gaps between them. The heaps are spent."""
    keys, numbers = heaps.keys, heaps.numbers
    rows, filled = np.empty(len(keys), np.uint32), 0
    for row in range(len(heaps.free)):
        start, size = heaps.offsets[row], heaps.offsets[row + 1] - heaps.offsets[row]
        for last in range(size - 1, 0, -1):
            key, number = keys[start + last], numbers[start + last]
            keys[start + last], numbers[start + last] = keys[start], numbers[start]
            _sink(heaps, start, last, 0, key, number)
        for at in range(start, start + size - heaps.free[row]):
            rows[filled], keys[filled], numbers[filled] = row, keys[at], numbers[at]
            filled += 1
    return Ranked(rows[:filled], keys[:filled], numbers[:filled])
