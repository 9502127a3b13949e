"""Graphs that cross the limits of the join's narrow counters."""

import math

import networkx as nx
import numpy as np
import pytest

from beam_triangles.engine.label import Label
from beam_triangles.graph import sparse
from beam_triangles.graph.partial_counts import PartialCounts
from beam_triangles.kernels import actions, arc_actions
from beam_triangles.kernels.actions import NodeTally, NodeValues
from beam_triangles.kernels.arc_actions import ArcTally, Sides
from beam_triangles.kernels.hits import Closing
from beam_triangles.kernels.hubs import LINE_COLUMNS, ROW_LINES, pack_rows
from beam_triangles.kernels.rows import Rows
from beam_triangles.kernels.walk import Cursor, Walk, new_marks
from tests.support import read_table, summary_of


def rows_of(lengths, targets):
    return Rows(np.cumsum([0, *lengths]).astype(np.uint32), np.asarray(targets, np.uint32))


def book(legs, ws=1):
    """One v, whose legs all close a triangle with each w: the route, and the closing rows."""
    route = Walk(rows_of([legs], range(legs)), rows_of([ws], range(ws)), new_marks(ws), Cursor())
    return route, rows_of([ws] * legs, np.tile(np.arange(ws), legs))


@pytest.mark.parametrize("ws", [1, 100], ids=["listed", "as bits"])
def test_a_node_gains_more_at_one_corner_than_a_byte_holds(ws):
    route, closing = book(1500, ws)
    counts = NodeValues(*(np.zeros(size, np.uint64) for size in (1, 1500, ws)))
    recent = np.zeros(64 * len(route.marks), np.uint8)
    actions.count_by_node(route, NodeTally(pack_rows(closing, True, 10**6), recent, counts))
    assert counts.ws.tolist() == [1500] * ws


def test_a_node_gains_more_at_one_corner_than_its_fields_of_a_word_hold():
    legs = 2**21 + 5
    route, closing = book(legs)
    arcs = Sides(*(np.full(size, 2, np.uint8) for size in (legs, 1, legs)))
    counts = NodeValues(*(np.zeros((size, 3), np.uint64) for size in (1, legs, 1)))
    rows = Closing(*closing, np.empty(2, np.uint32), True)
    room = np.empty(1, np.uint8), np.zeros(1, np.uint64)
    arc_actions.weigh_arcs(route, ArcTally(rows, arcs, *room, counts))
    assert counts.ws.tolist() == [[legs, 8 * legs, 2 * legs]]


@pytest.mark.parametrize("most_lines", [0, 70, 10**6])
def test_rows_longer_than_their_lines_of_bits(most_lines):
    ws = LINE_COLUMNS * (ROW_LINES + 2)
    route, closing = book(3, ws)
    assert actions.count(route, pack_rows(closing, True, most_lines)).triangles == 3 * ws


@pytest.mark.parametrize("is_sorted", [True, False])
@pytest.mark.parametrize("length", [1, 7, 8, 9, 16, 17])
def test_a_row_is_tested_up_to_its_end_and_not_into_the_next(length, is_sorted):
    columns = [33 * n for n in range(length)]
    marked = [*columns[::2], 10**5]
    route = Walk(rows_of([1], [0]), rows_of([len(marked)], marked), new_marks(10**5 + 1), Cursor())
    closing = rows_of([length, len(marked)], columns + marked)
    assert actions.count(route, pack_rows(closing, is_sorted, 0)).triangles == len(marked) - 1


@pytest.mark.parametrize("count", [255, 256, 2**16, 2**32, 2**40])
def test_partial_counts_are_narrowed_only_as_far_as_they_fit(count):
    counts = PartialCounts.of(np.array([[count, count + 1]], np.uint64))
    assert (counts.counts.tolist(), counts.others.tolist()) == ([count], [[count + 1]])


def test_the_census_multiplies_degrees_past_32_bits(write):
    """One hub with followers, followed and mutual pairs, each more than 2^16."""
    size = 70_000
    arcs = [(0, n) for n in range(1, 2 * size + 1)] + [
        (n, 0) for n in range(size + 1, 3 * size + 1)
    ]
    triads = summary_of("census", write(arcs))["triads"]
    assert [triads[name] for name in ("021C", "111D", "111U")] == [size**2] * 3
    assert [triads[name] for name in ("021D", "021U", "201")] == [math.comb(size, 2)] * 3


def test_a_groups_triplets_pass_32_bits(write, tmp_path):
    rows = "".join(f"{a},{b},x\n" for a, b in nx.star_graph(100_000).edges)
    path = write(f"source,target,team\n{rows}", "table.csv")
    summary_of("count", path, group_by="team", output=tmp_path / "out")
    assert read_table(tmp_path / "out", "count")[0][4] == math.comb(100_000, 2)


@pytest.mark.parametrize("length", [sparse._SHORT_ROW, sparse._SHORT_ROW + 1])
def test_short_and_long_rows_are_sorted_with_their_attributes(length):
    targets = np.append(np.random.default_rng(0).permutation(length), [7, 2]).astype(np.uint32)
    offsets, attributes = (
        np.array([0, 0, length, length + 2, length + 2], np.uint32),
        {"x": targets / 2},
    )
    block = sparse.SparseBlock(Label(), offsets, targets, length, attributes).in_order()
    assert block.sources().tolist() == [1] * length + [2, 2]
    assert block.targets.tolist() == (2 * block.attributes["x"]).tolist() == [*range(length), 2, 7]
