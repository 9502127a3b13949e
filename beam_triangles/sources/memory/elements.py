"""Gathers the elements of a user's PCollection into sources, each of which is a batch of them."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import pyarrow as pa

from beam_triangles.settings.reading import ReadOptions
from beam_triangles.sources.memory import rows
from beam_triangles.sources.memory.frames import Frame, unnamed
from beam_triangles.sources.memory.source import MemorySource, PairSource
from beam_triangles.sources.memory.tables import TableSource, of_frame

WINDOW = "(window)"  # This column holds a record's window, as its group.
_ARROW, _ROWS = "an Arrow batch", "a batch of rows"
_ROWS_AT_ONCE, _PAIRS_AT_ONCE = 1 << 14, 1 << 16


class _Row(NamedTuple):
    values: Any  # This is a mapping by name, or else the element itself.
    window: int | None


class _RowKind(NamedTuple):
    """Keys the gathered rows. Those of one kind make one table."""

    type: type
    has_names: bool


class ElementBuffer:
    """Gathers elements. With `per_window`, each comes as (its window's number, itself)."""

    def __init__(self, options: ReadOptions) -> None:
        self.has_pairs_without_names = False  # `columns` gives names that some elements lack.
        self._options, self._pairs_are_plain = options, not rows.needs_a_table(options)
        self._rows: dict[_RowKind, list[_Row]] = defaultdict(list)
        self._endpoints: list[object] = []

    def add(self, element: Any) -> MemorySource | None:
        """Return a source whenever enough elements have gathered."""
        window = None
        if self._options.per_window:
            window, element = element
        if isinstance(element, pa.Table | pa.RecordBatch):
            windows = None if window is None else pa.repeat(window, element.num_rows)
            return _table(_ARROW, pa.table(element), windows, self._options) if element else None
        fields = rows.fields_of(element)
        if fields is None and self._pairs_are_plain:
            self._endpoints += rows.endpoints_of(element)
            return self._take_pairs() if len(self._endpoints) >= 2 * _PAIRS_AT_ONCE else None
        kind = _RowKind(type(element), has_names=fields is not None)
        self._rows[kind].append(_Row(element if fields is None else fields, window))
        return self._take_rows(kind) if len(self._rows[kind]) >= _ROWS_AT_ONCE else None

    def flush(self) -> Iterator[MemorySource]:
        yield from map(self._take_rows, list(self._rows))
        if self._endpoints:
            yield self._take_pairs()

    def _take_pairs(self) -> MemorySource:
        endpoints, self._endpoints = self._endpoints, []
        return PairSource(
            options=self._options,
            records=len(endpoints) // 2,
            endpoints=lambda some: endpoints[2 * some.start : 2 * some.stop],
        )

    def _take_rows(self, kind: _RowKind) -> MemorySource:
        gathered, options = self._rows.pop(kind), self._options
        as_frame = rows.of_named if kind.has_names else rows.of_unnamed
        table = as_frame(_ROWS, [row.values for row in gathered], options).data
        if table.column_names == unnamed(2) and _are_names(options.columns):
            self.has_pairs_without_names = True  # The names may be meant for other elements.
            options = replace(options, columns=None)
        windows = pa.array(row.window for row in gathered) if options.per_window else None
        return _table(_ROWS, table, windows, rows.with_implied_columns(table.column_names, options))


def _table(
    name: str, table: pa.Table, windows: pa.Array | None, options: ReadOptions
) -> TableSource:
    if windows is not None:
        table = table.append_column(WINDOW, windows)
        options = replace(options, per_window=False, group_by=(WINDOW,))
    return of_frame(Frame(name, table), options)


def _are_names(columns: tuple[str, str] | None) -> bool:
    """Say whether the columns are given by name, and not as places such as 2 or c2."""
    return bool(columns) and not any(c.lower().removeprefix("c").isdigit() for c in columns or ())
