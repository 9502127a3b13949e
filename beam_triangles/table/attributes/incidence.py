"""Reads the rows of an incidence table, in which each column is an item and holds 0 or 1."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from beam_triangles import id_arrays
from beam_triangles.kernels.compiler import Array
from beam_triangles.table.values import numbers
from beam_triangles.table.values.cells import Cells


def items_in(columns: Sequence[Cells]) -> pa.Array:
    """Return a list for each row, with the names of the columns in which it has a 1."""
    marks = np.stack([_marks(cells) for cells in columns], axis=1)
    names = pa.array([cells.column.name for cells in columns], id_arrays.TEXT)
    offsets = np.append(0, np.cumsum(marks.sum(axis=1)))
    return pa.LargeListArray.from_arrays(offsets, names.take(np.nonzero(marks)[1]))


def _marks(cells: Cells) -> Array:
    """Flag the ones. An empty cell is a zero, and so is the NaN that pandas makes of it."""
    values, is_empty = cells.values, ~cells.present
    if id_arrays.is_text(values):
        values = pc.replace_substring_regex(values, r"[.,]0+$", "")
    elif pa.types.is_floating(values.type):
        is_empty |= numbers.as_flags(pc.is_nan(values))
    elif not (numbers.is_numeric(values.type) or pa.types.is_boolean(values.type)):
        raise cells.misuse("an incidence table holds 0 or 1")
    read = numbers.read_truths(values)
    cells.reject(cells.spread(~read.known & ~is_empty), "and an incidence table holds 0 or 1")
    return cells.spread(read.known & (read.values == 1))
