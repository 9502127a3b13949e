"""Holds the actions for `kernels.walk` that count each triangle at its three edges, or list it."""

from typing import NamedTuple

from beam_triangles.kernels.actions import NodeValues
from beam_triangles.kernels.arc_actions import Sides
from beam_triangles.kernels.compiler import ZERO, Array, Word, bare, kernel, u64
from beam_triangles.kernels.hits import Closing, find_unsorted_hits
from beam_triangles.kernels.intrinsics import keep_rolled
from beam_triangles.kernels.walk import Corner, Done, Walk, Walked, walk

TRIANGLES, WEIGHT = 0, 1  # An edge has these columns where its triangles are weighed.


class EdgeTally(NamedTuple):
    closing: Closing
    places: Array  # This has room for each marked w's place in the second block.
    counts: Sides  # Where two sides have one block, they have one array.


class WeighedTally(NamedTuple):
    edges: EdgeTally
    weights: NodeValues  # For an edge, a triangle weighs what the node opposite the edge does.


class TriangleList(NamedTuple):
    closing: Closing
    triangles: Array  # This has room for at least as many (v, u, w) as any closing row has.
    filled: Array  # Its one number counts the rows in use.


class SideList(NamedTuple):
    """Is a TriangleList whose rows have the places of v->u, v->w and u->w in their blocks."""

    listing: TriangleList
    places: Array  # This has room for each marked w's place in the second block.


@bare
def _note_places(corner: Corner, places: Array) -> None:
    for place in range(corner.first_mark, corner.end_mark):
        keep_rolled()
        places[corner.ws[place]] = place


@bare
def _count_by_edge(corner: Corner, tally: EdgeTally) -> Done:
    closing, places, counts = tally
    _note_places(corner, places)
    total = ZERO
    for leg in range(corner.first_leg, corner.end_leg):
        found = find_unsorted_hits(corner, closing, leg)
        for hit in range(found):
            place = closing.hits[hit]
            counts.second[places[closing.targets[place]]] += 1
            counts.closing[place] += 1
        counts.first[leg] += found
        total += found
    return Done(total, corner.end_leg)


@bare
def _add(counts: Array, edge: Word, triangles: float, weight: float) -> None:
    before = counts[edge, TRIANGLES], counts[edge, WEIGHT]  # Both can then be added at once.
    counts[edge, TRIANGLES] = before[TRIANGLES] + triangles
    counts[edge, WEIGHT] = before[WEIGHT] + weight


@bare
def _weigh_edges(corner: Corner, tally: WeighedTally) -> Done:
    (closing, places, counts), weights = tally
    _note_places(corner, places)
    total, of_v = ZERO, weights.vs[corner.v]
    for leg in range(corner.first_leg, corner.end_leg):
        found = find_unsorted_hits(corner, closing, leg)
        of_u, of_ws = weights.us[corner.us[leg]], 0.0
        for hit in range(found):
            place = closing.hits[hit]
            w = closing.targets[place]
            _add(counts.second, places[w], 1.0, of_u)
            _add(counts.closing, place, 1.0, of_v)
            of_ws += weights.ws[w]
        _add(counts.first, leg, float(found), of_ws)
        total += found
    return Done(total, corner.end_leg)


@bare
def _list(corner: Corner, listing: TriangleList) -> Done:
    closing, triangles, filled = listing
    before = filled[0]
    for leg in range(corner.first_leg, corner.end_leg):
        found = find_unsorted_hits(corner, closing, leg)
        if filled[0] + found > u64(len(triangles)):
            return Done(filled[0] - before, leg)
        for hit in range(found):
            row, w = filled[0] + hit, closing.targets[closing.hits[hit]]
            triangles[row, 0], triangles[row, 1], triangles[row, 2] = corner.v, corner.us[leg], w
        filled[0] += found
    return Done(filled[0] - before, corner.end_leg)


@bare
def _list_sides(corner: Corner, sides: SideList) -> Done:
    (closing, triangles, filled), places = sides
    _note_places(corner, places)
    before = filled[0]
    for leg in range(corner.first_leg, corner.end_leg):
        found = find_unsorted_hits(corner, closing, leg)
        if filled[0] + found > u64(len(triangles)):
            return Done(filled[0] - before, leg)
        for hit in range(found):
            row, place = filled[0] + hit, closing.hits[hit]
            second = places[closing.targets[place]]
            triangles[row, 0], triangles[row, 1], triangles[row, 2] = leg, second, place
        filled[0] += found
    return Done(filled[0] - before, corner.end_leg)


@kernel
def count_by_edge(route: Walk, tally: EdgeTally) -> Walked:
    return walk(route, _count_by_edge, tally)


@kernel
def weigh_edges(route: Walk, tally: WeighedTally) -> Walked:
    return walk(route, _weigh_edges, tally)


@kernel
def list_triangles(route: Walk, listing: TriangleList) -> Walked:
    return walk(route, _list, listing)


@kernel
def list_sides(route: Walk, sides: SideList) -> Walked:
    return walk(route, _list_sides, sides)
