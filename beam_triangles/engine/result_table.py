"""Gives the schema of a command's table, and the size of its batches."""

from typing import Protocol

import pyarrow as pa

from beam_triangles.commands.declaration import GROUP, ID
from beam_triangles.engine.dictionary import encode
from beam_triangles.id_arrays import TEXT
from beam_triangles.periods import Periods
from beam_triangles.settings import Settings

_BYTES_PER_ROW_IN_FLIGHT = 1024


def batch_rows(budget: int) -> int:
    return max(min(budget, 256 << 20) // _BYTES_PER_ROW_IN_FLIGHT, 1 << 10)


def schema_of(settings: Settings, id_type: str, group_type: str = "") -> pa.Schema:
    types = {ID: id_type, GROUP: TEXT if settings.every or not group_type else group_type}
    columns = settings.declaration.columns
    return pa.schema({name: types.get(kind, kind) for name, kind in columns.items()})


def format_groups(groups: pa.Array, settings: Settings) -> pa.Array:
    """Give periods, which travel as numbers, their names."""
    if not settings.every:
        return groups
    places, distinct = encode(groups)
    names = Periods(settings.every, settings.zone).names(distinct.to_numpy())
    return pa.array(names, TEXT).take(places)


class Destination(Protocol):
    """Describes all that an algorithm may know of the place to which its table is written."""

    @property
    def address(self) -> str: ...

    def free_space(self) -> int | None: ...
