"""The one walk that finds triangles, whatever is then done with them."""

from typing import Any

import numpy as np

from beam_triangles.kernels.compiler import ONE, ZERO, Array, inlined, kernel, u64
from beam_triangles.kernels.hubs import LINE_COLUMNS, ROW_LINES
from beam_triangles.kernels.intrinsics import (
    LINE_WORDS,
    common_bits,
    keep_rolled,
    prefetch,
    tally_common_bits,
)

_AHEAD = u64(6)  # edges between a prefetch and its use
_EDGES_PER_TALLY = u64(128)  # so that a tally fits a byte


@inlined
def _is_marked(marks: Array, column: Any) -> Any:
    return (marks[u64(column) >> u64(6)] >> (u64(column) & u64(63))) & ONE


@kernel
def walk(
    first: Any,
    second: Any,
    closing: Any,
    columns: int,
    hubs: Any,
    node_credits: Any,
    edge_credits: Any,
    listing: Any,
    cursor: Array,
) -> int:
    """Count the (v, u, w) with v->u in `first`, v->w in `second` and u->w in `closing`.

    Every edge points up one total order, so a triangle has exactly one such labelling. For each
    v, mark its row of `second`; then each u's row of `closing` is tested against the marks.

    The three blocks are (offsets, targets), and w is below `columns`. Of the next four arguments
    the unwanted ones are None, and Numba compiles them away:
      hubs          from `pack_rows(closing)`; to count, and to credit nodes
      node_credits  three arrays, for v, u and w, that gain one for each triangle
      edge_credits  three arrays, beside each block's targets, likewise
      listing       gets the (v, u, w); it must hold the longest row of `closing`. When it is
                    full the walk returns, and `cursor` (v, place in `first`) says where to go on.
    """
    first_offsets, first_targets = first
    second_offsets, second_targets = second
    closing_offsets, closing_targets = closing
    # Unpacked here, as in the loop each use would cost two atomic reference counts.
    if hubs is not None:
        starts, words, rest = hubs
    if node_credits is not None:
        v_credits, u_credits, w_credits = node_credits
    if edge_credits is not None:
        first_credits, second_credits, closing_credits = edge_credits
    marks = np.zeros(columns // 64 + LINE_WORDS * ROW_LINES, np.uint64)
    tallied = columns + LINE_COLUMNS * ROW_LINES if node_credits is not None else 0
    tallies = np.zeros(tallied, np.uint8)  # the credits of one v's marks
    places = np.empty(columns if edge_credits is not None else 0, np.uint32)
    hits = np.empty(columns + 1 if hubs is None else 0, np.uint32)
    last_edge = u64(max(len(first_targets), 1) - 1)
    total = ZERO
    for v in range(u64(cursor[0]), u64(len(first_offsets) - 1)):
        begin, end = max(u64(first_offsets[v]), u64(cursor[1])), u64(first_offsets[v + ONE])
        marked_begin, marked_end = u64(second_offsets[v]), u64(second_offsets[v + ONE])
        if (begin >= end) | (marked_begin == marked_end):
            continue
        for place in range(marked_begin, marked_end):
            keep_rolled()
            w = u64(second_targets[place])
            marks[w >> u64(6)] |= ONE << (w & u64(63))
            if edge_credits is not None:
                places[w] = place
        for edge in range(begin, end):
            keep_rolled()
            later = u64(first_targets[min(edge + _AHEAD + _AHEAD, last_edge)])
            soon = u64(first_targets[min(edge + _AHEAD, last_edge)])
            u = u64(first_targets[edge])
            if hubs is not None:
                prefetch(starts, later + later)
                prefetch(words, u64(starts[soon, 0]) * u64(LINE_WORDS))
                prefetch(words, (u64(starts[soon, 0]) + ONE) * u64(LINE_WORDS))
                prefetch(rest, u64(starts[soon, 1]))
                prefetch(rest, u64(starts[soon + ONE, 1]))
                line = u64(starts[u, 0])
                lines = u64(starts[u + ONE, 0]) - line
                found = common_bits(words, line, marks, lines)
                for place in range(u64(starts[u, 1]), u64(starts[u + ONE, 1])):
                    keep_rolled()
                    hit = _is_marked(marks, rest[place])
                    found += hit
                    if node_credits is not None:
                        tallies[rest[place]] += hit
                total += found
                if node_credits is not None:
                    tally_common_bits(words, line, marks, lines, tallies)
                    v_credits[v] += found
                    u_credits[u] += found
                    if edge + ONE == end or (edge - begin + ONE) % _EDGES_PER_TALLY == ZERO:
                        for place in range(marked_begin, marked_end):
                            keep_rolled()
                            w_credits[second_targets[place]] += tallies[second_targets[place]]
                            tallies[second_targets[place]] = 0
                continue
            prefetch(closing_offsets, later)
            prefetch(closing_targets, u64(closing_offsets[soon]))
            prefetch(closing_targets, u64(closing_offsets[soon + ONE]))
            row_begin, row_end = u64(closing_offsets[u]), u64(closing_offsets[u + ONE])
            found = ZERO
            for place in range(row_begin, row_end):
                keep_rolled()
                hits[found] = place
                found += _is_marked(marks, closing_targets[place])
            if edge_credits is not None:
                first_credits[edge] += found
                for hit in range(found):
                    second_credits[places[closing_targets[hits[hit]]]] += 1
                    closing_credits[hits[hit]] += 1
            if listing is not None:
                if total + found > u64(len(listing)):
                    cursor[0], cursor[1] = v, edge
                    return total
                for hit in range(found):
                    listing[total + hit, 0], listing[total + hit, 1] = v, u
                    listing[total + hit, 2] = closing_targets[hits[hit]]
            total += found
        for place in range(marked_begin, marked_end):
            keep_rolled()
            marks[u64(second_targets[place]) >> u64(6)] = 0
    cursor[0] = len(first_offsets) - 1
    return total


@kernel
def count_leg_pairs(first_offsets: Array, second_offsets: Array) -> int:
    """The size of the row-wise product of two blocks."""
    total = ZERO
    for row in range(u64(len(first_offsets) - 1)):
        first = u64(first_offsets[row + ONE]) - u64(first_offsets[row])
        total += first * (u64(second_offsets[row + ONE]) - u64(second_offsets[row]))
    return total
