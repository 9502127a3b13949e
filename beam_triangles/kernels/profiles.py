"""Holds an action for `kernels.walk` that adds up, for each node, these values of its triangles.

  TRIANGLES  one each
  CYCLES     the directed 3-cycles among the triangle's arcs: none, one or two
  ONNELA     the geometric mean of its three weights
  BARRAT     the sum of its two weights at the node

Weights come as their cube roots. Without weights the counts have only the first two columns.
"""

from typing import NamedTuple

from beam_triangles.kernels.actions import NodeValues
from beam_triangles.kernels.arc_actions import Sides
from beam_triangles.kernels.compiler import ONE, ZERO, Array, Word, bare, kernel, u64
from beam_triangles.kernels.hits import Closing, coming_rows, find_hits
from beam_triangles.kernels.intrinsics import keep_rolled, prefetch
from beam_triangles.kernels.orienting import transposed
from beam_triangles.kernels.walk import Corner, Done, Walk, Walked, walk

TRIANGLES, CYCLES, ONNELA, BARRAT = range(4)
_ROOTS_PER_LINE, _ROOTS_AHEAD = u64(8), u64(96)


class ProfileTally(NamedTuple):
    closing: Closing
    directions: Sides  # These may be empty.
    roots: Sides  # These may be empty.
    slots: Array  # This has room for each marked w's place among the marks.
    recent: Array  # Each mark has a row of four zeros, for what it gains at this corner.
    counts: NodeValues


class Increment(NamedTuple):
    triangles: float
    cycles: float
    onnela: float
    barrat: float


@bare
def _add(counts: Array, node: Word, increment: Increment) -> None:
    counts[node, TRIANGLES] += increment.triangles
    counts[node, CYCLES] += increment.cycles
    if counts.shape[1] > BARRAT:
        counts[node, ONNELA] += increment.onnela
        counts[node, BARRAT] += increment.barrat


@bare
def _add_four(counts: Array, row: Word, increment: Increment) -> None:
    """Add to a row. All four are read before any is written, so that they can be added at once."""
    triangles, cycles = counts[row, TRIANGLES], counts[row, CYCLES]
    onnela, barrat = counts[row, ONNELA], counts[row, BARRAT]
    counts[row, TRIANGLES] = triangles + increment.triangles
    counts[row, CYCLES] = cycles + increment.cycles
    counts[row, ONNELA] = onnela + increment.onnela
    counts[row, BARRAT] = barrat + increment.barrat


@bare
def _count_leg(corner: Corner, tally: ProfileTally, leg: Word, found: Word) -> None:
    """Count the triangles on one leg v-u, which are in the hits."""
    closing, directions, roots, slots, recent, counts = tally
    is_directed, is_weighted = len(directions.first) > 0, len(roots.first) > 0
    vu_arcs = directions.first[leg] if is_directed else 0
    vu = roots.first[leg] if is_weighted else 0.0
    cycles, onnela, at_u = 0, 0.0, 0.0
    for hit in range(found):
        place = closing.hits[hit]
        slot = slots[closing.targets[place]]
        rounds, mean, weight = 0, 0.0, 0.0
        if is_directed:  # Each way round has a bit: v, u, w and back to v, or the reverse.
            wv_arcs = transposed(directions.second[corner.first_mark + slot])
            rounds = ((vu_arcs & directions.closing[place] & wv_arcs) + 1) >> 1
        if is_weighted:
            uw = roots.closing[place]
            mean, weight = vu * roots.second[corner.first_mark + slot] * uw, uw * uw * uw
        _add_four(recent, slot, Increment(1.0, float(rounds), mean, weight))
        cycles, onnela, at_u = cycles + rounds, onnela + mean, at_u + weight
    on_leg = vu * vu * vu * found
    _add(counts.vs, corner.v, Increment(float(found), float(cycles), onnela, on_leg))
    _add(counts.us, corner.us[leg], Increment(float(found), float(cycles), onnela, on_leg + at_u))


@bare
def _count_mark(corner: Corner, tally: ProfileTally, mark: Word) -> None:
    """Count the triangles on one edge v-w from `recent`, and clear that."""
    recent, roots, slot = tally.recent, tally.roots.second, mark - corner.first_mark
    on_mark = roots[mark] ** 3 * recent[slot, TRIANGLES] if len(roots) else 0.0
    barrat = on_mark + recent[slot, BARRAT]
    triangles, cycles, onnela = recent[slot, TRIANGLES], recent[slot, CYCLES], recent[slot, ONNELA]
    _add(tally.counts.ws, corner.ws[mark], Increment(triangles, cycles, onnela, barrat))
    _add(tally.counts.vs, corner.v, Increment(0.0, 0.0, 0.0, on_mark))
    for column in range(BARRAT + 1):
        recent[slot, column] = 0.0


@bare
def _prefetch_roots(corner: Corner, tally: ProfileTally, leg: Word) -> None:
    soon, _ = coming_rows(corner, leg)
    start, stop = u64(tally.closing.offsets[soon]), u64(tally.closing.offsets[soon + ONE])
    for place in range(start, min(stop, start + _ROOTS_AHEAD), _ROOTS_PER_LINE):
        keep_rolled()
        prefetch(tally.roots.closing, place)


@bare
def _profile(corner: Corner, tally: ProfileTally) -> Done:
    total = ZERO
    for leg in range(corner.first_leg, corner.end_leg):
        if len(tally.roots.closing):
            _prefetch_roots(corner, tally, leg)
        found = find_hits(corner, tally.closing, leg)
        if found:
            # In a sparse graph most corners have no triangle, and need no slots.
            for mark in range(corner.first_mark, corner.first_mark if total else corner.end_mark):
                tally.slots[corner.ws[mark]] = mark - corner.first_mark
            _count_leg(corner, tally, leg, found)
            total += found
    for mark in range(corner.first_mark, corner.end_mark if total else corner.first_mark):
        if tally.recent[mark - corner.first_mark, TRIANGLES]:
            _count_mark(corner, tally, mark)
    return Done(total, corner.end_leg)


@kernel
def profile(route: Walk, tally: ProfileTally) -> Walked:
    return walk(route, _profile, tally)
