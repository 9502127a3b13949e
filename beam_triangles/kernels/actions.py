"""Holds the actions for `kernels.walk` that count triangles by bitsets, in all or by node."""

from typing import NamedTuple

from beam_triangles.kernels.compiler import ONE, ZERO, Array, Word, bare, kernel, u64
from beam_triangles.kernels.hits import PLACES_PER_LINE, coming_rows, is_time_to_flush, last_mark
from beam_triangles.kernels.hubs import FIRST_LINE, FIRST_PLACE, LINE_COLUMNS, Hubs
from beam_triangles.kernels.intrinsics import (
    COLUMNS_AT_ONCE,
    LINE_WORDS,
    add_common_bits,
    common_bits,
    count_marked,
    keep_rolled,
    prefetch,
)
from beam_triangles.kernels.walk import Corner, Done, Walk, Walked, is_marked, walk

_LEGS_PER_BYTE = u64(128)  # A leg adds one at most to a w's recent count.


class HubRow(NamedTuple):
    """Says what is worth testing of a closing row: some lines of bits, then places in the rest."""

    first_line: Word
    lines: Word
    first_place: Word
    end_place: Word


class NodeValues(NamedTuple):
    """Holds an array by node number for each of a triangle's three nodes."""

    vs: Array
    us: Array
    ws: Array


class NodeTally(NamedTuple):
    hubs: Hubs
    recent: Array  # Each w has a byte, so that a line of bits can be added to 512 at once.
    counts: NodeValues


@bare
def _row_within(starts: Array, u: Word, most_lines: Word) -> HubRow:
    """Return a row without the cache lines that cannot hit, as reading those bounds the walk."""
    line, place = u64(starts[u, FIRST_LINE]), u64(starts[u, FIRST_PLACE])
    lines = u64(starts[u + ONE, FIRST_LINE]) - line
    if lines >= most_lines:
        return HubRow(line, most_lines, place, place)
    return HubRow(line, lines, place, u64(starts[u + ONE, FIRST_PLACE]))


@bare
def _hub_row(corner: Corner, hubs: Hubs, leg: Word, last: Word) -> HubRow:
    """Return the row that this leg leads to, as far as the column `last`."""
    starts, u, most_lines = hubs.starts, u64(corner.us[leg]), last // u64(LINE_COLUMNS) + ONE
    soon, later = coming_rows(corner, leg)
    prefetch(starts, later + later)  # A row has two numbers.
    coming = _row_within(starts, soon, most_lines)
    for line in range(coming.first_line, coming.first_line + coming.lines):
        keep_rolled()
        prefetch(hubs.words, line * u64(LINE_WORDS))
    if coming.lines < most_lines:
        for ahead in range(3):
            place = coming.first_place + u64(ahead) * PLACES_PER_LINE
            prefetch(hubs.rest, min(place, coming.end_place))
    return _row_within(starts, u, most_lines)


@bare
def _count(corner: Corner, hubs: Hubs) -> Done:
    found, last = ZERO, last_mark(corner, hubs.is_sorted)
    for leg in range(corner.first_leg, corner.end_leg):
        keep_rolled()
        row = _hub_row(corner, hubs, leg, last)
        if row.lines:
            found += common_bits(hubs.words, row.first_line, corner.marks, row.lines)
        place = row.first_place
        while place < row.end_place and hubs.rest[place] <= last:
            keep_rolled()
            found += count_marked(hubs.rest, place, row.end_place - place, corner.marks, last)
            place += u64(COLUMNS_AT_ONCE)
    return Done(found, corner.end_leg)


@bare
def _count_by_node(corner: Corner, tally: NodeTally) -> Done:
    hubs, recent, counts = tally
    total, last = ZERO, last_mark(corner, hubs.is_sorted)
    for leg in range(corner.first_leg, corner.end_leg):
        keep_rolled()
        row = _hub_row(corner, hubs, leg, last)
        found = common_bits(hubs.words, row.first_line, corner.marks, row.lines)
        for place in range(row.first_place, row.end_place):
            keep_rolled()
            if hubs.rest[place] > last:
                break
            hit = is_marked(corner.marks, hubs.rest[place])
            found += hit
            recent[hubs.rest[place]] += hit
        add_common_bits(hubs.words, row.first_line, corner.marks, row.lines, recent)
        counts.us[corner.us[leg]] += found
        total += found
        if is_time_to_flush(corner, leg, _LEGS_PER_BYTE):
            for place in range(corner.first_mark, corner.end_mark):
                keep_rolled()
                counts.ws[corner.ws[place]] += recent[corner.ws[place]]
                recent[corner.ws[place]] = 0
    counts.vs[corner.v] += total
    return Done(total, corner.end_leg)


@kernel
def count(route: Walk, hubs: Hubs) -> Walked:
    return walk(route, _count, hubs)


@kernel
def count_by_node(route: Walk, tally: NodeTally) -> Walked:
    return walk(route, _count_by_node, tally)
