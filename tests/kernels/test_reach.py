"""The limits of the kernels of `reach`, each from both sides."""

import networkx as nx
import numpy as np
import pytest

from beam_triangles.algorithms.reach import counts
from beam_triangles.algorithms.reach.counts import _new_marks
from beam_triangles.kernels import reach
from beam_triangles.kernels.rows import sparse_rows
from tests import oracle
from tests.support import summary_of


def rows_of(arcs, nodes):
    return sparse_rows(*np.array(arcs, np.uint32).T.copy(), nodes)


@pytest.mark.parametrize("users", [1, 8, 9, 32, 33, reach.USERS_PER_WORD])
@pytest.mark.parametrize("nodes", [100, 300 * reach.DENSE], ids=["dense", "sparse"])
def test_every_bit_of_a_word_counts_its_own_user(users, nodes):
    graph = nx.gnm_random_graph(nodes, 3 * nodes, seed=users, directed=True)
    arcs, chosen = rows_of(graph.edges, nodes), np.arange(users, dtype=np.uint32)
    followers, reached, found = _new_marks(nodes), _new_marks(nodes), np.zeros(users, np.int64)
    size = reach.spread(chosen, reach.TwoSteps(arcs, arcs, True), followers, reached, 0)
    reach.count_and_clear(chosen, True, reached, size, found)
    assert found.tolist() == [len(nx.ego_graph(graph, user, 2)) - 1 for user in range(users)]
    assert not followers.words.any() and not reached.words.any()


def test_a_reach_passes_16_bits_and_marks_every_node():
    nodes, user = 70_000, np.zeros(1, np.uint32)
    arcs = rows_of([(0, node) for node in range(1, nodes)] + [(1, 0), (2, 0)], nodes)
    space, found = np.full(nodes + 2, 7, np.uint32), np.zeros(1, np.int64)
    reached = _new_marks(nodes)._replace(marked=space[:-1])
    size = reach.spread(user, reach.TwoSteps(arcs, arcs, True), _new_marks(nodes), reached, 0)
    reach.count_and_clear(user, True, reached, size, found)
    assert (size, found.tolist(), space[-1]) == (nodes, [nodes - 1], 7)


def test_bounds_stop_at_32_bits():
    theirs = np.zeros((2, reach.CLASSES), np.uint32)
    theirs[:, 0], theirs[:, 1], theirs[:, -1] = 2**31 - 1, 2**31, 2**32 - 1
    totals = np.zeros((1, reach.CLASSES), np.uint32)
    reach.add_followers_counts(rows_of([(0, 0), (0, 1)], 1), theirs, totals)
    assert totals.tolist() == [[2**32 - 2, 2**32 - 1, 0, 0, 0, 0, 0, 2**32 - 1]]


@pytest.mark.parametrize("mark_bytes", [2000, 10**6], ids=["two words a pass", "one"])
def test_blocks_that_do_not_fit_are_read_for_each_pass(write, monkeypatch, mark_bytes):
    monkeypatch.setattr(counts, "_MARK_BYTES", mark_bytes)
    records = oracle.random_records(3, nodes=2000, records=6000)
    top = summary_of("reach", write(records), top="all", task_memory="1KB")["top"]
    assert [(user["node"], user["reach"]) for user in top] == oracle.table("reach", records)
