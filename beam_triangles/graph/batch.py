"""Gathers records into batches, which wait in scratch until the layout is chosen."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from beam_triangles import id_arrays
from beam_triangles.engine import dictionary
from beam_triangles.engine.keys import Keys
from beam_triangles.engine.layout import Layout
from beam_triangles.graph.attributes import Attributes, concatenated
from beam_triangles.id_arrays import TEXT
from beam_triangles.kernels.compiler import HALF, Array
from beam_triangles.sources.batches import Role
from beam_triangles.table.edges import EdgeBatch


class StoredBatch(NamedTuple):
    """Holds endpoints as places in `ids`, or if they span under 32 bits, as offsets from `base`."""

    role: int
    endpoints: Array  # Sources and targets alternate.
    ids: pa.Array | None = None  # These are distinct.
    base: int = 0
    attributes: Attributes = {}
    group_places: Array | None = None  # Each record has a place in `groups`.
    groups: pa.Array | None = None  # These are distinct.

    def ids_of(self, endpoints: Array) -> pa.Array:
        if self.ids is not None:
            return self.ids.take(endpoints)
        highest = self.base + int(endpoints.max(initial=0))
        wide = endpoints.astype(id_arrays.narrowest_type(self.base, highest))
        return pa.array(np.add(wide, wide.dtype.type(self.base), out=wide))

    def spaces(self, kinds: int) -> Array:
        """Return the space of each endpoint, as `Keys.join` takes it."""
        spaces = np.zeros((len(self.endpoints) // 2, 2), np.uint32)
        if self.group_places is not None:
            spaces += self.group_places[:, None]
        if kinds > 1:
            spaces *= kinds
            spaces[:, 1] += 1
        return spaces.ravel()

    def keys(self, scheme: Keys) -> pa.Array:
        return scheme.join(self.ids_of(self.endpoints), self.spaces(scheme.kinds), self.groups)

    def distinct_nodes(self, layout: Layout) -> tuple[Array, pa.Array]:
        """Return each endpoint's place among the batch's nodes, and those nodes' ids or keys."""
        scheme = layout.keys
        if scheme is None:
            places, ids = dictionary.encode(self.ids_of(self.endpoints))
            return places, ids.cast(layout.id_type)
        if scheme.span:
            return dictionary.encode(self.keys(scheme))
        nodes = self.spaces(scheme.kinds).astype(np.uint64) << HALF | self.endpoints
        places, distinct = dictionary.encode(pa.array(nodes))
        nodes = distinct.to_numpy()
        return places, scheme.join(self.ids_of(nodes.astype(np.uint32)), nodes >> HALF, self.groups)


class _Encoder:
    """Keeps ids or groups as places in a dictionary, as they are long and mostly repeat."""

    def __init__(self) -> None:
        self._places: list[Array] = []
        self._count = 0
        self._dictionary: dictionary.TextDictionary | dictionary.IntegerDictionary | None = None

    @property
    def is_used(self) -> bool:
        return self._dictionary is not None

    @property
    def nbytes(self) -> int:
        held = self._dictionary.nbytes if self._dictionary else 0
        return held + 4 * self._count

    def add(self, values: pa.Array) -> None:
        self._count += len(values)
        is_encoded = pa.types.is_dictionary(values.type)
        plain = values.dictionary.cast(TEXT) if is_encoded else values
        self._dictionary = self._dictionary or dictionary.dictionary_for(plain)
        places = self._dictionary.add(plain)
        self._places.append(places[values.indices.to_numpy()] if is_encoded else places)

    def encoded(self) -> tuple[Array, pa.Array]:
        assert self._dictionary
        return np.concatenate(self._places), self._dictionary.distinct


class _NarrowIds:
    """Keeps integers that span under 32 bits as their low halves and the lowest of them."""

    def __init__(self) -> None:
        self._halves: list[Array] = []
        self._bounds: tuple[int, ...] = ()
        self.nbytes = 0

    def add(self, ids: Array) -> bool:
        """Add the ids and return True, unless they would widen the span too far."""
        bounds = (*self._bounds, int(ids.min()), int(ids.max()))
        if max(bounds) - min(bounds) >= 2**32:
            return False
        self._bounds = min(bounds), max(bounds)
        self._halves.append(ids.astype(np.uint32))
        self.nbytes += 4 * len(ids)
        return True

    def taken(self) -> tuple[Array, int]:
        """Hand over the ids as distances from a base, and that base, which is 0 if it can be."""
        endpoints, self._halves, self.nbytes = np.concatenate(self._halves), [], 0
        lowest, highest = self._bounds
        base = 0 if lowest >= 0 and highest < 2**32 else lowest
        if base:
            endpoints -= np.uint32(base % 2**32)
        return endpoints, base


class OpenBatch:
    """Gathers records that have the same role and the same types."""

    def __init__(self, role: Role) -> None:
        self._role, self._narrow = role, _NarrowIds()
        self._ids, self._groups = _Encoder(), _Encoder()
        self._attributes: list[Attributes] = []
        self.records = self._attribute_bytes = 0

    @property
    def has_dictionary(self) -> bool:
        return self._ids.is_used

    @property
    def nbytes(self) -> int:
        return self._narrow.nbytes + self._ids.nbytes + self._groups.nbytes + self._attribute_bytes

    def add(self, batch: EdgeBatch) -> None:
        self.records += batch.records
        self._add_ids(batch.ids)
        self._attributes.append(batch.attributes)
        self._attribute_bytes += sum(values.nbytes for values in batch.attributes.values())
        if batch.groups is not None:
            self._groups.add(batch.groups)

    def close(self) -> StoredBatch:
        if self.has_dictionary:
            stored = StoredBatch(self._role, *self._ids.encoded())
        else:
            endpoints, base = self._narrow.taken()
            stored = StoredBatch(self._role, endpoints, base=base)
        stored = stored._replace(attributes=concatenated(self._attributes))
        if self._groups.is_used:
            places, groups = self._groups.encoded()
            places = places.astype(np.min_scalar_type(len(groups)))
            stored = stored._replace(group_places=places, groups=groups)
        return stored

    def _add_ids(self, ids: pa.Array) -> None:
        may_be_narrow = not (self.has_dictionary or id_arrays.is_text(ids))
        if may_be_narrow and self._narrow.add(ids.to_numpy()):
            return
        if self._narrow.nbytes:
            endpoints, base = self._narrow.taken()
            so_far = StoredBatch(self._role, endpoints, base=base).ids_of(endpoints)
            self._ids.add(so_far.cast(ids.type))
        self._ids.add(ids)
