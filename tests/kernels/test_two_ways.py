"""Kernels that pick one of two methods by size give the same answers on both sides of the limit."""

import numpy as np
import pytest

from beam_triangles.algorithms.events.counting import patterns_of
from beam_triangles.commands.motifs import MOTIFS, RING
from beam_triangles.kernels import scores
from beam_triangles.kernels.motifs import count_motifs
from beam_triangles.kernels.rows import Rows, sparse_rows
from beam_triangles.kernels.timelines import History, timeline_of


@pytest.mark.parametrize("motifs", [MOTIFS, [RING]])
@pytest.mark.parametrize("seed", range(20))
def test_trying_each_triple_of_events_counts_what_the_sweeps_do(motifs, seed):
    rng, positions = np.random.default_rng(seed), np.arange(120, dtype=np.uint32)
    times, arcs = np.sort(rng.integers(0, 50, 120)), rng.integers(0, 6, 120, np.uint32)
    timeline = timeline_of(positions, times, np.empty(0, np.uint32), 4 + seed)
    history = History(sparse_rows(arcs, positions, 6), timeline, 100)
    swept, tried = np.zeros((2, 1, len(motifs) + 1), np.int64)
    for few_triples, counts in ((0, swept), (120**3, tried)):
        sides = np.array([[0, 1, 2]], np.uint32)
        count_motifs(history, sides, patterns_of(motifs), few_triples, counts)
    assert swept.any() and np.array_equal(swept[:, :-1], tried[:, :-1])


@pytest.mark.parametrize("repeats", [1, 200])
@pytest.mark.parametrize("pair", [(0, 1), (1, 0)])
def test_a_long_row_is_searched_for_few_pairs_and_marked_for_many(repeats, pair):
    rng = np.random.default_rng(0)
    rows = [
        {int(node): int(rng.integers(1, 4)) for node in np.sort(rng.choice(999, size, False))}
        for size in (800, 30)
    ]
    entries = [node << scores.DIRECTION_BITS | way for row in rows for node, way in row.items()]
    lists = Rows(np.array([0, 800, 830], np.uint32), np.array(entries, np.uint32))
    pairs = scores.SortedPairs.of(lists, *(np.full(repeats, end, np.uint32) for end in pair))
    sums = scores.Intersections(*np.zeros((2, repeats), np.uint32), *np.zeros((2, repeats)))
    scores.intersect(lists, pairs, np.arange(2 * 999.0).reshape(-1, 2), sums)

    source, target = (rows[end] for end in pair)
    common = source.keys() & target.keys()
    cycles = [n for n in common if source[n] & scores.INCOMING and target[n] & scores.OUTGOING]
    expected = len(common), len(cycles), 2 * sum(common), 2 * sum(common) + len(common)
    assert set(zip(*sums, strict=True)) == {expected}
