"""Counts the temporal motifs of triangles, without listing them.

A motif picks one event from each of three arcs. A window slides over the two arcs with fewer
events, and the third is only searched. So a busy edge is not walked once for each of its triangles.
"""

from typing import NamedTuple

from beam_triangles.kernels.compiler import Array, bare, i64, kernel
from beam_triangles.kernels.rows import seek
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


@kernel
def count_motifs(history: History, sides: Array, patterns: Array, counts: Array) -> None:
    """Fill in `counts[triangle, motif]`. `patterns[motif]` has each way to pick its three arcs."""
    for triangle in range(len(sides)):
        filled = filled_arcs(history.arcs, sides, triangle)
        for motif in range(len(patterns)):
            total = 0
            for way in range(patterns.shape[1]):
                arcs = patterns[motif, way, 0], patterns[motif, way, 1], patterns[motif, way, 2]
                if filled >> arcs[0] & filled >> arcs[1] & filled >> arcs[2] & 1:
                    found = _count_chain(history, chain_of(history, sides, triangle, arcs))
                    total += min(found, MOST - total)
            counts[triangle, motif] = total


@kernel
def add_rows(sums: Array, places: Array, rows: Array) -> None:
    """Do `np.add.at(sums, places, rows)`, which is slow on rows."""
    for at in range(len(places)):
        for column in range(rows.shape[1]):
            sums[i64(places[at]), column] += rows[at, column]
