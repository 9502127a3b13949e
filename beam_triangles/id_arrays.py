"""Works on Arrow arrays of ids (int64, uint64 or text), and converts them for the kernels."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from beam_triangles.kernels.compiler import Array
from beam_triangles.kernels.hashing import hash_integers, hash_texts
from beam_triangles.kernels.intrinsics import CHUNK_BYTES
from beam_triangles.kernels.texts import Texts, interleave

TEXT = "large_string"
BYTES = "large_binary"  # The keys that `engine/keys.py` makes have this type.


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


def concatenated(parts: Sequence[pa.Array]) -> pa.Array:
    """Join arrays. Text gets its padding, and NumPy's huge pages, which scattered reads need."""
    if not is_text(parts[0]):
        return pa.concat_arrays(parts)
    texts = [Texts(*to_arrays(part)) for part in parts]
    data = np.concatenate([*(each.data for each in texts), np.zeros(CHUNK_BYTES, np.uint8)])
    offsets, first = np.zeros(sum(map(len, parts)) + 1, np.int64), 0
    for each in texts:
        np.add(each.offsets, offsets[first], out=offsets[first : first + len(each.offsets)])
        first += len(each.offsets) - 1
    return from_arrays([data, offsets], str(parts[0].type))


def padded(ids: pa.Array) -> Texts:
    """Return some text ids with the padding that `kernels.texts` needs, copied if they lack it."""
    _, offset_buffer, text = ids.buffers()
    offsets = np.frombuffer(offset_buffer, np.int64, len(ids) + 1, 8 * ids.offset)
    if offsets[0] or text.size < offsets[-1] + CHUNK_BYTES:
        return padded(concatenated([ids]))
    data = np.frombuffer(text, np.uint8, offsets[-1] + CHUNK_BYTES)
    data.flags.writeable = offsets.flags.writeable = False
    return Texts(data, offsets)


def interleaved(firsts: pa.Array, seconds: pa.Array) -> pa.Array:
    """Take an id from each array in turn."""
    if firsts.null_count or seconds.null_count:
        places = np.arange(2 * len(firsts)).reshape(2, -1).T.ravel()
        return pa.concat_arrays([firsts, seconds]).take(places)
    if not is_text(firsts):
        return pa.array(np.stack([firsts.to_numpy(), seconds.to_numpy()], axis=1).ravel())
    ours, theirs = Texts(*to_arrays(firsts)), Texts(*to_arrays(seconds))
    data = np.empty(len(ours.data) + len(theirs.data) + CHUNK_BYTES, np.uint8)
    both = Texts(data, np.empty(2 * len(firsts) + 1, np.int64))
    interleave(ours, theirs, both)
    return from_arrays(both, str(firsts.type))


def distances(integers: pa.Array, lowest: int) -> Array:
    """Return the distances from `lowest`, modulo 2^64 because they may need all 64 bits."""
    return np.asarray(integers.to_numpy().view(np.uint64) - np.uint64(lowest % 2**64))


def counted_from(distances: Array, lowest: int, integer_type: str) -> pa.Array:
    return pa.array((distances + np.uint64(lowest % 2**64)).view(integer_type))


def as_bytes(ids: pa.Array) -> pa.Array:
    """Return bytes that sort as the ids do. An integer is counted from the lowest of its type."""
    if is_text(ids):
        return ids.view(BYTES)
    return bytes_of_each(distances(ids, int(np.iinfo(str(ids.type)).min)).astype(">u8"))


def from_bytes(values: pa.Array, id_type: str) -> pa.Array:
    if id_type == TEXT:
        return values.view(TEXT)
    data, _ = to_arrays(values)
    return counted_from(data.view(">u8").astype(np.uint64), int(np.iinfo(id_type).min), id_type)


def bytes_of_each(values: Array) -> pa.Array:
    """Return the bytes of each value as one binary string."""
    offsets = np.arange(0, values.nbytes + 1, values.itemsize, dtype=np.int64)
    return from_arrays([values.view(np.uint8), offsets], BYTES)


def hashes_of(ids: pa.Array) -> Array:
    arrays = to_arrays(ids)
    return hash_texts(*arrays) if is_text(ids) else hash_integers(arrays[0].view(np.uint64))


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


def unchunked(column: pa.Array | pa.ChunkedArray) -> pa.Array:
    return column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column
