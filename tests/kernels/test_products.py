"""The limits of the kernels of `suggest` and `project`, each from both sides."""

import numpy as np
import pytest

from beam_triangles.algorithms.ranges import balanced_range, runs_within, starts_of
from beam_triangles.kernels import candidates, products
from beam_triangles.kernels.products import WINDOW, InvertedIndex, Pairs, Steps, new_tally
from beam_triangles.kernels.rows import Rows


def u32(values):
    return np.array(values, np.uint32)


def one_row(members, times=1):
    return Steps(u32([0, times]), u32([[0, len(members)]] * times), u32(members))


@pytest.mark.parametrize("lowest", [0, 2**32 - 5 * WINDOW])
@pytest.mark.parametrize("sizes", [(0, 9), (9, 0), (3, 30_000), (30_000, 3), (9000, 20_000)])
def test_middles_are_matched_across_windows(lowest, sizes):
    rng = np.random.default_rng(1)
    near, far = (u32(lowest + np.sort(rng.choice(5 * WINDOW, n, replace=False))) for n in sizes)
    _, *places = np.intersect1d(near, far, return_indices=True)
    assert np.array_equal(products.shared_middles(near, far), places)


def test_middles_a_window_apart_are_not_the_same():
    near = u32([1, 1 + WINDOW, 1 + 3 * WINDOW, 2**32 - 1])
    shared = products.shared_middles(near, u32([1, 1 + 2 * WINDOW, 1 + 3 * WINDOW, 2**32 - 1]))
    assert np.array_equal(shared, [[0, 2, 3], [0, 2, 3]])


def test_a_row_is_listed_only_while_there_is_room_for_every_node():
    steps = Steps(u32([0, 1, 2, 3]), u32([[0, 4]] * 3), u32([0, 1, 2, 3]))
    for size, rows in ((4, 1), (7, 1), (8, 2), (12, 3)):
        space = np.full((3, size + 1), 99, np.uint32)
        listed = products.list_pairs(steps, 0, 1, new_tally(4), Pairs(*(a[:size] for a in space)))
        assert listed == (rows, 4 * rows, 4 * rows)
        assert (space[:, 4 * rows :] == 99).all()


def test_counts_pass_16_bits_and_codes_take_all_32():
    steps, codes = one_row([0, 1, 2], times=70_000), u32([2**32 - 1, 0, 2**31])
    room = Pairs(*np.empty((3, 3), np.uint32))
    assert products.list_pairs(steps, 0, 70_000, new_tally(3), room) == (1, 3, 210_000)
    assert products.list_pairs(steps, 0, 70_001, new_tally(3), room).pairs == 0
    heaps = candidates.Heaps(np.array([0, 4]), np.array([4]), np.zeros(5, candidates.CANDIDATE))
    nobody, rule = (
        Rows(u32([0, 0]), u32([])),
        candidates.Merit(candidates.COMMON, u32([]), u32([]), 1),
    )
    candidates.offer_colour(steps, nobody, codes, rule, candidates.Ceiling(), new_tally(3), heaps)
    best = candidates.rank(heaps).candidates
    assert best["code"].tolist() == [0, 2**31, 2**32 - 1]
    assert (best["common"].tolist(), best["number"].tolist()) == ([70_000] * 3, [1, 2, 0])


def test_loads_pass_32_bits():
    index, most = InvertedIndex(u32([0, 1]), u32([0, 2, 3]), u32([0, 1, 0])), 2**32 - 1
    others, largest = np.zeros(2, np.uint64), u32([0, 0])
    products.weigh_members(index, u32([most - 1, most]), others, largest)
    assert (others.tolist(), largest.tolist()) == ([2 * most - 3, most - 2], [most - 1, most - 2])
    loads = u32([most] * 6)
    assert [balanced_range(loads, number, 3) for number in range(3)] == [
        range(n, n + 2) for n in (0, 2, 4)
    ]
    assert list(runs_within(starts_of(loads[1:]), range(1, 6), 2 * most)) == [
        range(1, 3),
        range(3, 5),
        range(5, 6),
    ]


@pytest.mark.parametrize("loads", [[], [0, 0], [9], [0, 100, 0, 1, 1, 0], [1] * 10])
def test_ranges_have_every_node_once(loads):
    ranges = [balanced_range(u32(loads), number, 4) for number in range(4)]
    assert [node for number in ranges for node in number] == list(range(len(loads)))
