"""A batch of edges, which is what the table layer makes of a source's rows."""

from typing import NamedTuple

import pyarrow as pa

from beam_triangles.id_arrays import take_records
from beam_triangles.kernels.compiler import Array
from beam_triangles.sources.batches import Role


class EdgeBatch(NamedTuple):
    ids: pa.Array  # source, target, source, target, ...
    role: Role = Role.RECORDS
    weights: Array | None = None  # float64, one for each record
    groups: pa.Array | None = None  # one for each record: int64, or text, perhaps as a dictionary
    has_text_sources: bool = False  # they were typed so, and are no integers however they look

    @property
    def records(self) -> int:
        return len(self.ids) // 2

    def take(self, records: Array) -> "EdgeBatch":
        """The records at these places."""
        return EdgeBatch(
            take_records(self.ids, records),
            self.role,
            None if self.weights is None else self.weights[records],
            None if self.groups is None else self.groups.take(records),
            self.has_text_sources,
        )

    def slice(self, start: int, records: int) -> "EdgeBatch":
        return EdgeBatch(
            self.ids.slice(2 * start, 2 * records),
            self.role,
            None if self.weights is None else self.weights[start : start + records],
            None if self.groups is None else self.groups.slice(start, records),
            self.has_text_sources,
        )
