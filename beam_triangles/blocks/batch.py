"""Records as they wait in scratch until the layout is chosen."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from beam_triangles.blocks import ids as id_arrays
from beam_triangles.blocks.dictionary import TextDictionary, encode
from beam_triangles.blocks.ids import TEXT, EdgeBatch, Role
from beam_triangles.blocks.keys import Keys
from beam_triangles.blocks.layout import Layout
from beam_triangles.kernels.compiler import HALF, Array


class StoredBatch(NamedTuple):
    """An end is a place in `ids`. Integers that span under 32 bits are distances from `base`."""

    role: int
    ends: Array  # source, target, source, target, ...
    ids: pa.Array | None = None  # distinct
    base: int = 0
    weights: Array | None = None
    group_places: Array | None = None  # for each record, in `groups`
    groups: pa.Array | None = None  # distinct

    def ids_of(self, ends: Array) -> pa.Array:
        if self.ids is not None:
            return self.ids.take(ends)
        highest = self.base + int(ends.max(initial=0))
        wide = ends.astype(id_arrays.narrowest_type(self.base, highest))
        return pa.array(np.add(wide, wide.dtype.type(self.base), out=wide))

    def spaces(self, kinds: int) -> Array:
        """Of each end, as `Keys.join` takes them."""
        spaces = np.zeros((len(self.ends) // 2, 2), np.uint32)
        if self.group_places is not None:
            spaces += self.group_places[:, None]
        if kinds > 1:
            spaces *= kinds
            spaces[:, 1] += 1
        return spaces.ravel()

    def keys(self, scheme: Keys) -> pa.Array:
        """Of each end."""
        return scheme.join(self.ids_of(self.ends), self.spaces(scheme.kinds), self.groups)

    def distinct_nodes(self, layout: Layout) -> tuple[Array, pa.Array]:
        """Each end's place among the batch's nodes, and their ids or keys."""
        scheme = layout.keys
        if scheme is None:
            places, ids = encode(self.ids_of(self.ends))
            return places, ids.cast(layout.id_type)
        if scheme.span:
            return encode(self.keys(scheme))
        nodes = self.spaces(scheme.kinds).astype(np.uint64) << HALF | self.ends  # space << 32 | end
        places, distinct = encode(pa.array(nodes))
        nodes = distinct.to_numpy()
        return places, scheme.join(self.ids_of(nodes.astype(np.uint32)), nodes >> HALF, self.groups)


class _Column:
    """Ids or groups as they come. Text is encoded at once, as it is long and mostly repeats."""

    def __init__(self) -> None:
        self.integers: list[Array] = []
        self._places: list[Array] = []
        self._dictionary = TextDictionary(TEXT)

    @property
    def nbytes(self) -> int:
        return sum(part.nbytes for part in self.integers + self._places) + self._dictionary.nbytes

    def add(self, values: pa.Array) -> None:
        if pa.types.is_dictionary(values.type):
            places = self._dictionary.add(values.dictionary.cast(TEXT))
            self._places.append(places[values.indices.to_numpy()])
        elif id_arrays.is_text(values):
            self._places.append(self._dictionary.add(values))
        else:
            self.integers.append(values.to_numpy())

    def encoded(self) -> tuple[Array, pa.Array]:
        if self.integers:
            return encode(pa.array(np.concatenate(self.integers)))
        return np.concatenate(self._places), self._dictionary.distinct


class OpenBatch:
    """Gathers records that have the same role and the same types."""

    def __init__(self, role: Role) -> None:
        self._role, self._ids, self._groups = role, _Column(), _Column()
        self._weights: list[Array] = []
        self._has_groups = False
        self._bounds: list[int] = []  # of each part's integer ids
        self.records = 0

    @property
    def nbytes(self) -> int:
        return self._ids.nbytes + self._groups.nbytes + sum(w.nbytes for w in self._weights)

    def add(self, batch: EdgeBatch) -> None:
        self.records += batch.records
        self._ids.add(batch.ids)
        if self._ids.integers:
            self._bounds += [int(self._ids.integers[-1].min()), int(self._ids.integers[-1].max())]
        if batch.weights is not None:
            self._weights.append(batch.weights)
        if batch.groups is not None:
            self._groups.add(batch.groups)
            self._has_groups = True

    def close(self) -> StoredBatch:
        lowest, highest = min(self._bounds, default=0), max(self._bounds, default=2**64)
        if lowest >= 0 and highest < 2**32:
            ends = np.concatenate(self._ids.integers, dtype=np.uint32, casting="unsafe")
            stored = StoredBatch(self._role, ends)
        elif highest - lowest < 2**32:
            stored = self._narrow(lowest)
        else:
            stored = StoredBatch(self._role, *self._ids.encoded())
        if self._weights:
            stored = stored._replace(weights=np.concatenate(self._weights))
        if self._has_groups:
            places, groups = self._groups.encoded()
            places = places.astype(np.min_scalar_type(len(groups)))
            stored = stored._replace(group_places=places, groups=groups)
        return stored

    def _narrow(self, base: int) -> StoredBatch:
        ends, parts = np.empty(2 * self.records, np.uint32), self._ids.integers
        cuts = np.cumsum([len(part) for part in parts])
        for part, room in zip(parts, np.split(ends, cuts), strict=False):
            np.subtract(part, base, out=room, casting="unsafe")
        return StoredBatch(self._role, ends, base=base)
