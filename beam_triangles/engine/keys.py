"""Gives one key to each node of a graph whose ids alone do not tell nodes apart.

With groups a node is an id in a group, and in a two-mode table an id in one of the two columns.
Such a group, column or both is the node's *space*. The keys take the place of the ids, so the
spaces are disjoint parts of one graph and no later stage need know of them. Within a space, keys
sort as the ids do. They are taken apart again where rows are written.

    as an integer, if all fit:  (group's number * kinds + kind) * span + id - lowest id
    as bytes:                   group's length (4) | group | kind (1) | id

Where the ids are long and the spaces few, the ids are numbered and the keys are not. A node's code
then has its id's code in the high bits, and `group's number * kinds + kind` in the low ones.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from beam_triangles import id_arrays
from beam_triangles.id_arrays import BYTES, TEXT
from beam_triangles.kernels.compiler import Array

_LENGTH_BYTES = 4
_GROUP, _KIND, _ID = range(3)  # A key that is bytes has these fields.


class Keys(NamedTuple):
    id_types: tuple[str, ...]  # Nodes have one type, and the items of a two-mode table a second.
    group_type: str = ""  # It is empty if there are no groups.
    span: int = 0  # This is the span of the ids if the keys are integers, and else 0.
    lowest_id: int = 0
    space_bits: int = 0  # So many low bits of a code hold the space, if the ids are numbered.
    lowest_group: int = 0  # Groups are numbered from this one, unless they are listed.
    listed_groups: tuple[int | str, ...] = ()
    joined_types: tuple[str, ...] = ()  # A group of several columns has these types.

    @property
    def kinds(self) -> int:
        return len(self.id_types)

    def join(self, ids: pa.Array, spaces: Array, groups: pa.Array | None) -> pa.Array:
        """Return keys. A space is the group's place in `groups`, times kinds, plus the kind."""
        if self.span:
            keys = (self.space_numbers(groups) * np.uint64(self.span)).take(spaces)
            keys += id_arrays.distances(ids, self.lowest_id)
            return pa.array(keys.view(np.int64))  # There are fewer than 2^63 keys.
        named = (
            pa.array([b""], BYTES)
            if groups is None
            else id_arrays.as_bytes(groups.cast(self.group_type))
        )
        lengths = id_arrays.bytes_of_each(
            pc.binary_length(named).to_numpy().astype(f">u{_LENGTH_BYTES}")
        )
        kinds = (spaces % self.kinds).astype(np.uint8)
        formatted = self._by_kind(
            ids, kinds, lambda some, id_type: id_arrays.as_bytes(some.cast(id_type))
        )
        return _joined(
            _joined(lengths, named).take(spaces // self.kinds),
            id_arrays.bytes_of_each(kinds),
            formatted,
        )

    def ids(self, keys: pa.Array) -> pa.Array:
        """Return the ids in the keys of nodes that are not items."""
        return self._ids(keys, self.id_types[0])

    def groups(self, keys: pa.Array) -> pa.Array:
        if not self.span:
            return id_arrays.from_bytes(_field(keys, _GROUP), self.group_type)
        return self._groups_at(keys.to_numpy().view(np.uint64) // np.uint64(self.span * self.kinds))

    def space_numbers(self, groups: pa.Array | None) -> Array:
        """Return the number of each space that these groups have."""
        firsts = self._group_numbers(groups) * np.uint64(self.kinds)
        return np.add.outer(firsts, np.arange(self.kinds, dtype=np.uint64)).ravel()

    def spaces_of_codes(self, codes: Array) -> tuple[Array, pa.Array | None]:
        """Return the spaces in these codes, and their groups, as `join` takes them."""
        spaces = codes & np.uint32(2**self.space_bits - 1)
        numbers = np.arange(int(spaces.max(initial=0)) // self.kinds + 1, dtype=np.uint64)
        return spaces, self._groups_at(numbers) if self.group_type else None

    def _groups_at(self, numbers: Array) -> pa.Array:
        if self.listed_groups:
            return pa.array(self.listed_groups, self.group_type).take(numbers)
        return id_arrays.counted_from(numbers, self.lowest_group, self.group_type)

    def id_texts(self, keys: pa.Array) -> pa.Array:
        """Return the ids in the keys of nodes of any kind, as text."""
        if self.span:
            return self.ids(keys).cast(TEXT)
        kinds, _ = id_arrays.to_arrays(_field(keys, _KIND))
        return self._by_kind(keys, kinds, lambda some, id_type: self._ids(some, id_type).cast(TEXT))

    def _ids(self, keys: pa.Array, id_type: str) -> pa.Array:
        if self.span:
            distances = keys.to_numpy().view(np.uint64) % np.uint64(self.span)
            return id_arrays.counted_from(distances, self.lowest_id, id_type)
        return id_arrays.from_bytes(_field(keys, _ID), id_type)

    def _group_numbers(self, groups: pa.Array | None) -> Array:
        if groups is None:
            return np.zeros(1, np.uint64)
        groups = groups.cast(self.group_type)
        if self.listed_groups:
            places = pc.index_in(groups, pa.array(self.listed_groups, self.group_type))
            return np.asarray(places.to_numpy(), np.uint64)  # to_numpy refuses a missing group.
        return id_arrays.distances(groups, self.lowest_group)

    def _by_kind(
        self, values: pa.Array, kinds: Array, change: Callable[[pa.Array, str], pa.Array]
    ) -> pa.Array:
        """Apply `change` to the values of each kind, with the id type of that kind."""
        if len(set(self.id_types)) == 1:
            return change(values, self.id_types[0])
        places = [np.flatnonzero(kinds == kind) for kind in range(self.kinds)]
        changed = map(change, map(values.take, places), self.id_types)
        return pa.concat_arrays(list(changed)).take(id_arrays.inverse(np.concatenate(places)))


def _field(keys: pa.Array, field: int) -> pa.Array:
    """Return the group, the kind or the id of each key that is bytes."""
    data, offsets = id_arrays.to_arrays(keys)
    starts, lengths = offsets[:-1], np.zeros(len(keys), np.int64)
    for byte in range(_LENGTH_BYTES):
        lengths = lengths << 8 | data[byte:][starts]
    kinds = starts + _LENGTH_BYTES + lengths
    first = {_GROUP: starts + _LENGTH_BYTES, _KIND: kinds, _ID: kinds + 1}[field]
    end = {_GROUP: kinds, _KIND: kinds + 1, _ID: offsets[1:]}[field]
    # The fields and what lies between them alternate in one array, which copies no bytes.
    cuts = np.append(np.stack([first, end], axis=1), offsets[-1])
    return id_arrays.from_arrays([data, cuts], BYTES).take(np.arange(0, 2 * len(keys), 2))


def _joined(*parts: pa.Array) -> pa.Array:
    return pc.binary_join_element_wise(*parts, pa.scalar(b"", BYTES))
