"""Holds events in order of time, and each arc's events among them.

An event is its position in that order, so these kernels compare positions and never times.
"""

from typing import NamedTuple

import numpy as np

from beam_triangles.kernels.compiler import ONE, ZERO, Array, bare, i64, kernel, u64
from beam_triangles.kernels.hashing import GOLDEN
from beam_triangles.kernels.intrinsics import prefetch
from beam_triangles.kernels.rows import AHEAD, Rows, seek

_SLOTS_PER_ENDPOINT = u64(2)
_BOTH = 0b11  # A slot has a bit for each of the two events that its node needs.


class Timeline(NamedTuple):
    """Gives four positions for each event. They never fall from one event to the next."""

    nearest: Array  # This is the first event that is not too long before it,
    tied: Array  # this the first that does not come before it,
    later: Array  # this the first that follows it,
    beyond: Array  # and this the first that is too long after it.

    def with_ties_in_any_order(self) -> "Timeline":
        return self._replace(tied=self.later, later=self.tied)


class History(NamedTuple):
    """Holds the events of a graph. Edge e has the arc 2e, and 2e + 1 against its direction."""

    arcs: Rows  # Each row has the ascending positions of one arc's events.
    timeline: Timeline
    owned: int  # Only so many events may be the first of three.


class Places(NamedTuple):
    """Is a range of `History.arcs.targets`."""

    start: int
    stop: int


class Chain(NamedTuple):
    """Holds the events from which a first, a second and a third are to be picked."""

    firsts: Places
    seconds: Places
    thirds: Places


@kernel
def events_that_may_close(endpoints: Array, only_rings: bool) -> Array:
    """Return the events whose nodes both have another event, or for rings one in and one out.

    Nodes are told apart by a hash alone, so this may keep more events, but never fewer.
    """
    count, bits = u64(len(endpoints)), u64(1)
    while ONE << bits < _SLOTS_PER_ENDPOINT * count:
        bits += ONE
    seen, shift = np.zeros(ONE << bits, np.uint8), u64(64) - bits
    for at in range(count):
        prefetch(seen, u64(endpoints[min(at + AHEAD, count - ONE)]) * GOLDEN >> shift)
        slot = u64(endpoints[at]) * GOLDEN >> shift
        seen[slot] |= ONE << (at & ONE if only_rings else u64(seen[slot]) & ONE)
    kept, size, was_full = np.empty(len(endpoints) // 2 + 1, np.uint32), ZERO, False
    for at in range(count):
        prefetch(seen, u64(endpoints[min(at + AHEAD, count - ONE)]) * GOLDEN >> shift)
        is_full = seen[u64(endpoints[at]) * GOLDEN >> shift] == _BOTH
        kept[size] = at >> ONE
        size, was_full = size + (at & u64(is_full) & u64(was_full)), is_full
    return kept[:size]


@kernel
def timeline_of(rows: Array, times: Array, tie_ranks: Array, within: int) -> Timeline:
    """The events are these rows, sorted by time, and then by `tie_ranks` unless that is empty."""
    count = len(rows)
    found = np.empty((4, count), np.uint32)
    nearest = tied = later = beyond = 0
    for event in range(count):
        time = times[rows[event]]
        while time - times[rows[nearest]] > within:
            nearest += 1
        while beyond < count and times[rows[beyond]] - time <= within:
            beyond += 1
        if event == later:
            tied, later = event, event + 1
            while later < count and times[rows[later]] == time:
                if len(tie_ranks) and tie_ranks[rows[later]] != tie_ranks[rows[event]]:
                    break
                later += 1
        found[0, event], found[1, event] = nearest, tied
        found[2, event], found[3, event] = later, beyond
    return Timeline(found[0], found[1], found[2], found[3])


@bare
def _places(arcs: Rows, sides: Array, triangle: int, arc: int) -> Places:
    row = 2 * i64(sides[triangle, arc // 2]) + arc % 2
    return Places(i64(arcs.offsets[row]), i64(arcs.offsets[row + 1]))


@bare
def filled_arcs(arcs: Rows, sides: Array, triangle: int) -> int:
    """Return a bit for each of a triangle's six arcs that has an event."""
    bits = 0
    for arc in range(6):
        start, stop = _places(arcs, sides, triangle, arc)
        bits |= i64(stop > start) << arc
    return bits


@bare
def chain_of(history: History, sides: Array, triangle: int, arcs: tuple[int, int, int]) -> Chain:
    """Return the events on three of a triangle's six arcs. `sides` has each triangle's edges."""
    start, stop = _places(history.arcs, sides, triangle, arcs[0])
    return Chain(
        Places(start, seek(history.arcs.targets, start, stop, history.owned)),
        _places(history.arcs, sides, triangle, arcs[1]),
        _places(history.arcs, sides, triangle, arcs[2]),
    )
