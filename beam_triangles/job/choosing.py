"""Keeps the rows of a table that are about the chosen nodes."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from beam_triangles import id_arrays
from beam_triangles.commands.declaration import ID
from beam_triangles.engine.counters import Count
from beam_triangles.engine.stage.steps import CountingDoFn
from beam_triangles.graph import neighbourhood_charts
from beam_triangles.settings import Settings


@dataclass(eq=False)
class ChooseRows(CountingDoFn):
    settings: Settings

    def process(self, table: pa.Table, chosen: Any) -> Iterator[Any]:
        declared = self.settings.declaration
        names = [name for name, kind in declared.columns.items() if kind == ID]
        is_chosen = np.zeros(len(table), bool)
        for name in names[:1] if declared.is_by_first_node else names:
            is_chosen |= chosen.flags(id_arrays.unchunked(table[name]))
        kept = table.filter(is_chosen)
        self.counters.add(Count.ROWS_SEEN, len(table))
        self.counters.add(Count.ROWS_CHOSEN, len(kept))
        if self.settings.report and len(names) == 1:
            neighbourhood_charts.note_rows(self.counters, table, kept, self.settings)
        if len(kept):
            yield kept
