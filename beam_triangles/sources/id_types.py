"""Tells which Arrow types can hold ids."""

import pyarrow as pa

_TEXT_TYPES = ("string", "large_string", "string_view")
_BINARY_TYPES = ("binary", "large_binary", "binary_view", "fixed_size_binary")


def holds_ids(kind: pa.DataType) -> bool:
    if pa.types.is_dictionary(kind):
        return holds_ids(kind.value_type)
    if isinstance(kind, pa.BaseExtensionType):  # A UUID is one of these.
        return is_binary(kind.storage_type)
    is_number = pa.types.is_integer(kind) or pa.types.is_floating(kind)
    is_whole = pa.types.is_decimal(kind) and kind.scale == 0
    is_empty = pa.types.is_null(kind)
    return bool(holds_text(kind) or is_number or is_whole or is_empty)


def holds_lists(kind: pa.DataType) -> bool:
    """Say whether each cell of this type is a list of ids."""
    is_list = pa.types.is_list(kind) or pa.types.is_large_list(kind)
    return bool(is_list or pa.types.is_fixed_size_list(kind)) and holds_ids(kind.value_type)


def holds_text(kind: pa.DataType) -> bool:
    if pa.types.is_dictionary(kind):
        return holds_text(kind.value_type)
    return str(kind) in _TEXT_TYPES or is_binary(kind)


def is_binary(kind: pa.DataType) -> bool:
    return str(kind).partition("[")[0] in _BINARY_TYPES
