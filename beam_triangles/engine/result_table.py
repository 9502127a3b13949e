"""Gives the schema of a command's table, and the size of its batches."""

from typing import Protocol

import pyarrow as pa
import pyarrow.compute as pc

from beam_triangles.commands.declaration import GROUP, ID, KEY, TIME
from beam_triangles.engine import group_keys
from beam_triangles.engine.dictionary import encode
from beam_triangles.engine.event_types import EventTypes, TimeScale
from beam_triangles.engine.layout import ColumnTypes, Layout
from beam_triangles.id_arrays import TEXT
from beam_triangles.periods import Periods
from beam_triangles.settings import Settings
from beam_triangles.settings.durations import is_bare

_BYTES_PER_ROW_IN_FLIGHT = 1024


def batch_rows(budget: int) -> int:
    return max(min(budget, 256 << 20) // _BYTES_PER_ROW_IN_FLIGHT, 1 << 10)


def schema_of(settings: Settings, found: ColumnTypes) -> pa.Schema:
    columns = settings.declaration.columns
    events = found.events or EventTypes(TimeScale(is_bare=is_bare(settings.within)))
    # Typed times have microseconds whatever the data, so that nightly tables are alike.
    times = events.times.type(1 if settings.output_format == "csv" else 10**6)
    by_kind = {ID: found.ids, TIME: times, KEY: found.record_keys}
    types = {name: by_kind.get(kind, kind) for name, kind in columns.items()}
    groups = [name for name, kind in columns.items() if kind == GROUP]
    types |= dict.fromkeys(groups, TEXT)
    types |= zip(groups, found.groups, strict=False)
    if settings.every and groups:
        types[groups[-1]] = _period_type(settings)
    return pa.schema(types)


def _period_type(settings: Settings) -> str:
    return "int64" if settings.has_bare_periods else TEXT


def group_columns(groups: pa.Array, settings: Settings, layout: Layout) -> list[pa.Array]:
    """Return the columns that lead the table. Periods, which travel as numbers, get their names."""
    *others, last = group_keys.apart(groups, layout.types.groups)
    if settings.every:
        places, distinct = encode(last)
        names = Periods(settings.every, settings.zone).names(distinct.to_numpy())
        last = pa.array(names, _period_type(settings)).take(places)
    return [*others, last]


def group_labels(groups: pa.Array, settings: Settings, layout: Layout) -> pa.Array:
    """Return the groups as the report names them."""
    columns = group_columns(groups, settings, layout)
    if len(columns) == 1:
        return columns[0]
    return pc.binary_join_element_wise(*(c.cast(TEXT) for c in columns), pa.scalar(", ", TEXT))


class Destination(Protocol):
    """Describes all that an algorithm may know of the place to which its table is written."""

    @property
    def address(self) -> str: ...

    def free_space(self) -> int | None: ...
