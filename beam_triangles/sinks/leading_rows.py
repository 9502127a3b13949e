"""Keeps a few rows of a table that is not written, for the summary to show."""

import pyarrow as pa
import pyarrow.compute as pc

from beam_triangles.engine.counters import Count
from beam_triangles.engine.stage.steps import CountingDoFn

_ROWS_LOOKED_AT = 1 << 16  # of each batch, so a small table's lowest ids are found


class KeepLeadingRows(CountingDoFn):
    def __init__(self, rows: int) -> None:
        self._rows = rows

    def process(self, table: pa.Table) -> None:
        some, keys = table.slice(0, _ROWS_LOOKED_AT), table.column_names
        if len(some):
            lowest = some.take(
                pc.select_k_unstable(some, self._rows, [(k, "ascending") for k in keys])
            )
            rows = {
                *self.counters.collected(Count.LEADING_ROWS),
                *(tuple(r.values()) for r in lowest.to_pylist()),
            }
            self.counters.items[Count.LEADING_ROWS] = set(sorted(rows)[: self._rows])
