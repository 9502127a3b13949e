"""Holds the actions for `kernels.walk` on edges that know their directions."""

from typing import NamedTuple

from beam_triangles.kernels.actions import NodeValues
from beam_triangles.kernels.compiler import ONE, ZERO, Array, Word, bare, kernel, u64
from beam_triangles.kernels.hits import Closing, find_hits, is_time_to_flush
from beam_triangles.kernels.walk import Corner, Done, Walk, Walked, walk

TRIANGLES, FAGIOLO, LDBC = range(3)  # `weigh_arcs` gives each node these columns.
SHAPE_TABLES = 4  # Hits take turns among these, so that none waits for the one before it.

# A w's three recent counts are added as one word: LDBC << 42 | FAGIOLO << 21 | TRIANGLES.
_FIELD = u64(21)
_FIELD_MASK = (ONE << _FIELD) - ONE
_LEGS_PER_WORD = u64(1 << 17)  # A leg adds 8 at most to a field.


class Sides(NamedTuple):
    """Holds a value for each edge of a triangle's three blocks."""

    first: Array
    second: Array
    closing: Array


class ShapeTally(NamedTuple):
    closing: Closing
    directions: Sides
    of_marks: Array  # This has room for a byte for each w.
    shapes: Array  # This counts triangles at [table, directions of v-u << 4 | v-w << 2 | u-w].


class ArcTally(NamedTuple):
    closing: Closing
    arcs: Sides  # An edge has 1 arc, or 2 if it is a mutual pair.
    of_marks: Array  # This has room for a byte for each w.
    recent: Array  # This has a zeroed word for each w.
    counts: NodeValues


@bare
def _sort_shapes(corner: Corner, tally: ShapeTally) -> Done:
    closing, directions, of_marks, shapes = tally
    for place in range(corner.first_mark, corner.end_mark):
        of_marks[corner.ws[place]] = directions.second[place] << 2
    total = ZERO
    for leg in range(corner.first_leg, corner.end_leg):
        found, vu = find_hits(corner, closing, leg), u64(directions.first[leg]) << u64(4)
        for hit in range(found):
            place = closing.hits[hit]
            shape = vu | u64(of_marks[closing.targets[place]]) | u64(directions.closing[place])
            shapes[hit % u64(SHAPE_TABLES), shape] += 1
        total += found
    return Done(total, corner.end_leg)


@bare
def _add(counts: Array, node: Word, triangles: Word, fagiolo: Word, ldbc: Word) -> None:
    counts[node, TRIANGLES] += triangles
    counts[node, FAGIOLO] += fagiolo
    counts[node, LDBC] += ldbc


@bare
def _weigh_arcs(corner: Corner, tally: ArcTally) -> Done:
    """Weigh each triangle: Fagiolo by the product of its sides' arcs, LDBC by the opposite's."""
    closing, arcs, of_marks, recent, counts = tally
    for place in range(corner.first_mark, corner.end_mark):
        of_marks[corner.ws[place]] = arcs.second[place]
    total = ZERO
    for leg in range(corner.first_leg, corner.end_leg):
        found, vu = find_hits(corner, closing, leg), u64(arcs.first[leg])
        products = opposite_v = opposite_u = ZERO
        for hit in range(found):
            place = closing.hits[hit]
            w = closing.targets[place]
            vw, uw = u64(of_marks[w]), u64(arcs.closing[place])
            recent[w] += (vu << _FIELD | vu * vw * uw) << _FIELD | ONE
            products, opposite_v, opposite_u = products + vw * uw, opposite_v + uw, opposite_u + vw
        _add(counts.vs, corner.v, found, vu * products, opposite_v)
        _add(counts.us, corner.us[leg], found, vu * products, opposite_u)
        total += found
        if is_time_to_flush(corner, leg, _LEGS_PER_WORD):
            for place in range(corner.first_mark, corner.end_mark):
                w = corner.ws[place]
                word, recent[w] = recent[w], 0
                fagiolo, ldbc = (word >> _FIELD) & _FIELD_MASK, word >> (_FIELD + _FIELD)
                _add(counts.ws, w, word & _FIELD_MASK, fagiolo, ldbc)
    return Done(total, corner.end_leg)


@kernel
def sort_shapes(route: Walk, tally: ShapeTally) -> Walked:
    return walk(route, _sort_shapes, tally)


@kernel
def weigh_arcs(route: Walk, tally: ArcTally) -> Walked:
    return walk(route, _weigh_arcs, tally)
