"""Decodes the Arrow types that only store common values in another way."""

import json

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from beam_triangles import id_arrays
from beam_triangles.kernels.compiler import Array

_VIEWS = {pa.string_view(): pa.large_string(), pa.binary_view(): pa.large_binary()}
_PERIOD = "pandas.period"
_UUID_BYTES, _UUID_HYPHENS = 16, [8, 12, 16, 20]
HEX_MARK = "\\x"
# This matches well-formed UTF-8 without control characters, byte by byte.
_PLAIN_TEXT = (
    r"^([\x20-\x7e]|[\xc2-\xdf][\x80-\xbf]|\xe0[\xa0-\xbf][\x80-\xbf]|\xed[\x80-\x9f][\x80-\xbf]"
    r"|[\xe1-\xec\xee\xef][\x80-\xbf]{2}|\xf0[\x90-\xbf][\x80-\xbf]{2}|[\xf1-\xf3][\x80-\xbf]{3}"
    r"|\xf4[\x80-\x8f][\x80-\xbf]{2})*$"
)


def decoded_type(kind: pa.DataType) -> pa.DataType:
    """Return the type that `decoded` gives, which all of Arrow's functions take."""
    if type(kind) is pa.DataType:  # It has no parameters.
        return _VIEWS.get(kind, kind)
    if pa.types.is_dictionary(kind):
        return pa.dictionary(kind.index_type, decoded_type(kind.value_type), kind.ordered)
    if pa.types.is_run_end_encoded(kind):
        return decoded_type(kind.value_type)
    if pa.types.is_decimal(kind) and kind.bit_width < 128:
        return pa.decimal128(kind.precision, kind.scale)
    return pa.large_string() if kind == pa.uuid() else kind


def decoded(column: pa.Array) -> pa.Array:
    kind = decoded_type(column.type)
    if kind == column.type:
        return column
    if pa.types.is_dictionary(kind):
        values = decoded(column.dictionary)
        return pa.DictionaryArray.from_arrays(column.indices, values, ordered=kind.ordered)
    if pa.types.is_run_end_encoded(column.type):
        rows = np.arange(column.offset, column.offset + len(column))
        return decoded(column.values).take(np.searchsorted(column.run_ends, rows, "right"))
    return formatted_uuids(column.storage) if column.type == pa.uuid() else column.cast(kind)


def formatted_uuids(stored: pa.Array) -> pa.Array:
    """Write values of 16 bytes as RFC 9562 does: in lower case, with four hyphens."""
    filled = stored.cast(pa.large_binary()).fill_null(bytes(_UUID_BYTES))
    data, _ = id_arrays.to_arrays(filled)
    digits = _hexadecimal(data).reshape(-1, 2 * _UUID_BYTES)
    letters = np.insert(digits, _UUID_HYPHENS, ord("-"), axis=1)
    offsets = np.arange(len(stored) + 1, dtype=np.int64) * letters.shape[1]
    texts = id_arrays.from_arrays([letters.ravel(), offsets])
    return pc.if_else(stored.is_valid(), texts, pa.scalar(None, texts.type))


def formatted_bytes(column: pa.Array) -> pa.Array:
    """Return bytes as the text that they are, or else in hexadecimal. No two become alike."""
    raw = column.cast(pa.large_binary())
    is_text = pc.and_not(pc.match_substring_regex(raw, _PLAIN_TEXT), pc.starts_with(raw, HEX_MARK))
    texts = raw.view(pa.large_string())
    if pc.all(is_text).as_py() is not False:
        return texts
    data, offsets = id_arrays.to_arrays(texts)
    digits = id_arrays.from_arrays([_hexadecimal(data), 2 * offsets])
    mark, nothing = (pa.scalar(text, digits.type) for text in (HEX_MARK, ""))
    return pc.if_else(is_text, texts, pc.binary_join_element_wise(mark, digits, nothing))


def _hexadecimal(data: Array) -> Array:
    return np.frombuffer(data.data.hex().encode(), np.uint8)


def in_arrows_units(values: Array) -> Array:
    """Convert NumPy's times to a unit that Arrow has. Other values stay as they are."""
    if values.dtype.kind != "M":
        return values
    unit, _ = np.datetime_data(values.dtype)
    nearest = dict.fromkeys("YMWD", "D") | dict.fromkeys("hm", "s")
    nearest |= dict.fromkeys(("ps", "fs", "as", "generic"), "ns")
    return values.astype(f"datetime64[{nearest.get(unit, unit)}]", copy=False)


def period_frequency(field: pa.Field) -> str:
    """Return the frequency if the column has pandas' periods, which are stored as ordinals."""
    if getattr(field.type, "extension_name", "") == _PERIOD:
        return str(field.type.freq)
    metadata = field.metadata or {}  # Arrow leaves the type here unless pandas has registered it.
    if metadata.get(b"ARROW:extension:name") != _PERIOD.encode():
        return ""
    return str(json.loads(metadata[b"ARROW:extension:metadata"])["freq"])
