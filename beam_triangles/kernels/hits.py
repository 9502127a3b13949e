"""Finds a leg's triangles one by one, for the actions that need each one's closing edge."""

from typing import NamedTuple

from beam_triangles.kernels.compiler import LOW_HALF, ONE, ZERO, Array, Word, bare, inlined, u64
from beam_triangles.kernels.intrinsics import keep_rolled, prefetch
from beam_triangles.kernels.walk import Corner, is_marked

PLACES_PER_LINE = u64(16)  # This many places fit a line of the processor's cache.
_AHEAD = u64(8)  # This many legs lie between a prefetch and its use.


class Closing(NamedTuple):
    """Holds the closing block's rows, and room for the hits of any one of them."""

    offsets: Array
    targets: Array
    hits: Array
    is_sorted: bool


@bare
def coming_rows(corner: Corner, leg: Word) -> tuple[Word, Word]:
    """Return the two us whose rows will be read soon, and later."""
    us, last = corner.us, u64(len(corner.us) - 1)
    return u64(us[min(leg + _AHEAD, last)]), u64(us[min(leg + _AHEAD + _AHEAD, last)])


@bare
def last_mark(corner: Corner, is_sorted: bool) -> Word:
    """Return the column past which no closing row need be read."""
    return u64(corner.ws[corner.end_mark - ONE]) if is_sorted else LOW_HALF


@inlined
def is_time_to_flush(corner: Corner, leg: Word, most_legs: Word) -> bool:
    """Tell whether the recent counts must be added to the totals, once this leg is done."""
    return leg + ONE == corner.end_leg or (leg + ONE - corner.first_leg) % most_legs == ZERO


@bare
def _hits_up_to(last: Word, corner: Corner, closing: Closing, leg: Word) -> Word:
    offsets, targets, u = closing.offsets, closing.targets, u64(corner.us[leg])
    soon, later = coming_rows(corner, leg)
    prefetch(offsets, later)
    for ahead in range(4):
        place = u64(offsets[soon]) + u64(ahead) * PLACES_PER_LINE
        prefetch(targets, min(place, u64(offsets[soon + ONE])))
    found = ZERO
    for place in range(u64(offsets[u]), u64(offsets[u + ONE])):
        keep_rolled()
        if targets[place] > last:
            break
        closing.hits[found] = place  # This is written over unless it is a hit.
        found += is_marked(corner.marks, targets[place])
    return found


@bare
def find_hits(corner: Corner, closing: Closing, leg: Word) -> Word:
    """Put the places of the marked ws in this leg's closing row in `hits`, and count them."""
    return _hits_up_to(last_mark(corner, closing.is_sorted), corner, closing, leg)


@bare
def find_unsorted_hits(corner: Corner, closing: Closing, leg: Word) -> Word:
    """Do as `find_hits` for unsorted rows. With a constant limit, the loop compiles to no test."""
    return _hits_up_to(LOW_HALF, corner, closing, leg)
