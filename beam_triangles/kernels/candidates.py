"""Keeps each node's best candidates while the colours of the candidates pass by.

A candidate is better if its merit is higher, or else if its code is lower. Each node has a heap
with its worst candidate on top. A heap fills from its end, and its free places have the merit 0, so
its top is always the one to beat.
"""

from typing import NamedTuple

import numpy as np

from beam_triangles.kernels.compiler import Array, bare, i64, kernel, u64
from beam_triangles.kernels.products import Steps, Tally, count_paths
from beam_triangles.kernels.rows import Rows

COMMON, JACCARD, COSINE = range(3)
CANDIDATE = np.dtype([("merit", "f8"), ("code", "u4"), ("number", "u4"), ("common", "u4")])


class Merit(NamedTuple):
    """Says what candidates are ranked by. Only a score needs the nodes' numbers of items."""

    measure: int
    near_items: Array
    far_items: Array
    least_common: int


class Ceiling(NamedTuple):
    """Only the candidates that are worse than this one are wanted."""

    merit: float = np.inf
    code: int = 0


class Heaps(NamedTuple):
    """Row r's heap is `held[offsets[r]:offsets[r + 1]]`, whose first `free[r]` places are free."""

    offsets: Array
    free: Array
    held: Array  # These are CANDIDATEs, and one more place is spare.


class Ranked(NamedTuple):
    """Holds candidates in order of row, and in each row with the best first."""

    rows: Array
    candidates: Array


@bare
def _is_worse(merit: float, code: int, than_merit: float, than_code: int) -> bool:
    return (merit < than_merit) | ((merit == than_merit) & (code > than_code))


@bare
def _holds_worse(held: Array, place: int, than: int) -> bool:
    ours, theirs = held[u64(place)], held[u64(than)]
    return _is_worse(ours.merit, ours.code, theirs.merit, theirs.code)


@bare
def _sink(held: Array, start: int, size: int, place: int) -> None:
    """Put the spare candidate at this place of the heap at `start`, or as far below as it goes."""
    spare = len(held) - 1
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size:
            child += _holds_worse(held, start + child + 1, start + child)
        if not _holds_worse(held, start + child, spare):
            break
        held[u64(start + place)] = held[u64(start + child)]
        place = child
    held[u64(start + place)] = held[u64(spare)]


@bare
def _merit(rule: Merit, common: float, row: int, node: int) -> float:
    """Return what sorts as the score does. It is one division, so equal fractions tie."""
    if rule.measure == COMMON:
        return common
    ours, theirs = float(rule.near_items[row]), float(rule.far_items[node])
    return common / (ours + theirs - common) if rule.measure == JACCARD else common**2 / theirs


@kernel
def offer_colour(
    steps: Steps,
    barred: Rows,
    codes: Array,
    rule: Merit,
    ceiling: Ceiling,
    tally: Tally,
    heaps: Heaps,
) -> int:
    """Offer each row's heap the endpoints of its paths.

    They are of one colour, which has these `codes`, and each row of `barred` has those that are
    no candidates. Returns how many paths were walked.
    """
    counts, held, all_paths = tally.counts, heaps.held, 0
    spare = held[len(held) - 1]
    for row in range(len(heaps.free)):
        if steps.offsets[row] == steps.offsets[row + 1]:
            continue
        reached, paths = count_paths(steps, row, tally)
        all_paths += paths
        for at in range(u64(barred.offsets[row]), u64(barred.offsets[row + 1])):
            counts[barred.targets[at]] = 0
        start, size = heaps.offsets[row], heaps.offsets[row + 1] - heaps.offsets[row]
        top = held[start]
        to_beat = top.merit
        for at in range(u64(reached)):
            node = tally.touched[at]
            common, counts[node] = counts[node], 0
            merit = _merit(rule, float(common), row, node)
            if merit < to_beat or i64(common) < rule.least_common:  # Most stop here.
                continue
            code = codes[node]
            if _is_worse(to_beat, top.code, merit, code):
                if _is_worse(merit, i64(code), ceiling.merit, ceiling.code):
                    spare.merit, spare.code, spare.number, spare.common = merit, code, node, common
                    heaps.free[row] = max(heaps.free[row] - 1, 0)
                    _sink(held, start, size, heaps.free[row])
                    to_beat = top.merit
    return all_paths


@kernel
def rank(heaps: Heaps) -> Ranked:
    """Sort each heap, best first, and close the gaps between them. The heaps are spent."""
    held, spare = heaps.held, len(heaps.held) - 1
    rows, filled = np.empty(len(held), np.uint32), 0
    for row in range(len(heaps.free)):
        start, size = heaps.offsets[row], heaps.offsets[row + 1] - heaps.offsets[row]
        for last in range(size - 1, 0, -1):
            held[spare] = held[start + last]
            held[start + last] = held[start]
            _sink(held, start, last, 0)
        for at in range(start, start + size - heaps.free[row]):
            rows[filled], held[filled] = row, held[at]
            filled += 1
    return Ranked(rows[:filled], held[:filled])
