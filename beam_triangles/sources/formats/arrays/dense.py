"""Reads arrays as a table: N x 2, 2 x N, records with fields, or one array for each column."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from beam_triangles.errors import InputError
from beam_triangles.kernels.compiler import Array
from beam_triangles.sources import typed
from beam_triangles.sources.array_shapes import edge_array
from beam_triangles.sources.batches import BATCH_ROWS, TypedRows, batch_ranges
from beam_triangles.sources.dialect import Dialect
from beam_triangles.sources.formats.arrays import StoredArray, as_arrow
from beam_triangles.sources.log import ReadLog
from beam_triangles.sources.part import Part
from beam_triangles.sources.sample import SAMPLE_ROWS
from beam_triangles.sources.source import Inspection, Split, Splitter, as_one_stream

_BATCH_BYTES = 8 << 20

ColumnReader = Callable[[int, int], Array]  # It gives the values in a range of rows.


class Columns(NamedTuple):
    rows: int
    by_name: Mapping[str, ColumnReader]
    row_bytes: int
    has_names: bool = True

    @property
    def batch_rows(self) -> int:
        return max(min(_BATCH_BYTES // self.row_bytes, BATCH_ROWS), 1)

    def table(self, names: Sequence[str], start: int, stop: int) -> pa.Table:
        return pa.table([as_arrow(self.by_name[name](start, stop)) for name in names], names)


def columns_of(part: Part, opened: Callable[[], StoredArray], is_told: bool) -> Columns:
    """Find the columns of an array. `is_told` says that `--columns` names the endpoints."""
    array = opened()
    if array.dtype.names and len(array.shape) == 1:
        fields = {name: partial(_field, array, name) for name in array.dtype.names}
        return Columns(array.size, fields, array.dtype.itemsize)
    is_wide = _has_an_edge_in_each_column(part, array, is_told)
    rows, width = array.shape[::-1] if is_wide else array.shape
    columns: list[ColumnReader]
    if is_wide != array.is_by_column:  # Each of our columns lies in one stretch of the file.
        # Each gets its own reader, as a compressed array is quick only when read forwards.
        columns = [partial(_stretch, cache(opened), place * rows) for place in range(width)]
    else:
        columns = [partial(_every_nth, array, place, width) for place in range(width)]
    by_name = {f"c{place}": column for place, column in enumerate(columns, 1)}
    return Columns(rows, by_name, width * array.dtype.itemsize, has_names=False)


def _has_an_edge_in_each_column(part: Part, array: StoredArray, is_told: bool) -> bool:
    what = f"{part.name} is an array of shape {array.shown_shape}"
    if not (found := edge_array(array.shape)):
        raise InputError(f"{what}: save it as N x 2, with a row for each edge")
    is_wide, may_have_cells = found.has_edges_in_columns, array.shape[1] > 2 and array.shape[0] != 2
    if not is_told and (found.is_in_doubt or (may_have_cells and _has_cells(array))):
        raise InputError(
            f"{what}, which may be a matrix: save that with scipy.sparse.save_npz. "
            f"If it has an edge in each {'column' if is_wide else 'row'}, add --columns 1,2"
        )
    return is_wide


def _has_cells(array: StoredArray) -> bool:
    """Say whether the array starts as a matrix does: with only 0 and 1, or mostly zeros."""
    values = array.items(0, 8 * SAMPLE_ROWS)
    if array.is_by_column and len(values) < array.size:  # Sorted sources may be mostly 0.
        values = np.concatenate([values, array.items(array.shape[0], array.shape[0] + len(values))])
    if values.dtype.kind not in "biuf" or not len(values):
        return False
    return bool(np.isin(values, (0, 1)).all() or 3 * np.count_nonzero(values) < len(values))


def _field(array: StoredArray, name: str, start: int, stop: int) -> Array:
    return array.items(start, stop)[name]


def _every_nth(array: StoredArray, place: int, width: int, start: int, stop: int) -> Array:
    return array.items(start * width, stop * width)[place::width]


def _stretch(opened: Callable[[], StoredArray], first: int, start: int, stop: int) -> Array:
    return opened().items(first + start, first + stop)


def inspect_columns(
    part: Part, dialect: Dialect, columns: Columns, cut: Splitter = as_one_stream
) -> Inspection:
    sample_rows = min(columns.rows, 8 * SAMPLE_ROWS, columns.batch_rows)
    table = columns.table(list(columns.by_name), 0, sample_rows)
    found = typed.inspect_table(part, dialect, table.schema, typed.columns_in(table), cut)
    if found.sample and not columns.has_names:  # c1 and c2 would pass for the endpoints' names.
        return found._replace(sample=found.sample._replace(names=("",) * table.num_columns))
    return found


def read_columns(
    split: Split, log: ReadLog, columns: Columns, start: int, stop: int
) -> Iterator[TypedRows]:
    names = typed.wanted_names(split)
    for first, last in batch_ranges(stop, columns.batch_rows, start):
        log.note_progress(last - start, stop - start)
        yield from typed.read_table(split, log, [columns.table(names, first, last)])
