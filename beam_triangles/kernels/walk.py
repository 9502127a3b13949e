"""The one walk that finds triangles, whatever is then done with them."""

from typing import Any

import numpy as np

from beam_triangles.kernels.compiler import ONE, ZERO, Array, i64, kernel, u64
from beam_triangles.kernels.intrinsics import common_bits, prefetch, tally_common_bits

_LINE_BITS = u64(9)  # a line is 512 columns, 64 bytes
_NEIGHBOURS_PER_LINE = 4  # testing a line costs about as much as testing this many neighbours
_MOST_LINES = 64


@kernel
def pack_rows(offsets: Array, targets: Array, most_lines: int) -> tuple[Array, Array, Array]:
    """Hold each row's first columns as a bitset, as far as that is quicker, and list the rest.

    Nodes are numbered by falling degree, so the first columns are the hubs, and most full.
    Returns (starts, words, rest): row r has the lines from starts[r, 0] to starts[r + 1, 0] of
    `words`, and the places from starts[r, 1] to starts[r + 1, 1] of `rest`.
    """
    starts = np.zeros((len(offsets), 2), np.uint32)
    in_line = np.zeros(_MOST_LINES + 1, np.int64)
    total = 0
    for row in range(len(offsets) - 1):
        begin, end = u64(offsets[row]), u64(offsets[row + 1])
        reach = min(i64(end - begin) // _NEIGHBOURS_PER_LINE, _MOST_LINES, most_lines - total)
        if reach > 0:
            in_line[:reach] = 0
            for place in range(begin, end):
                in_line[min(u64(targets[place]) >> _LINE_BITS, u64(_MOST_LINES))] += 1
            gain = best_gain = best = 0
            for line in range(reach):
                gain += in_line[line] - _NEIGHBOURS_PER_LINE
                if gain > best_gain:
                    best_gain, best = gain, line + 1
            total += best
        starts[row + 1, 0] = total
    words = np.zeros(8 * total + 8, np.uint64)
    words = words[(-(words.ctypes.data // 8)) % 8 :]  # each line in one cache line
    rest = np.empty(len(targets), np.uint32)
    count = ZERO
    for row in range(len(offsets) - 1):
        first, lines = u64(starts[row, 0]), u64(starts[row + 1, 0]) - u64(starts[row, 0])
        for place in range(u64(offsets[row]), u64(offsets[row + 1])):
            w = u64(targets[place])
            if w >> _LINE_BITS < lines:
                words[first * u64(8) + (w >> u64(6))] |= ONE << (w & u64(63))
            else:
                rest[count] = w
                count += ONE
        starts[row + 1, 1] = count
    return starts, words, rest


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
    marks = np.zeros(columns, np.uint8)
    bits = np.zeros(columns // 64 + 8 * _MOST_LINES, np.uint64)
    tallied = columns + 512 * _MOST_LINES if node_credits is not None else 0
    tallies = np.zeros(tallied, np.uint8)  # the credits of one v's marks
    places = np.empty(columns if edge_credits is not None else 0, np.uint32)
    hits = np.empty(columns + 1 if hubs is None else 0, np.uint32)
    last_edge = u64(max(len(first_targets), 1) - 1)
    total = ZERO
    for v in range(u64(cursor[0]), u64(len(first_offsets) - 1)):
        begin, end = max(u64(first_offsets[v]), u64(cursor[1])), u64(first_offsets[v + ONE])
        marked_begin, marked_end = u64(second_offsets[v]), u64(second_offsets[v + ONE])
        if begin == end or marked_begin == marked_end:
            continue
        for place in range(marked_begin, marked_end):
            w = u64(second_targets[place])
            marks[w] = 1
            if hubs is not None:
                bits[w >> u64(6)] |= ONE << (w & u64(63))
            if edge_credits is not None:
                places[w] = place
        for edge in range(begin, end):
            later = u64(first_targets[min(edge + u64(12), last_edge)])
            soon = u64(first_targets[min(edge + u64(6), last_edge)])
            u = u64(first_targets[edge])
            if hubs is not None:
                prefetch(starts, later + later)
                prefetch(words, u64(starts[soon, 0]) * u64(8))
                prefetch(rest, u64(starts[soon, 1]))
                line = u64(starts[u, 0])
                lines = u64(starts[u + ONE, 0]) - line
                found = common_bits(words, line, bits, lines)
                for place in range(u64(starts[u, 1]), u64(starts[u + ONE, 1])):
                    found += u64(marks[rest[place]])
                    if node_credits is not None:
                        tallies[rest[place]] += marks[rest[place]]
                total += found
                if node_credits is not None:
                    tally_common_bits(words, line, bits, lines, tallies)
                    v_credits[v] += found
                    u_credits[u] += found
                    if edge + ONE == end or (edge - begin) & u64(127) == u64(127):
                        for place in range(marked_begin, marked_end):  # before a byte overflows
                            w_credits[second_targets[place]] += tallies[second_targets[place]]
                            tallies[second_targets[place]] = 0
                continue
            prefetch(closing_offsets, later)
            prefetch(closing_targets, u64(closing_offsets[soon]))
            row_begin, row_end = u64(closing_offsets[u]), u64(closing_offsets[u + ONE])
            found = ZERO
            for place in range(row_begin, row_end):
                hits[found] = place
                found += u64(marks[closing_targets[place]])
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
            w = u64(second_targets[place])
            marks[w] = 0
            if hubs is not None:
                bits[w >> u64(6)] = 0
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
