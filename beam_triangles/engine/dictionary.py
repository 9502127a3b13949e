"""Finds the distinct ids among many, and the place of each id among the distinct ones."""

import numpy as np
import pyarrow as pa

from beam_triangles import id_arrays
from beam_triangles.kernels import dictionary as kernels
from beam_triangles.kernels.compiler import Array
from beam_triangles.kernels.hashing import hash_integers, hash_texts

_AT_ONCE = 1 << 15  # So many ids are added at a time, with room for all to be new.
_SLOTS_PER_ID = 2  # A table has at least this many.
_GROWTH = 4


class TextDictionary:
    """Numbers text ids as they first come, and keeps only the distinct ones."""

    def __init__(self, text_type: str) -> None:
        self._type, self.size = text_type, 0
        slots, hashes, offsets = (np.zeros(1, np.uint64) for _ in range(3))
        self._table = kernels.TextTable(slots, hashes, offsets, np.empty(0, np.uint8))

    @property
    def distinct(self) -> pa.Array:
        offsets = self._table.offsets[: self.size + 1]
        return id_arrays.from_arrays([self._table.text[: offsets[-1]], offsets], self._type)

    @property
    def nbytes(self) -> int:
        """Estimate the memory that the ids and their hash table take."""
        return int(self._table.offsets[self.size]) + 40 * self.size

    def add(self, ids: pa.Array) -> Array:
        """Add these ids, and return their places among the distinct ones."""
        places = np.empty(len(ids), np.uint32)
        text, all_offsets = id_arrays.to_arrays(ids)
        for start in range(0, len(ids), _AT_ONCE):
            offsets = all_offsets[start : start + _AT_ONCE + 1]
            self._make_room(len(offsets) - 1, int(offsets[-1] - offsets[0]))
            hashes = hash_texts(text, offsets)
            self.size = kernels.place_texts(
                text, offsets, hashes, self._table, self.size, places[start:]
            )
        return places

    def _make_room(self, ids: int, characters: int) -> None:
        slots, hashes, offsets, text = self._table
        size, used = self.size, int(offsets[self.size])
        self._table = kernels.TextTable(
            slots if _has_room(slots, size + ids) else _slots(hashes[:size], size + ids, np.uint64),
            _with_room(hashes, size, ids),
            _with_room(offsets, size + 1, ids),
            _with_room(text, used, characters),
        )


class IntegerDictionary:
    """Does for int64 or uint64 what TextDictionary does for text."""

    def __init__(self, integer_type: str) -> None:
        self._type, self.size = integer_type, 0
        self._table = kernels.IntegerTable(np.zeros(1, np.uint32), np.empty(0, np.uint64))

    @property
    def distinct(self) -> pa.Array:
        return pa.array(self._table.known[: self.size].view(self._type))

    @property
    def nbytes(self) -> int:
        return 24 * self.size

    def add(self, ids: pa.Array) -> Array:
        places = np.empty(len(ids), np.uint32)
        words = id_arrays.to_arrays(ids)[0].view(np.uint64)
        for start in range(0, len(ids), _AT_ONCE):
            some = words[start : start + _AT_ONCE]
            self._make_room(len(some))
            self.size = kernels.place_integers(
                some, hash_integers(some), self._table, self.size, places[start:]
            )
        return places

    def _make_room(self, ids: int) -> None:
        (slots, known), size = self._table, self.size
        if not _has_room(slots, size + ids):
            slots = _slots(hash_integers(known[:size]), size + ids, np.uint32)
        self._table = kernels.IntegerTable(slots, _with_room(known, size, ids))


def dictionary_for(ids: pa.Array) -> TextDictionary | IntegerDictionary:
    """Return an empty dictionary for ids of this type."""
    kind = TextDictionary if id_arrays.is_text(ids) else IntegerDictionary
    return kind(str(ids.type))


def encode(ids: pa.Array) -> tuple[Array, pa.Array]:
    """Return each id's place among the distinct ids, and the distinct ids."""
    dictionary = dictionary_for(ids)
    return dictionary.add(ids), dictionary.distinct


def _has_room(slots: Array, ids: int) -> bool:
    return _SLOTS_PER_ID * ids <= len(slots)


def _slots(hashes: Array, ids: int, dtype: type) -> Array:
    """Return slots for this many ids and more, in which the ids with these hashes are entered."""
    slots: Array = np.zeros(1 << (_GROWTH * ids - 1).bit_length(), dtype)
    kernels.fill_slots(hashes, slots)
    return slots


def _with_room(array: Array, used: int, more: int) -> Array:
    if used + more <= len(array):
        return array
    larger = np.empty(_GROWTH * (used + more), array.dtype)
    larger[:used] = array[:used]
    return larger
