"""Gives ids and groups back in the Arrow type that they went in as."""

import pyarrow as pa

from beam_triangles import id_arrays

_HEX_MARK = "\\x"  # see typed_ids


def common_type(first: pa.DataType, second: pa.DataType) -> pa.DataType | None:
    """The type of both columns' values, if they have one."""
    return value_type(first) if value_type(first) == value_type(second) else None


def value_type(kind: pa.DataType) -> pa.DataType:
    return kind.value_type if pa.types.is_dictionary(kind) else kind


def as_type_if_possible(kind: pa.DataType | None, values: pa.ChunkedArray) -> pa.ChunkedArray:
    """For groups, which may be of a type that Arrow does not read back from text."""
    try:
        return as_type(kind, values)
    except pa.ArrowException:
        return values


def as_type(kind: pa.DataType | None, ids: pa.ChunkedArray) -> pa.ChunkedArray:
    if kind is None or pa.types.is_null(kind):
        return ids
    if isinstance(kind, pa.BaseExtensionType):
        return kind.wrap_array(as_type(kind.storage_type, ids))
    if "binary" in str(kind):
        kind = pa.large_binary() if pa.types.is_binary_view(kind) else kind
        return pa.chunked_array([_as_bytes(chunk, kind) for chunk in ids.chunks], kind)
    if pa.types.is_decimal(kind) or pa.types.is_string_view(kind):  # few functions take views
        ids = ids.cast(id_arrays.TEXT)
        return ids.cast(kind) if pa.types.is_decimal(kind) else ids
    return ids.cast(kind)


def _as_bytes(texts: pa.Array, kind: pa.DataType) -> pa.Array:
    encoded = texts.cast(id_arrays.TEXT).dictionary_encode()
    values = [
        bytes.fromhex(text.removeprefix(_HEX_MARK)) if text.startswith(_HEX_MARK) else text.encode()
        for text in encoded.dictionary.to_pylist()
    ]
    return pa.array(values, kind).take(encoded.indices)
