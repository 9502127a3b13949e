"""Which further columns one file has been asked for, and how their cells are written."""

from typing import NamedTuple

from beam_triangles.table.values.numbers import Style
from beam_triangles.table.where.condition import Condition, ValueType


class Attribute(NamedTuple):
    name: str  # as the user wrote it
    place: int  # a file's partitions come after its own columns
    title: str  # for messages
    is_untyped: bool = False  # as in a text file, where an empty cell is null
    looks_like: ValueType = (
        ValueType.TEXT
    )  # of untyped cells, where no value in the condition tells
    style: Style = Style.POINT
    time_format: str = ""  # empty: ISO 8601, or seconds since 1970


class AttributePlan(NamedTuple):
    columns: tuple[Attribute, ...]
    condition: Condition | None = None
    weight: Attribute | None = None
    group: Attribute | None = None
    every: str | None = None

    @property
    def places(self) -> list[int]:
        return sorted({column.place for column in self.columns})
