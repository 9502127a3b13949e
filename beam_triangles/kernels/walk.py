"""Holds the one walk that finds triangles, whatever is then done with them.

It finds the (v, u, w) with v->u in the first block, v->w in the second and u->w in the closing
one. Each block points one way along a total order, without repeats, so a triangle has one such
labelling. For each v it marks the ws in a bitset, and an action then tests each u's closing row
against those marks.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from beam_triangles.kernels.compiler import ONE, ZERO, Array, Word, bare, kernel, u64
from beam_triangles.kernels.hubs import ROW_LINES
from beam_triangles.kernels.intrinsics import LINE_WORDS, keep_rolled, prefetch
from beam_triangles.kernels.rows import AHEAD, Rows

State = TypeVar("State")


class Cursor(NamedTuple):
    """Says where a walk goes on: at a v, and at a place in the first block."""

    node: Word = ZERO
    leg: Word = ZERO


class Walk(NamedTuple):
    first: Rows
    second: Rows
    marks: Array  # These come from `new_marks`.
    start: Cursor


class Walked(NamedTuple):
    triangles: Word
    cursor: Cursor  # Once the walk is done, its node is the blocks' height.


class Corner(NamedTuple):
    """Is one v, with legs to `us[first_leg:end_leg]` and marks on `ws[first_mark:end_mark]`."""

    v: Word
    us: Array
    first_leg: Word
    end_leg: Word
    ws: Array
    first_mark: Word
    end_mark: Word
    marks: Array


class Done(NamedTuple):
    """Says what an action did at a corner."""

    triangles: Word
    next_leg: Word  # It is before the corner's `end_leg` only if the action has no room for more.


@bare
def walk(route: Walk, action: Callable[[Corner, State], Done], state: State) -> Walked:
    first, second, marks, start = route
    total, height = ZERO, u64(len(first.offsets) - 1)
    for v in range(start.node, height):
        first_leg, end_leg = max(u64(first.offsets[v]), start.leg), u64(first.offsets[v + ONE])
        first_mark, end_mark = u64(second.offsets[v]), u64(second.offsets[v + ONE])
        if (first_leg >= end_leg) | (first_mark == end_mark):
            continue
        for place in range(first_mark, end_mark):
            keep_rolled()
            w = u64(second.targets[place])
            marks[w >> u64(6)] |= ONE << (w & u64(63))
        us, ws = first.targets, second.targets
        done = action(Corner(v, us, first_leg, end_leg, ws, first_mark, end_mark, marks), state)
        total += done.triangles
        if done.next_leg < end_leg:
            return Walked(total, Cursor(v, done.next_leg))
        for place in range(first_mark, end_mark):
            keep_rolled()
            marks[u64(second.targets[place]) >> u64(6)] = 0
    return Walked(total, Cursor(height, ZERO))


@bare
def is_marked(marks: Array, column: Word) -> Word:
    return u64(marks[u64(column) >> u64(6)] >> (u64(column) & u64(63))) & ONE


def new_marks(columns: int) -> Array:
    """Return a bitset with room past the last column, as hubs are tested a line at a time."""
    return np.zeros(columns // 64 + LINE_WORDS * ROW_LINES, np.uint64)


@kernel
def count_leg_pairs(first_offsets: Array, second_offsets: Array) -> int:
    """Return the size of the row-wise product of two blocks."""
    total = ZERO
    for row in range(u64(len(first_offsets) - 1)):
        first = u64(first_offsets[row + ONE]) - u64(first_offsets[row])
        total += first * (u64(second_offsets[row + ONE]) - u64(second_offsets[row]))
    return total


@kernel
def count_paths(first_targets: Array, closing_offsets: Array) -> int:
    """Count the pairs of a leg and an edge in the row that the leg leads to."""
    total, legs = ZERO, u64(len(first_targets))
    for leg in range(legs):
        prefetch(closing_offsets, u64(first_targets[min(leg + AHEAD, legs - ONE)]))
        u = u64(first_targets[leg])
        total += u64(closing_offsets[u + ONE]) - u64(closing_offsets[u])
    return total
