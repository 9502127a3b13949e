"""Decides what the ids in typed columns mean, for files and for tables in memory alike."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from beam_triangles import id_arrays
from beam_triangles.kernels.compiler import Array
from beam_triangles.sources.dialect import LONGEST_ID, BadRecord, Dialect, IdRule, ReadLog
from beam_triangles.table.values.text_ids import IdReading

_UNUSABLE = "an id is missing, empty, too long, or a number that is not exactly an integer"
_TEXT_TYPES = ("string", "large_string", "string_view")
_BINARY_TYPES = ("binary", "large_binary", "binary_view", "fixed_size_binary")
_HEX_MARK = "\\x"
# Well-formed UTF-8 without control characters, byte by byte.
_PLAIN_TEXT = (
    r"^([\x20-\x7e]|[\xc2-\xdf][\x80-\xbf]|\xe0[\xa0-\xbf][\x80-\xbf]|\xed[\x80-\x9f][\x80-\xbf]"
    r"|[\xe1-\xec\xee\xef][\x80-\xbf]{2}|\xf0[\x90-\xbf][\x80-\xbf]{2}|[\xf1-\xf3][\x80-\xbf]{3}"
    r"|\xf4[\x80-\x8f][\x80-\xbf]{2})*$"
)


def holds_ids(kind: pa.DataType) -> bool:
    if pa.types.is_dictionary(kind):
        return holds_ids(kind.value_type)
    if isinstance(kind, pa.BaseExtensionType):  # such as a UUID
        return _is_binary(kind.storage_type)
    is_number = pa.types.is_integer(kind) or pa.types.is_floating(kind)
    is_whole = pa.types.is_decimal(kind) and kind.scale == 0
    is_empty = pa.types.is_null(kind)
    return bool(str(kind) in _TEXT_TYPES or _is_binary(kind) or is_number or is_whole or is_empty)


def holds_text(kind: pa.DataType) -> bool:
    if pa.types.is_dictionary(kind):
        return holds_text(kind.value_type)
    return str(kind) in _TEXT_TYPES or _is_binary(kind)


def as_text(column: pa.Array | pa.ChunkedArray) -> list[str]:
    """A few values, as a text file would have them."""
    column = column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column
    values = column if pa.types.is_floating(column.type) else _as_ids(column)
    return ["" if v is None or v != v else str(v) for v in values.to_pylist()]


def good_ids(
    sources: pa.Array, targets: pa.Array, dialect: Dialect, lines: Array, log: ReadLog
) -> pa.Array:
    """The ids of the good rows, two to a row. The others go on the log, as these `lines`."""
    return judge_ids(sources, targets, dialect, lines, log)[0]


def judge_ids(
    sources: pa.Array, targets: pa.Array, dialect: Dialect, lines: Array, log: ReadLog
) -> tuple[pa.Array, Array]:
    """As `good_ids`, with a flag for each row that says whether it is good."""
    ends = [_as_ids(sources), _as_ids(targets)]
    all_numbers = not any(map(id_arrays.is_text, ends))
    if ends[0].type != ends[1].type or dialect.ids is IdRule.TEXT:
        ends = [end.cast(id_arrays.TEXT) for end in ends]
    if not id_arrays.is_text(ends[0]) and not (ends[0].null_count or ends[1].null_count):
        ids = pa.array(np.stack([end.to_numpy() for end in ends], axis=1).ravel())
        return ids, np.ones(len(sources), bool)
    ids = id_arrays.interleave(*ends)
    good = np.array(pc.and_(ends[0].is_valid(), ends[1].is_valid()))
    reading = None
    if id_arrays.is_text(ids) and dialect.ids is not IdRule.TEXT:
        if all_numbers or dialect.ids is not IdRule.NAMES or dialect.untyped:
            reading = IdReading(ids.fill_null(""), dialect)
    usable = good & ~reading.refused_rows if reading else good
    for row in np.flatnonzero(~usable).tolist():
        text = f"{shown_cell(sources, row)},{shown_cell(targets, row)}".encode()[:1000]
        reason = reading.refusal(row) if reading and good[row] else _UNUSABLE
        log.bad.append(BadRecord(int(lines[row]), reason, text))
    if reading:
        return reading.ids(usable, lines, log), usable
    return ids if usable.all() else ids.filter(np.repeat(usable, 2)), usable


def _is_binary(kind: pa.DataType) -> bool:
    return str(kind).partition("[")[0] in _BINARY_TYPES


def shown_cell(column: pa.Array, row: int) -> str:
    try:
        value = column[row].as_py()
    except (ValueError, OverflowError):  # a time that Python has no room for
        return "?"
    return "" if value is None else str(value)


def _as_ids(column: pa.Array) -> pa.Array:
    """int64, uint64 or text, with null for whatever cannot be an id."""
    if pa.types.is_dictionary(column.type):
        if len(column.dictionary) <= len(column):
            return _as_ids(column.dictionary).take(column.indices)
        column = column.cast(column.type.value_type)
    if isinstance(column, pa.ExtensionArray):
        column = column.storage
    if pa.types.is_integer(column.type) or pa.types.is_null(column.type):
        return column if column.type == pa.uint64() else column.cast(pa.int64())
    if pa.types.is_floating(column.type):
        exact_below = 2.0 ** (np.finfo(f"float{column.type.bit_width}").nmant + 1)
        values = column.cast(pa.float64()).to_numpy(zero_copy_only=False)
        exact = (np.abs(values) < exact_below) & (values == np.floor(values))
        return pa.array(np.where(exact, values, 0).astype(np.int64), mask=~exact)
    if pa.types.is_decimal(column.type):
        try:
            return column.cast(pa.int64())
        except pa.ArrowInvalid:
            return column.cast(id_arrays.TEXT)
    texts = spelled_bytes(column) if _is_binary(column.type) else column.cast(id_arrays.TEXT)
    lengths = pc.binary_length(texts)
    fits = pc.and_(pc.greater(lengths, 0), pc.less_equal(lengths, LONGEST_ID))
    return texts if pc.all(fits).as_py() else pc.if_else(fits, texts, pa.scalar(None, texts.type))


def spelled_bytes(column: pa.Array) -> pa.Array:
    """Bytes as the text that they are, or else in hexadecimal. No two values are spelled alike."""
    raw = column.cast(pa.large_binary())
    is_text = pc.and_not(pc.match_substring_regex(raw, _PLAIN_TEXT), pc.starts_with(raw, _HEX_MARK))
    texts = raw.view(pa.large_string())
    if pc.all(is_text).as_py() is not False:
        return texts
    data, offsets = id_arrays.to_arrays(texts)
    digits = id_arrays.from_arrays([np.frombuffer(data.data.hex().encode(), np.uint8), 2 * offsets])
    mark, nothing = (pa.scalar(text, digits.type) for text in (_HEX_MARK, ""))
    return pc.if_else(is_text, texts, pc.binary_join_element_wise(mark, digits, nothing))
