"""Decides what the ids in typed columns mean, for files and for tables in memory alike."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from beam_triangles import id_arrays
from beam_triangles.errors import InputError, printable
from beam_triangles.kernels.compiler import Array
from beam_triangles.sources import id_types
from beam_triangles.sources.dialect import LONGEST_ID
from beam_triangles.sources.encodings import formatted_bytes
from beam_triangles.sources.log import BadRecord, Cause, ReadLog
from beam_triangles.table.schema import IdRule, PartSchema
from beam_triangles.table.values.numbers import cast_or_none, whole_floats
from beam_triangles.table.values.text_ids import IdReading

_UNUSABLE = "an id is missing, empty, too long, or a number that is not exactly an integer"


def can_hold_nodes(kind: pa.DataType) -> bool:
    return id_types.holds_ids(kind) or id_types.holds_lists(kind)


def as_text(column: pa.Array | pa.ChunkedArray) -> list[str]:
    """Format a few values as a text file would have them. A list stands for its first id."""
    column = id_arrays.unchunked(column)
    if id_types.holds_lists(column.type):
        lengths = pc.list_value_length(column).fill_null(0).to_numpy()
        column = column.flatten().take(pa.array(np.cumsum(lengths) - lengths, mask=lengths == 0))
    if pa.types.is_boolean(column.type):
        column = column.cast(id_arrays.TEXT)
    values = column if pa.types.is_floating(column.type) else _as_ids(column)
    return ["" if v is None or v != v else str(v) for v in values.to_pylist()]


def partition_as_ids(partition: pa.DictionaryArray) -> pa.Array:
    """Return a partition as ids: integers if the folder's name is plainly written as one."""
    value = partition.dictionary[0].as_py()
    if re.fullmatch("0|-?[1-9][0-9]{0,18}", value or "") and abs(int(value)) < 2**63:
        return pa.repeat(int(value), len(partition))
    return pa.repeat(pa.scalar(value, pa.large_string()), len(partition))


def checked_ids(column: pa.Array, values: Sequence[object]) -> pa.Array:
    """Return the ids in a column that was made of these values, or raise if one is no id."""
    ids = _as_ids(column)
    if ids.null_count:
        shown = printable(repr(values[pc.index(ids.is_null(), True).as_py()]), 100)
        raise InputError(f"an id must be an int or a str that is not empty, not {shown}")
    return ids


def judge_ids(
    sources: pa.Array,
    targets: pa.Array,
    schema: PartSchema,
    is_untyped: bool,
    lines: Array,
    log: ReadLog,
) -> tuple[pa.Array, Array]:
    """Return the good rows' ids, two to a row, and a flag for each row that says if it is good."""
    endpoints = [_as_ids(sources), _as_ids(targets)]
    all_numbers = not any(map(id_arrays.is_text, endpoints))
    if endpoints[0].type != endpoints[1].type or schema.ids is IdRule.TEXT:
        endpoints = [column.cast(id_arrays.TEXT) for column in endpoints]
    ids = id_arrays.interleaved(*endpoints)
    if not id_arrays.is_text(ids) and not ids.null_count:
        return ids, np.ones(len(sources), bool)
    good = np.array(pc.and_(endpoints[0].is_valid(), endpoints[1].is_valid()))
    reading = None
    if id_arrays.is_text(ids) and schema.ids is not IdRule.TEXT:
        if all_numbers or schema.ids is not IdRule.NAMES or is_untyped:
            reading = IdReading(ids.fill_null(""), schema)
    usable = good & ~reading.refused_rows if reading else good
    for row in np.flatnonzero(~usable).tolist():
        line, text = int(lines[row]), row_text([sources, targets], row)
        unusable = BadRecord(line, _UNUSABLE, text, cause=Cause.NO_ID)
        log.bad.append(reading.bad_record(row, line, text) if reading and good[row] else unusable)
    if reading:
        return reading.ids(usable, lines, log), usable
    return ids if usable.all() else ids.filter(np.repeat(usable, 2)), usable


def row_text(columns: Sequence[pa.Array], row: int) -> bytes:
    """Return a typed row as the text of a bad record."""
    return ",".join(shown_cell(column, row) for column in columns).encode()[:1000]


def shown_cell(column: pa.Array, row: int) -> str:
    cell = column[row].value if pa.types.is_dictionary(column.type) else column[row]
    if column[row].is_valid and hasattr(cell, "as_buffer"):  # It may be far too long to copy.
        return cell.as_buffer()[:1000].to_pybytes().decode(errors="backslashreplace")
    try:
        value = column[row].as_py()
    except (ValueError, OverflowError):  # Python cannot represent this time.
        return "?"
    return "" if value is None else str(value)


def _as_ids(column: pa.Array) -> pa.Array:
    """Return the column as int64, uint64 or text, with null for whatever cannot be an id."""
    if pa.types.is_dictionary(column.type):
        if len(column.dictionary) <= len(column):
            return _as_ids(column.dictionary).take(column.indices)
        column = column.cast(column.type.value_type)
    if isinstance(column, pa.ExtensionArray):
        column = column.storage
    if pa.types.is_integer(column.type) or pa.types.is_null(column.type):
        return column if column.type in (pa.int64(), pa.uint64()) else column.cast(pa.int64())
    if pa.types.is_floating(column.type):
        exact_below = 2.0 ** (np.finfo(f"float{column.type.bit_width}").nmant + 1)
        return whole_floats(column, exact_below)
    if pa.types.is_decimal(column.type):
        integers = cast_or_none(column, pa.int64())
        return column.cast(id_arrays.TEXT) if integers is None else integers
    is_binary = id_types.is_binary(column.type)
    column = column.cast(pa.large_binary() if is_binary else id_arrays.TEXT)
    lengths = pc.binary_length(column)
    fits = pc.and_(pc.greater(lengths, 0), pc.less_equal(lengths, LONGEST_ID))
    if not pc.all(fits).as_py():
        column = column.take(pc.if_else(fits, np.arange(len(column)), None))
    return formatted_bytes(column) if is_binary else column
