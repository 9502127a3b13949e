"""Colours nodes, and sorts records into the edge partitions of pairs of colours."""

from typing import NamedTuple

import numpy as np

from beam_triangles.kernels.compiler import HALF, LOW_HALF, ONE, Array, Word, inlined, kernel, u64
from beam_triangles.kernels.rows import Carried


class Partitioning(NamedTuple):
    colours: int
    directed: bool
    space_bits: int = 0  # So many low bits of a code have no say in its colour.


@inlined
def _colour(code: Word, colours: Word) -> Word:
    mixed = (code * u64(0x9E3779B1)) & LOW_HALF
    mixed = ((mixed ^ (mixed >> u64(15))) * u64(0x85EBCA6B)) & LOW_HALF
    return (mixed * colours) >> HALF


@kernel
def colours_of(codes: Array, colours: int) -> Array:
    result = np.empty(len(codes), np.uint32)
    for index in range(len(codes)):
        result[index] = _colour(u64(codes[index]), u64(colours))
    return result


@kernel
def route(
    codes: Array, shift: int, by: Partitioning, pairs: Array, carried: Carried
) -> tuple[Array, int]:
    """Fill `pairs` partition by partition from (source, target) codes, which `shift` is added to.

    Returns where each partition `left colour * colours + right colour` starts, and the self-loops.
    An undirected edge has the endpoint with the smaller (colour, code) on the left.
    """
    (colours, directed, space_bits), records = by, u64(len(codes) // 2)
    starts = np.zeros(colours * colours + 1, np.int64)
    partitions = np.empty(records, np.uint32)
    loops = 0
    for record in range(records):
        left = u64(codes[record + record]) + u64(shift)
        right = u64(codes[record + record + ONE]) + u64(shift)
        loops += left == right
        # Each becomes colour << 32 | code, so that one comparison orders the two.
        left |= _colour(left >> u64(space_bits), u64(colours)) << HALF
        right |= _colour(right >> u64(space_bits), u64(colours)) << HALF
        if not directed:
            left, right = min(left, right), max(left, right)
        codes[record + record], codes[record + record + ONE] = left & LOW_HALF, right & LOW_HALF
        partitions[record] = (left >> HALF) * u64(colours) + (right >> HALF)
    for record in range(records):
        starts[u64(partitions[record]) + ONE] += 1
    for partition in range(colours * colours):
        starts[partition + 1] += starts[partition]
    cursors = starts.copy()
    for record in range(records):
        place = u64(cursors[partitions[record]])
        pairs[place + place] = codes[record + record]
        pairs[place + place + ONE] = codes[record + record + ONE]
        if len(carried.given):
            carried.placed[place] = carried.given[record]
        cursors[partitions[record]] += 1
    return starts, loops
