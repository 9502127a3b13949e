"""Defines a batch of edges, which is what the table layer makes of a source's rows."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from beam_triangles.kernels.compiler import Array
from beam_triangles.sources.batches import Role

WEIGHT = "weight"  # `--weight` and `--merge` give each record this attribute of float64.
SECONDS, NANOS = "seconds", "nanos"  # `--time` gives it these, even if it counts steps.

UNDIRECTED = "undirected"  # The table layer makes a role of this flag, and does not pass it on.


class EdgeBatch(NamedTuple):
    """Holds some records of the input. Each attribute is an array with a value for each record."""

    ids: pa.Array  # Sources and targets alternate.
    role: Role = Role.RECORDS
    attributes: Mapping[str, Array] = {}
    groups: pa.Array | None = None  # They are int64 or text, and may be a dictionary.
    has_text_sources: bool = False  # The sources were typed as text, so '7' is no integer.
    has_two_modes: bool = False  # Even an undirected edge has a node first and an item second.
    record_keys: pa.Array | None = None  # These are the values of `--key`, as int64 or text.

    @property
    def records(self) -> int:
        return len(self.ids) // 2

    def take(self, records: Array) -> "EdgeBatch":
        """Return the records at these places."""
        places = np.repeat(2 * records, 2)
        places[1::2] += 1
        return self.with_ids(self.ids.take(places), records)

    def with_ids(self, ids: pa.Array, records: Array) -> "EdgeBatch":
        """Return these edges, each with the attributes and the group of the record at its place."""
        return self._replace(
            ids=ids,
            attributes={name: values[records] for name, values in self.attributes.items()},
            groups=None if self.groups is None else self.groups.take(records),
            record_keys=None if self.record_keys is None else self.record_keys.take(records),
        )

    def slice(self, start: int, records: int) -> "EdgeBatch":
        rows = slice(start, start + records)
        return self._replace(
            ids=self.ids.slice(2 * start, 2 * records),
            attributes={name: values[rows] for name, values in self.attributes.items()},
            groups=None if self.groups is None else self.groups[rows],
            record_keys=None if self.record_keys is None else self.record_keys[rows],
        )
