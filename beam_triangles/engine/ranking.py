"""Sorts ids, and gives each its rank: the number of distinct ids that come before it."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from beam_triangles import id_arrays
from beam_triangles.kernels import sorting
from beam_triangles.kernels.bit_vectors import BitVector
from beam_triangles.kernels.compiler import Array, u64
from beam_triangles.kernels.sorting import LAST_DIGIT, SortKeys
from beam_triangles.kernels.texts import Texts

_SAMPLED_TEXTS = 4096
_MOST_DIGITS = 128
_MOST_SPAN_PER_ID = 16  # Integers that lie this close need no sort.
_FEWEST_INDEX_BITS = 9  # A number times the 256 values of a byte must fit in a word.


class Ranking(NamedTuple):
    ranks: Array  # Each id has one.
    distinct: pa.Array  # These ascend: integers as numbers, and text by its bytes.


def ranked(ids: pa.Array) -> Ranking:
    if not len(ids):
        return Ranking(np.empty(0, np.uint32), ids)
    index_bits = max(len(ids).bit_length(), _FEWEST_INDEX_BITS)
    if id_arrays.is_text(ids):
        return _ranked_texts(ids, index_bits)
    lowest = int(ids.to_numpy().min())
    distances = id_arrays.distances(ids, lowest)
    highest = int(distances.max())
    if highest < min(_MOST_SPAN_PER_ID * len(ids), 2**32):
        ranks, distinct = _ranked_by_bits(distances.astype(np.uint32), highest)
    else:
        dropped_bits = max(highest.bit_length() + index_bits - 64, 0)
        ranks, distinct = _ranked_by_sorting(distances, dropped_bits, index_bits)
    return Ranking(ranks, id_arrays.counted_from(distinct, lowest, str(ids.type)))


def _ranked_by_bits(numbers: Array, highest: int) -> tuple[Array, Array]:
    vector = BitVector(highest)
    vector.add(numbers)
    vector.rank(numbers)
    return numbers, vector.members().astype(np.uint64)


def _ranked_by_sorting(numbers: Array, dropped_bits: int, index_bits: int) -> tuple[Array, Array]:
    """Sort words that have each number's high bits above its index, which NumPy is quickest at."""
    words = numbers >> u64(dropped_bits)
    words <<= u64(index_bits)
    words |= np.arange(len(numbers), dtype=np.uint32)
    words.sort()
    order = words.astype(np.uint32) & np.uint32(2**index_bits - 1)
    if not dropped_bits:
        numbers = np.right_shift(words, u64(index_bits), out=words)
    else:
        numbers = numbers.take(order, out=words, mode="clip")  # The default mode copies `out`.
        if (numbers[1:] < numbers[:-1]).any():  # Some differ in the dropped bits alone.
            again = np.argsort(numbers, kind="stable")
            numbers, order = numbers[again], order[again]
    ranks = np.empty(len(numbers), np.uint32)
    return ranks, numbers[: sorting.rank_integers(numbers, order, ranks)]


def _ranked_texts(ids: pa.Array, index_bits: int) -> Ranking:
    texts = id_arrays.padded(ids)
    keys = SortKeys(np.empty(len(ids), np.uint64), u64(2**index_bits - 1))
    sorting.fill_keys(texts, _digits(texts, index_bits), keys)
    keys.words.sort()
    ranks = np.empty(len(ids), np.uint32)
    data, offsets = room = Texts(np.empty_like(texts.data), np.empty_like(texts.offsets))
    sorting.rank_texts(texts, keys, ranks, room)
    size = int(ranks[keys.words[-1] & keys.index_mask]) + 1
    return Ranking(ranks, id_arrays.from_arrays([data, offsets[: size + 1]], str(ids.type)))


def _digits(texts: Texts, index_bits: int) -> Array:
    """Return what each byte adds to a key at each position, as the digit of a mixed radix.

    A position's radix is the number of bytes that a sample has there, so a prefix that all share
    takes no bits, and a decimal digit few. Any other byte ends the number, at the value where the
    next higher digit starts. A text that comes first thus never has the higher number.
    """
    is_seen = np.zeros((_MOST_DIGITS, 256), bool)
    sorting.mark_bytes(texts, len(texts.offsets) // _SAMPLED_TEXTS + 1, is_seen)
    radixes = is_seen.sum(axis=1, dtype=np.uint64)
    spans = [2 ** (64 - index_bits) - 1]
    for radix in radixes[radixes > 0].tolist():
        spans.append(spans[-1] // radix)
    used = np.count_nonzero(spans[:-1])
    is_seen, spans_used = is_seen[:used], np.array(spans[:used], np.uint64)
    lower = np.cumsum(is_seen, axis=1, dtype=np.uint64) - is_seen
    values = lower * spans_used[:, None] // radixes[:used, None]
    return np.asarray(values << u64(index_bits) | LAST_DIGIT * ~is_seen)
