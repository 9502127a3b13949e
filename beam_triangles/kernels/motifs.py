"""Counts the temporal motifs of triangles, without listing them.

A motif picks one event from each of three arcs. A window slides over the two arcs with fewer
events, and the third is only searched. So a busy edge is not walked once for each of its triangles.
"""

from typing import NamedTuple

import numpy as np

from beam_triangles.kernels.compiler import Array, bare, i64, kernel, u64
from beam_triangles.kernels.rows import Rows, seek
from beam_triangles.kernels.timelines import Chain, History, Places, chain_of, filled_arcs

MOST = 2**63 - 1  # A count stops here, and does not wrap round.


class _Sweep(NamedTuple):
    """Says how the events of a walked arc, a paired arc and a searched arc make motifs.

    A walked event w is paired with each event p from `lows[w]` up to `highs[w]`. The pair makes a
    motif with each searched event between `of_walked[w]` and `of_paired[p]`.
    """

    lows: Array
    highs: Array
    of_walked: Array
    of_paired: Array
    first_walked: Array  # No walked event before `first_walked[p]` is paired with p.


@bare
def _sweep(events: Array, walked: Places, paired: Places, searched: Places, rule: _Sweep) -> int:
    at, total = walked.start, 0
    leaving = entering = paired.start  # These bound the window,
    inside = 0  # and this adds up the places of its events among the searched ones.
    of_leaving = of_entering = of_walked = searched.start
    while at < walked.stop:
        event = events[at]
        while leaving < entering and events[leaving] < rule.lows[event]:
            of_leaving = seek(events, of_leaving, searched.stop, rule.of_paired[events[leaving]])
            leaving, inside = leaving + 1, inside - of_leaving
        if leaving == entering:
            leaving = entering = seek(events, entering, paired.stop, rule.lows[event])
        while entering < paired.stop and events[entering] < rule.highs[event]:
            of_entering = seek(events, of_entering, searched.stop, rule.of_paired[events[entering]])
            entering, inside = entering + 1, inside + of_entering
        if leaving < entering:
            of_walked = seek(events, of_walked, searched.stop, rule.of_walked[event])
            total += min(abs(of_walked * (entering - leaving) - inside), MOST - total)
            at += 1
        elif entering < paired.stop:
            at = seek(events, at + 1, walked.stop, rule.first_walked[events[entering]])
        else:
            break
    return total


@bare
def _count_chain(history: History, chain: Chain) -> int:
    events, (nearest, tied, later, beyond) = history.arcs.targets, history.timeline
    firsts, seconds, thirds = chain
    of_firsts, of_seconds = firsts.stop - firsts.start, seconds.stop - seconds.start
    if thirds.stop - thirds.start >= max(of_firsts, of_seconds):
        return _sweep(
            events, firsts, seconds, thirds, _Sweep(later, beyond, beyond, later, nearest)
        )
    if of_seconds >= of_firsts:
        return _sweep(events, firsts, thirds, seconds, _Sweep(later, beyond, later, tied, nearest))
    return _sweep(events, thirds, seconds, firsts, _Sweep(nearest, tied, nearest, tied, later))


@bare
def _count_by_sweeps(history: History, sides: Array, triangle: int, ways: Array) -> int:
    filled, total = filled_arcs(history.arcs, sides, triangle), 0
    for way in range(len(ways)):
        arcs = ways[way, 0], ways[way, 1], ways[way, 2]
        if filled >> arcs[0] & filled >> arcs[1] & filled >> arcs[2] & 1:
            found = _count_chain(history, chain_of(history, sides, triangle, arcs))
            total += min(found, MOST - total)
    return total


@bare
def _event_at(arcs: Rows, edge: int, side: int, at: int) -> int:
    """Return an event's position, above three bits that have its arc of the triangle."""
    return i64(arcs.targets[u64(at)]) << 3 | 2 * side + i64(at >= arcs.offsets[u64(2 * edge + 1)])


@bare
def _count_triples(history: History, edges: Array, motif_of: Array, counts: Array) -> None:
    arcs, (nearest, _, later, beyond) = history.arcs, history.timeline
    p, q, r = i64(edges[0]), i64(edges[1]), i64(edges[2])
    for of_p in range(i64(arcs.offsets[2 * p]), i64(arcs.offsets[2 * p + 2])):
        one = _event_at(arcs, p, 0, of_p)
        earliest, latest = i64(nearest[one >> 3]) << 3, i64(beyond[one >> 3]) << 3
        for of_q in range(i64(arcs.offsets[2 * q]), i64(arcs.offsets[2 * q + 2])):
            other = _event_at(arcs, q, 1, of_q)
            if not earliest <= other < latest:
                continue
            low, high = min(one, other), max(one, other)
            for of_r in range(i64(arcs.offsets[2 * r]), i64(arcs.offsets[2 * r + 2])):
                last = _event_at(arcs, r, 2, of_r)
                first, second, third = min(low, last), max(low, min(high, last)), max(high, last)
                a, b, c = u64(first >> 3), u64(second >> 3), u64(third >> 3)
                is_motif = (i64(a) < history.owned) & (later[a] <= b) & (later[b] <= c)
                motif = motif_of[u64(first & 7), u64(second & 7), u64(third & 7)]
                counts[motif] += is_motif & (c < beyond[a])


@kernel
def count_motifs(
    history: History, sides: Array, patterns: Array, few_triples: int, counts: Array
) -> None:
    """Add to `counts[triangle, motif]`. `patterns[motif]` has each way to pick its three arcs.

    `counts` has one more column, for any other motif. A triangle with at most `few_triples` has
    each of them tried, which takes less time but needs a timeline whose ties are in order.
    """
    offsets, motif_of = history.arcs.offsets, np.full((6, 6, 6), len(patterns), np.uint8)
    for motif in range(len(patterns)):
        for arcs in patterns[motif]:
            motif_of[arcs[0], arcs[1], arcs[2]] = motif
    for triangle in range(len(sides)):
        triples = 1.0
        for edge in sides[triangle]:
            triples *= offsets[2 * i64(edge) + 2] - offsets[2 * i64(edge)]
        if triples <= few_triples:
            _count_triples(history, sides[triangle], motif_of, counts[triangle])
            continue
        for motif in range(len(patterns)):
            counts[triangle, motif] = _count_by_sweeps(history, sides, triangle, patterns[motif])


@kernel
def add_rows(sums: Array, places: Array, rows: Array) -> None:
    """Do `np.add.at(sums, places, rows)`, which is slow on rows."""
    for at in range(len(places)):
        for column in range(rows.shape[1]):
            sums[i64(places[at]), column] += rows[at, column]
