"""Works on Arrow arrays of ids (int64, uint64 or text), and converts them for the kernels."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from beam_triangles.kernels.compiler import Array
from beam_triangles.kernels.hashing import hash_integers, hash_texts

TEXT = "large_string"
BYTES = "large_binary"  # The keys that `engine/keys.py` makes have this type.
_TEXT_TYPES = ("string", "large_string", "string_view")
_BINARY_TYPES = ("binary", "large_binary", "binary_view", "fixed_size_binary")


def is_text(ids: pa.Array) -> bool:
    return bool(ids.type in (pa.large_string(), pa.large_binary()))


def to_arrays(ids: pa.Array) -> list[Array]:
    """Return integers as one array, and text as its bytes and the offsets of each id.

    All are read-only, so that a kernel is compiled for one signature.
    """
    if not is_text(ids):
        arrays = [ids.to_numpy()]
    elif not len(ids):
        arrays = [np.empty(0, np.uint8), np.zeros(1, np.int64)]
    else:
        _, offset_buffer, text = ids.buffers()
        offsets = np.frombuffer(offset_buffer, np.int64, len(ids) + 1, 8 * ids.offset)
        arrays = [np.frombuffer(text, np.uint8)[offsets[0] : offsets[-1]]]
        arrays.append(offsets - offsets[0] if offsets[0] else offsets)
    for array in arrays:
        array.flags.writeable = False
    return arrays


def from_arrays(arrays: Sequence[Array], text_type: str = TEXT) -> pa.Array:
    if len(arrays) == 1:
        return pa.array(arrays[0])
    text, offsets = arrays
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(text)]
    return pa.Array.from_buffers(pa.type_for_alias(text_type), len(offsets) - 1, buffers)


def hashes_of(ids: pa.Array) -> Array:
    arrays = to_arrays(ids)
    return hash_texts(*arrays) if is_text(ids) else hash_integers(arrays[0].view(np.uint64))


def sort_order(ids: pa.Array) -> Array:
    """Return the order that sorts distinct ids: integers as numbers, and text by its bytes."""
    order: Array = pc.sort_indices(ids).to_numpy() if is_text(ids) else np.argsort(ids.to_numpy())
    return order


def sorted_distinct(integers: Array) -> Array:
    """Return the distinct values, sorted. `np.unique` hashes, which is several times slower."""
    ordered = np.sort(integers)
    is_new = np.ones(len(ordered), bool)
    np.not_equal(ordered[1:], ordered[:-1], out=is_new[1:])
    return ordered[is_new]


def inverse(order: Array) -> Array:
    places = np.empty(len(order), np.uint32)
    places[order] = np.arange(len(order), dtype=np.uint32)
    return places


def swap_endpoints(ids: pa.Array) -> pa.Array:
    return ids.take(np.arange(len(ids)) ^ 1)


def narrowest_type(lowest: int, highest: int) -> str:
    """Return the narrowest id type that holds every integer in a range."""
    if lowest >= -(2**63) and highest < 2**63:
        return "int64"
    return "uint64" if lowest >= 0 and highest < 2**64 else TEXT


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


def unchunked(column: pa.Array | pa.ChunkedArray) -> pa.Array:
    return column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column
