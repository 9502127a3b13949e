"""Tells whether an array, in a file or in memory, has an edge in each row or in each column."""

from collections.abc import Sequence
from typing import NamedTuple

WIDEST_RECORD = 16  # A few rows that are longer than this look more like columns.


class EdgeArray(NamedTuple):
    has_edges_in_columns: bool  # Otherwise each row is an edge.
    is_in_doubt: bool  # It could as well be a matrix, or be transposed.


def edge_array(shape: Sequence[int]) -> EdgeArray | None:
    """Guess from an array's shape how it holds edges. Return None if it cannot hold any."""
    if len(shape) != 2 or (shape[1] < 2 and shape[0] != 2):
        return None
    height, width = shape
    if height == 2 and width not in (2, 3):
        return EdgeArray(has_edges_in_columns=True, is_in_doubt=False)
    is_wide = height > 0 and width > max(height, WIDEST_RECORD)
    return EdgeArray(is_wide, is_in_doubt=width > 2 and (is_wide or height in (2, width)))
