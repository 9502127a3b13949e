"""Finds two-step reach: an upper bound for every user, and exact counts for 64 at a time.

A row of arcs lists one user's followers. For the exact counts, user b of the 64 is bit b of a word,
and each node has a word with the bits of the users that it follows within two steps.
"""

from typing import NamedTuple

import numpy as np

from beam_triangles.kernels.compiler import LOW_HALF, ONE, ZERO, Array, i64, inlined, kernel, u64
from beam_triangles.kernels.intrinsics import keep_rolled, prefetch
from beam_triangles.kernels.rows import Rows

CLASSES = 8
USERS_PER_WORD = 64
DENSE = 32  # With a follower among every this many nodes, it pays to read their rows in order.
_AHEAD = u64(24)  # This many arcs lie between a prefetch and its use.


class Marks(NamedTuple):
    """Has a word for each node, which is zero at first."""

    words: Array
    marked: Array  # This starts with the nodes whose word is not zero, and has one spare place.


class TwoSteps(NamedTuple):
    first: Rows  # These lead from users to their followers.
    second: Rows  # These lead from the followers to theirs.
    first_counts: bool  # If both steps end in one colour, the first reaches nodes too.


@kernel
def count_by_class(arcs: Rows, classes: Array, counts: Array) -> None:
    """Add to `counts[user, c]` the user's followers of class c."""
    offsets, followers = arcs.offsets, arcs.targets
    last = u64(max(len(followers), 1) - 1)
    for user in range(len(offsets) - 1):
        for place in range(u64(offsets[user]), u64(offsets[user + 1])):
            prefetch(classes, u64(followers[min(place + _AHEAD, last)]))
            counts[user, classes[followers[place]]] += 1


@kernel
def add_followers_counts(arcs: Rows, counts: Array, totals: Array) -> None:
    """Add to each user's row of `totals` its followers' rows of `counts`, stopping at 2^32 - 1."""
    offsets, followers = arcs.offsets, arcs.targets
    sums, last = np.zeros(CLASSES, np.uint64), u64(max(len(followers), 1) - 1)
    for user in range(len(offsets) - 1):
        if offsets[user] == offsets[user + 1]:
            continue
        for column in range(CLASSES):
            sums[column] = totals[user, column]
        for place in range(u64(offsets[user]), u64(offsets[user + 1])):
            keep_rolled()
            soon = u64(followers[min(place + _AHEAD, last)]) * u64(CLASSES)
            prefetch(counts, soon)
            prefetch(counts, soon + u64(CLASSES - 1))
            for column in range(CLASSES):
                sums[column] += counts[followers[place], column]
        for column in range(CLASSES):
            totals[user, column] = min(sums[column], LOW_HALF)


@inlined
def _mark_followers(users: Array, arcs: Rows, followers: Marks, nodes: int) -> Array:
    """Set bit b for each follower of `users[b]`, among so many nodes. Returns those marked."""
    words, marked, size = followers.words, followers.marked, ZERO
    for bit in range(len(users)):
        for place in range(u64(arcs.offsets[users[bit]]), u64(arcs.offsets[users[bit] + 1])):
            follower = arcs.targets[place]
            marked[size] = follower
            size += u64(words[follower] == ZERO)
            words[follower] |= ONE << u64(bit)
    if i64(size) * DENSE > nodes:
        size = ZERO
        for node in range(nodes):
            marked[size] = node
            size += u64(words[node] != ZERO)
    return marked[:size]


@kernel
def spread(users: Array, steps: TwoSteps, followers: Marks, reached: Marks, size: int) -> int:
    """Set bit b in `reached` for the end of each path of two steps from `users[b]`.

    `reached` comes with `size` nodes marked; the new number is returned. `followers` is working
    space. A follower of several of the users has its row read once, so a call costs at most one
    pass over the second step's arcs.
    """
    offsets, targets = steps.second.offsets, steps.second.targets
    words, marked = reached.words, reached.marked
    filled, last = u64(size), u64(max(len(targets), 1) - 1)
    for follower in _mark_followers(users, steps.first, followers, len(offsets) - 1):
        bits = followers.words[follower]
        followers.words[follower] = 0
        if steps.first_counts:
            marked[filled] = follower
            filled += u64(words[follower] == ZERO)
            words[follower] |= bits
        for place in range(u64(offsets[follower]), u64(offsets[follower + 1])):
            keep_rolled()
            prefetch(words, u64(targets[min(place + _AHEAD, last)]))
            node = targets[place]
            before = words[node]
            marked[filled] = node
            filled += u64(before == ZERO)
            words[node] = before | bits
    return i64(filled)


@kernel
def count_and_clear(
    users: Array, own_colour: bool, reached: Marks, size: int, reach: Array
) -> None:
    """Put in `reach[b]` how many of the `size` marked nodes have bit b, the user apart; clear all.

    It counts how often each byte of a word has each value: 8 steps for a node, in place of 64.
    """
    words = reached.words
    if own_colour:
        for bit in range(len(users)):
            words[users[bit]] &= ~(ONE << u64(bit))
    byte_counts = np.zeros((8, 256), np.int64)
    for node in reached.marked[:size]:
        word = words[node]
        words[node] = 0
        for byte in range(8):
            byte_counts[byte, (word >> u64(8 * byte)) & u64(255)] += 1
    for bit in range(len(users)):
        total = 0
        for value in range(256):
            total += byte_counts[bit // 8, value] * ((value >> (bit % 8)) & 1)
        reach[bit] = total
