"""Both tables of codes number alike, and nodes are ordered by degree on both sides of a limit."""

import numpy as np
import pytest

from beam_triangles.engine.layout import Layout
from beam_triangles.graph import degrees
from beam_triangles.graph.code_tables import HashedCodes, code_table
from beam_triangles.kernels.bit_vectors import BitVector

EDGES_OF_PAGES = [0, 31, 32, 2**17 - 1, 2**17, 2**31, 2**32 - 1]


def codes(count):
    """Far more, and far wider apart, than the tables are told to expect."""
    scattered = np.random.default_rng(0).integers(0, 2**24, count)
    return np.concatenate([scattered, EDGES_OF_PAGES, scattered[:9]]).astype(np.uint32)


@pytest.mark.parametrize("span", [64, 65])
def test_a_sorted_table_ranks_its_codes(span):
    table, given = code_table(Layout(code_span=span), expected=1), codes(5000)
    assert isinstance(table, HashedCodes) == (span == 65)
    for some in np.array_split(given, 3):
        table.add(some)
    table.sort()
    expected, ranks = np.unique(given, return_inverse=True)
    table.rank(given)
    assert np.array_equal(table.members(), expected)
    assert np.array_equal(given, ranks)


def test_a_bit_vector_gives_its_size_for_any_other_number():
    vector = BitVector(0)
    vector.add(np.array([31, 2**17], np.uint32))
    asked = np.array(EDGES_OF_PAGES, np.uint32)
    vector.rank(asked)
    assert asked.tolist() == [2, 0, 2, 2, 1, 2, 2]


def test_hubs_and_other_nodes_are_ordered_by_falling_degree_and_then_by_code():
    limit = int(degrees._HUB_DEGREE)
    some = [0, 1, 2, limit - 1, limit, limit + 1, 2**32 - 1]
    given = np.random.default_rng(0).choice(some, 200)
    expected = sorted(range(200), key=lambda node: -given[node])
    assert degrees._by_falling_degree(given.astype(np.uint32)).tolist() == expected
