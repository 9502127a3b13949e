"""Multiplies two inverted indexes, by counting paths node - middle - node for one node at a time.

An index lists, for each middle, the nodes of one colour that are linked to it. `find_steps` turns
two indexes into each node's ranges of the second one's members, and `count_paths` tallies those. No
path is ever stored.
"""

from typing import NamedTuple

import numpy as np

from beam_triangles.kernels.compiler import ONE, ZERO, Array, bare, i64, kernel, u64

WINDOW = 1 << 13  # `shared_middles` looks this many up at a time, so its table stays in the cache.
BEGIN, END = 0, 1  # These are the columns of `Steps.spans`.


class InvertedIndex(NamedTuple):
    """`middles[m]` is linked to the nodes `members[offsets[m]:offsets[m + 1]]`, one or more."""

    middles: Array  # These ascend.
    offsets: Array
    members: Array


class Shared(NamedTuple):
    """Holds the places of the same middles in two indexes."""

    near: Array
    far: Array


class Steps(NamedTuple):
    """Row r's paths end at `members[begin:end]` for each of `spans[offsets[r]:offsets[r + 1]]`."""

    offsets: Array
    spans: Array
    members: Array


class Tally(NamedTuple):
    """Is working space for one node's paths. Whoever reads a count sets it to zero again."""

    counts: Array  # These count the paths by the node at which they end.
    touched: Array  # This lists the nodes with a count, and has one spare place.


class Pairs(NamedTuple):
    """Has room for pairs of nodes, and for their numbers of common middles."""

    rows: Array
    endpoints: Array
    common: Array


class Listed(NamedTuple):
    next_row: int
    pairs: int
    paths: int


@kernel
def shared_middles(near: Array, far: Array) -> Shared:
    """Return the places at which two ascending lists have the same value.

    A merge would mispredict at every other step. So the near values of one window note their places
    in a small table, where the far ones look; an entry of an earlier window fails the comparison.
    """
    room = min(len(near), len(far)) + 1
    near_places, far_places = np.empty(room, np.uint32), np.empty(room, np.uint32)
    noted, window = np.zeros(WINDOW, np.uint32), u64(WINDOW)
    near_at = far_at = found = ZERO
    while near_at < u64(len(near)):
        window_end = u64(near[near_at]) + window
        while near_at < u64(len(near)) and near[near_at] < window_end:
            noted[u64(near[near_at]) % window] = near_at
            near_at += ONE
        while far_at < u64(len(far)) and far[far_at] < window_end:
            place = noted[u64(far[far_at]) % window]
            near_places[found], far_places[found] = place, far_at
            found += u64(near[place] == far[far_at])
            far_at += ONE
    return Shared(near_places[:found], far_places[:found])


@kernel
def find_steps(
    near: InvertedIndex, far: InvertedIndex, shared: Shared, first: int, stop: int, once: bool
) -> Steps:
    """Return the steps of the near nodes from `first` to `stop`, as rows from 0.

    With `once` the indexes are one, whose members ascend, and a node steps only to earlier ones.
    """
    offsets = np.zeros(stop - first + 1, np.uint32)
    for middle in shared.near:
        for at in range(u64(near.offsets[middle]), u64(near.offsets[u64(middle) + ONE])):
            if first <= near.members[at] < stop:
                offsets[u64(near.members[at] - first)] += 1
    for row in range(1, len(offsets)):
        offsets[row] += offsets[row - 1]
    # Each row is filled from its end, which leaves its offset at its start.
    spans = np.empty((offsets[-1], 2), np.uint32)
    for match in range(len(shared.near)):
        middle, far_middle = u64(shared.near[match]), u64(shared.far[match])
        begin, end = u64(far.offsets[far_middle]), u64(far.offsets[far_middle + ONE])
        for at in range(u64(near.offsets[middle]), u64(near.offsets[middle + ONE])):
            if first <= near.members[at] < stop:
                row = u64(near.members[at] - first)
                offsets[row] -= 1
                spans[offsets[row], BEGIN] = begin
                spans[offsets[row], END] = at if once else end
    return Steps(offsets, spans, far.members)


@bare
def count_paths(steps: Steps, row: int, tally: Tally) -> tuple[int, int]:
    """Tally one row's paths. Returns how many nodes they end at, and how many they are."""
    counts, touched, members = tally.counts, tally.touched, steps.members
    reached = paths = ZERO
    for step in range(u64(steps.offsets[row]), u64(steps.offsets[row + 1])):
        begin, end = u64(steps.spans[step, BEGIN]), u64(steps.spans[step, END])
        paths += end - begin
        for at in range(begin, end):
            node = members[at]
            touched[reached] = node
            reached += u64(counts[node] == 0)
            counts[node] += 1
    return i64(reached), i64(paths)


@kernel
def list_pairs(steps: Steps, first_row: int, least: int, tally: Tally, room: Pairs) -> Listed:
    """From `first_row` on, put in `room` each pair that has `least` paths or more between them.

    It stops before a row whose pairs might not fit. So `room` must be as long as the counts.
    """
    counts, row, filled, all_paths = tally.counts, first_row, ZERO, 0
    while row < len(steps.offsets) - 1 and i64(filled) + len(counts) <= len(room.rows):
        reached, paths = count_paths(steps, row, tally)
        for at in range(u64(reached)):
            node = tally.touched[at]
            room.rows[filled], room.endpoints[filled], room.common[filled] = row, node, counts[node]
            filled += u64(counts[node] >= least)
            counts[node] = 0
        all_paths += paths
        row += 1
    return Listed(row, i64(filled), all_paths)


@kernel
def mark_members(index: InvertedIndex, middles: Array, is_marked: Array) -> None:
    """Mark the members of the middles at these places in the index."""
    for middle in middles:
        for at in range(u64(index.offsets[middle]), u64(index.offsets[u64(middle) + ONE])):
            is_marked[index.members[at]] = True


@kernel
def order_endpoints(
    pairs: Pairs, row_places: Array, far_places: Array, codes: Array
) -> tuple[Array, Array]:
    """Return each pair's two places in `codes`, the one with the lower code first."""
    lower, higher = np.empty(len(pairs.rows), np.uint32), np.empty(len(pairs.rows), np.uint32)
    for at in range(len(pairs.rows)):
        row, end = row_places[pairs.rows[at]], far_places[pairs.endpoints[at]]
        lower[at], higher[at] = (row, end) if codes[row] < codes[end] else (end, row)
    return lower, higher


@kernel
def weigh_members(index: InvertedIndex, degrees: Array, others: Array, largest: Array) -> None:
    """Each member meets `degrees[m] - 1` others at middle m. Add those up, and keep the most."""
    for middle in range(len(index.middles)):
        met = u64(degrees[middle]) - ONE
        for at in range(u64(index.offsets[middle]), u64(index.offsets[middle + 1])):
            node = index.members[at]
            others[node] += met
            largest[node] = max(u64(largest[node]), met)


def new_tally(nodes: int) -> Tally:
    return Tally(counts=np.zeros(nodes, np.uint32), touched=np.empty(nodes + 1, np.uint32))
