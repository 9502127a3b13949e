"""Gathers records into batches, which wait in scratch until the layout is chosen."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from beam_triangles import id_arrays
from beam_triangles.engine import dictionary
from beam_triangles.engine.keys import Keys
from beam_triangles.engine.layout import Layout
from beam_triangles.engine.ranking import Ranking, ranked
from beam_triangles.graph.attributes import Attributes, concatenated, taken
from beam_triangles.id_arrays import TEXT
from beam_triangles.kernels.compiler import Array, u64
from beam_triangles.kernels.rows import renumbered
from beam_triangles.sources.batches import Role
from beam_triangles.table.edges import EdgeBatch

# Where more than this share of the values is new, a dictionary costs more than it spares the sort.
_MOST_NEW, _FEWEST_TO_JUDGE = 0.8, 1 << 17


class StoredBatch(NamedTuple):
    """Holds endpoints as places in `ids`, or if they span under 32 bits, as offsets from `base`."""

    role: int
    endpoints: Array  # Sources and targets alternate.
    ids: pa.Array | None = None  # These are distinct, and ascend.
    base: int = 0
    attributes: Attributes = {}
    group_places: Array | None = None  # Each record has a place in `groups`.
    groups: pa.Array | None = None  # These are distinct.
    has_text_sources: bool = False
    record_keys: pa.Array | None = None

    @property
    def records(self) -> int:
        return len(self.endpoints) // 2

    def take(self, records: Array) -> "StoredBatch":
        """Return the records at these places, with no more ids than they need."""
        endpoints, ids = self.endpoints.reshape(-1, 2).take(records, axis=0).ravel(), self.ids
        if ids is not None:
            endpoints, used = ranked(pa.array(endpoints, pa.int64()))
            ids = ids.take(used)
        return self._replace(
            endpoints=endpoints,
            ids=ids,
            attributes=taken(self.attributes, records),
            group_places=None if self.group_places is None else self.group_places[records],
            record_keys=None if self.record_keys is None else self.record_keys.take(records),
        )

    def ids_of(self, endpoints: Array) -> pa.Array:
        if self.ids is not None:
            return self.ids.take(endpoints)
        highest = self.base + int(endpoints.max(initial=0))
        wide = endpoints.astype(id_arrays.narrowest_type(self.base, highest))
        return pa.array(np.add(wide, wide.dtype.type(self.base), out=wide))

    def spaces(self, kinds: int) -> Array:
        """Return the space of each endpoint, as `Keys.join` takes it."""
        spaces = np.zeros(len(self.endpoints), np.uint32)
        if self.group_places is not None:
            spaces[0::2] = spaces[1::2] = self.group_places
        if kinds > 1:
            spaces *= kinds
            spaces[1::2] += 1
        return spaces

    def keys(self, scheme: Keys) -> pa.Array:
        return scheme.join(self.ids_of(self.endpoints), self.spaces(scheme.kinds), self.groups)

    def for_numbering(self, layout: Layout) -> "StoredBatch":
        """Return the same records, with the ids or keys that the layout numbers as their `ids`."""
        scheme = layout.keys
        if scheme is None or scheme.space_bits:
            places, ids = self._ranked_ids(layout.id_type)
            return self._replace(endpoints=places, ids=ids, base=0)
        if scheme.span:
            places, keys = ranked(self.keys(scheme))
        else:  # Only the distinct nodes are written out as bytes.
            width = int(self.endpoints.max()) + 1
            pairs = self.spaces(scheme.kinds).astype(np.uint64) * u64(width) + self.endpoints
            places, nodes = ranked(pa.array(pairs))
            spaces, endpoints = np.divmod(nodes.to_numpy(), u64(width))
            ranks, keys = ranked(scheme.join(self.ids_of(endpoints), spaces, self.groups))
            places = renumbered(places, ranks)
        return self._replace(endpoints=places, ids=keys, base=0, group_places=None)

    def _ranked_ids(self, id_type: str) -> Ranking:
        places, ids = self.endpoints, self.ids
        if ids is None:
            places, ids = ranked(self.ids_of(places))
        ranks, ids = ranked(ids.cast(id_type))  # As text, integers are in another order.
        return Ranking(renumbered(places, ranks), ids)


class _Part(NamedTuple):
    values: pa.Array
    places: Array | None = None  # If there are any, the part is its values at these places.


class _Encoder:
    """Gathers ids or groups, and ranks them. A dictionary keeps them while many are repeats."""

    def __init__(self) -> None:
        self._dictionary: dictionary.TextDictionary | dictionary.IntegerDictionary | None = None
        self._places: list[Array] = []  # These are places in the dictionary.
        self._parts: list[_Part] = []
        self._count = self._bytes_of_parts = 0

    @property
    def is_used(self) -> bool:
        return self._count > 0

    @property
    def has_dictionary(self) -> bool:
        return self._dictionary is not None

    @property
    def nbytes(self) -> int:
        held = self._bytes_of_parts if self._dictionary is None else self._dictionary.nbytes
        return held + 4 * self._count

    def add(self, values: pa.Array) -> None:
        part = _Part(values)
        if pa.types.is_dictionary(values.type):
            part = _Part(values.dictionary.cast(TEXT), values.indices.to_numpy().astype(np.uint32))
        if not self.is_used:
            self._dictionary = dictionary.dictionary_for(part.values)
        self._count += len(values)
        if self._dictionary is None:
            self._keep(part)
            return
        places = self._dictionary.add(part.values)
        self._places.append(places if part.places is None else renumbered(part.places, places))
        if self._count >= _FEWEST_TO_JUDGE and self._dictionary.size > _MOST_NEW * self._count:
            self._close_dictionary()

    def taken(self) -> Ranking:
        """Hand over all that was added."""
        self._close_dictionary()
        values = id_arrays.concatenated([part.values for part in self._parts])
        ends = np.cumsum([len(part.values) for part in self._parts])
        places, self._parts = [part.places for part in self._parts], []
        ranks, distinct = ranked(values)
        by_part = zip(places, np.split(ranks, ends[:-1]), strict=True)
        pieces = [ranks if at is None else renumbered(at, ranks) for at, ranks in by_part]
        return Ranking(np.concatenate(pieces), distinct)

    def _close_dictionary(self) -> None:
        if self._dictionary is not None:
            self._keep(_Part(self._dictionary.distinct, np.concatenate(self._places)))
            self._dictionary, self._places = None, []

    def _keep(self, part: _Part) -> None:
        self._parts.append(part)
        self._bytes_of_parts += part.values.nbytes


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
        self._keys: list[pa.Array] = []
        self.records = self._other_bytes = 0

    @property
    def has_dictionary(self) -> bool:
        return self._ids.has_dictionary

    @property
    def nbytes(self) -> int:
        return self._narrow.nbytes + self._ids.nbytes + self._groups.nbytes + self._other_bytes

    def add(self, batch: EdgeBatch) -> None:
        self.records += batch.records
        self._add_ids(batch.ids)
        self._attributes.append(batch.attributes)
        self._other_bytes += sum(values.nbytes for values in batch.attributes.values())
        if batch.record_keys is not None:
            self._keys.append(batch.record_keys)
            self._other_bytes += batch.record_keys.nbytes
        if batch.groups is not None:
            self._groups.add(batch.groups)
            # Each endpoint may get a key with its group written out, and that must fit too.
            values = (
                batch.groups.dictionary
                if pa.types.is_dictionary(batch.groups.type)
                else batch.groups
            )
            self._other_bytes += 2 * batch.records * values.nbytes // len(values)

    def close(self) -> StoredBatch:
        if self._ids.is_used:
            stored = StoredBatch(self._role, *self._ids.taken())
        else:
            endpoints, base = self._narrow.taken()
            stored = StoredBatch(self._role, endpoints, base=base)
        stored = stored._replace(attributes=concatenated(self._attributes))
        if self._keys:
            stored = stored._replace(record_keys=pa.concat_arrays(self._keys))
        if self._groups.is_used:
            places, groups = self._groups.taken()
            places = places.astype(np.min_scalar_type(len(groups)))
            stored = stored._replace(group_places=places, groups=groups)
        return stored

    def _add_ids(self, ids: pa.Array) -> None:
        may_be_narrow = not (self._ids.is_used or id_arrays.is_text(ids))
        if may_be_narrow and self._narrow.add(ids.to_numpy()):
            return
        if self._narrow.nbytes:
            endpoints, base = self._narrow.taken()
            so_far = StoredBatch(self._role, endpoints, base=base).ids_of(endpoints)
            self._ids.add(so_far.cast(ids.type))
        self._ids.add(ids)
