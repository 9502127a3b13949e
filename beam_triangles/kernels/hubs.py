"""Packs a closing block, so that the walk tests a row's hub columns a line at a time."""

from typing import NamedTuple

import numpy as np

from beam_triangles.kernels.compiler import ONE, ZERO, Array, i64, kernel, u64
from beam_triangles.kernels.intrinsics import COLUMNS_AT_ONCE, LINE_WORDS, keep_rolled
from beam_triangles.kernels.rows import Rows

LINE_BYTES = 8 * LINE_WORDS
LINE_COLUMNS = 8 * LINE_BYTES
FIRST_LINE, FIRST_PLACE = 0, 1  # A row has these side by side, so that they share a cache line.
ROW_LINES = 64  # A row has this many at most.
_NEIGHBOURS_PER_LINE = 6  # Testing a line costs about as much as testing this many neighbours.
_SHORT_ROW = 8  # Up to this length, a bitset is not worth looking into.


class Hubs(NamedTuple):
    """Holds each row's first columns as lines of bits in `words`, and its others in `rest`.

    Nodes are numbered by falling degree, so the first columns are the hubs, and most full. A row's
    lines and places go from those in its row of `starts` to those in the next.
    """

    starts: Array
    words: Array
    rest: Array
    is_sorted: bool


def pack_rows(rows: Rows, is_sorted: bool, most_lines: int) -> Hubs:
    """Pack the rows. Each gets as many lines as make it quicker to test."""
    offsets, targets = rows
    # NumPy asks for huge pages and Numba does not, which scattered reads pay for.
    starts = np.empty((len(offsets), 2), np.uint32)
    _choose_lines(offsets, targets, most_lines, starts)
    words = np.zeros(LINE_WORDS * (int(starts[-1, FIRST_LINE]) + 2), np.uint64)
    words = words[(-(words.ctypes.data // 8)) % LINE_WORDS :]  # Align lines with the cache's.
    rest = np.empty(int(starts[-1, FIRST_PLACE]) + COLUMNS_AT_ONCE, np.uint32)
    _fill(offsets, targets, starts, words, rest)
    return Hubs(starts, words, rest, is_sorted)


@kernel
def _choose_lines(offsets: Array, targets: Array, most_lines: int, starts: Array) -> None:
    """Fill `starts`. A row takes the lines that spare it most tests, while there are any left."""
    in_line = np.zeros(ROW_LINES + 1, np.int64)
    total = held = 0
    starts[0] = 0
    for row in range(u64(len(offsets) - 1)):
        begin, end = u64(offsets[row]), u64(offsets[row + ONE])
        if end - begin > u64(_SHORT_ROW):
            reach = min(i64(end - begin) // _NEIGHBOURS_PER_LINE, ROW_LINES, most_lines - total)
            in_line[:reach] = 0
            for place in range(begin, end):
                keep_rolled()
                in_line[min(u64(targets[place]) // u64(LINE_COLUMNS), u64(ROW_LINES))] += 1
            gain = best_gain = best = 0
            for line in range(reach):
                keep_rolled()
                gain += in_line[line] - _NEIGHBOURS_PER_LINE
                if gain > best_gain:
                    best_gain, best = gain, line + 1
            total += best
            held += best_gain + best * _NEIGHBOURS_PER_LINE
        starts[row + ONE, FIRST_LINE], starts[row + ONE, FIRST_PLACE] = total, i64(end) - held


@kernel
def _fill(offsets: Array, targets: Array, starts: Array, words: Array, rest: Array) -> None:
    """Set the bits of the columns that a row's lines cover, and copy the others to `rest`."""
    count = copied = ZERO
    for row in range(u64(len(offsets) - 1)):
        first = u64(starts[row, FIRST_LINE])
        lines = u64(starts[row + ONE, FIRST_LINE]) - first
        if lines:
            begin, end = u64(offsets[row]), u64(offsets[row + ONE])
            for place in range(copied, begin):  # The rows before this one have no lines.
                rest[count + place - copied] = targets[place]
            count, copied = count + begin - copied, end
            for place in range(begin, end):
                keep_rolled()
                w = u64(targets[place])
                in_bitset = u64(w < lines * u64(LINE_COLUMNS))  # A branch would mispredict.
                word = first * u64(LINE_WORDS) + (w >> u64(6)) * in_bitset
                words[word] |= in_bitset << (w & u64(63))
                rest[count] = w
                count += ONE - in_bitset
    for place in range(copied, u64(len(targets))):
        rest[count + place - copied] = targets[place]
