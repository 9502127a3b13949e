"""Holds the ids that `--only` and `--only_from` choose, and finds them among others."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from beam_triangles import id_arrays
from beam_triangles.graph.batch import StoredBatch
from beam_triangles.id_arrays import TEXT
from beam_triangles.kernels import hashing, numbers
from beam_triangles.kernels.compiler import HALF, Array, u64
from beam_triangles.table.edges import EdgeBatch

_BYTES_PER_ID, _MOST_BYTE_BITS = 8, 25


class MarkedIds(NamedTuple):
    """Marks ids by their hashes. An id that was not added may seem marked, but none is missed."""

    bits: Array  # Each byte has eight slots, and the bytes are a power of two.

    @classmethod
    def for_count(cls, ids: int) -> "MarkedIds":
        size = 1 << min((_BYTES_PER_ID * ids).bit_length(), _MOST_BYTE_BITS)
        return cls(np.zeros(size, np.uint8))

    def add(self, hashes: Array) -> None:
        np.bitwise_or.at(self.bits, *self._slots(hashes))

    def of_ids(self, ids: pa.Array) -> Array:
        places, bits = self._slots(short_hashes(ids))
        flags: Array = self.bits.take(places) & bits > 0
        return flags

    def of_endpoints(self, batch: StoredBatch) -> Array:
        if batch.ids is None:
            return hashing.marked_integers(batch.endpoints, u64(batch.base % 2**64), self.bits)
        return self.of_ids(batch.ids).take(batch.endpoints)

    def _slots(self, hashes: Array) -> tuple[Array, Array]:
        """Return each hash's byte, and its bit in that."""
        return hashes >> 3 & np.uint32(len(self.bits) - 1), (1 << (hashes & 7)).astype(np.uint8)


def short_hashes(ids: pa.Array) -> Array:
    """Return 32 bits for each id. An integer has the same as its text."""
    return (id_arrays.hashes_of(ids) >> HALF).astype(np.uint32)


class ChosenIds(NamedTuple):
    """The id 7 is chosen by the text 7, and not by 007, whatever type the graph's ids have."""

    by_type: dict[str, pa.Array]
    marks: MarkedIds

    @classmethod
    def of(cls, parts: Iterable[pa.Array]) -> "ChosenIds":
        texts = pa.chunked_array([part.cast(TEXT) for part in parts], TEXT).unique()
        spellings, bits, negatives = numbers.read_numbers(*id_arrays.to_arrays(texts))
        is_plain, signed = spellings == numbers.PLAIN, bits.view(np.int64)
        by_type = {
            TEXT: texts,
            "int64": pa.array(signed[is_plain & (negatives | (signed >= 0))]),
            "uint64": pa.array(bits[is_plain & ~negatives]),
        }
        marks = MarkedIds.for_count(len(texts))
        marks.add(short_hashes(texts))
        return cls(by_type, marks)

    @property
    def texts(self) -> pa.Array:
        return self.by_type[TEXT]

    def flags(self, ids: pa.Array) -> Array:
        """Say of each id whether it is chosen."""
        flags = self.marks.of_ids(ids)
        if len(places := np.flatnonzero(flags)):
            flags[places] = pc.is_in(ids.take(places), self.by_type[str(ids.type)])
        return flags

    def endpoints_in(self, batch: StoredBatch) -> Array:
        """Return the places of the batch's endpoints that are chosen."""
        places = np.flatnonzero(self.marks.of_endpoints(batch))
        return places[self.flags(batch.ids_of(batch.endpoints[places]))]


def chosen_ids(batches: Iterable[EdgeBatch]) -> ChosenIds:
    return ChosenIds.of(batch.ids for batch in batches)
