"""Gives one view of an inspected part, whether its columns are typed or are cut from text."""

from functools import cached_property

import pyarrow as pa

from beam_triangles import id_arrays
from beam_triangles.sources import id_types
from beam_triangles.sources.dialect import Dialect
from beam_triangles.sources.encodings import period_frequency
from beam_triangles.sources.part import Part
from beam_triangles.sources.python_values import formatted, is_mixed
from beam_triangles.sources.sample import Sample, TypedSample
from beam_triangles.sources.source import Inspection, Projection
from beam_triangles.table.values import with_values
from beam_triangles.table.values.cells import kind_of_type
from beam_triangles.table.values.typed_ids import as_text, can_hold_nodes
from beam_triangles.table.where.condition import ValueType


def partition_field(part: Part, place: int) -> pa.Field | None:
    """Return the type that a part's table declares for one of its partitions, if any."""
    key, _ = part.partitions[place]
    kind = dict(part.partition_types).get(key)
    return None if kind is None else pa.field(key, kind)


def stored_as(field: pa.Field | None) -> ValueType:
    return ValueType.TEXT if field is None else kind_of_type(field.type)


class InspectedPart:
    """Reads a typed part's rows only when they are needed, as most parts of a job never are."""

    def __init__(self, part: Part, found: Inspection) -> None:
        self.found = found
        self.part = found.sample.part if found.sample else part  # A format may add partitions.
        self.typed = found.sample if isinstance(found.sample, TypedSample) else None
        self._texts: dict[str, list[str]] = {}

    @cached_property
    def dialect(self) -> Dialect:
        """Return the dialect, as far as it does not depend on the choice of columns."""
        return self.found.split(Projection())[0].dialect

    @cached_property
    def names(self) -> Sample:
        """Return a sample in which to look columns up. It may lack its rows."""
        sample = self.found.sample
        if not isinstance(sample, TypedSample):
            return sample or Sample(self.part._replace(partitions=()), (), [])
        return Sample(self.part, sample.names, [[]] * len(sample.schema))

    @cached_property
    def sample(self) -> Sample:
        """Return some rows as text, in all the columns that could hold ids."""
        if self.typed is None:
            return self.names
        names = self.typed.schema.names
        self._load(names)
        types = enumerate(self.typed.schema.types)
        lists = frozenset(place for place, kind in types if id_types.holds_lists(kind))
        return self.names._replace(columns=[self._texts.get(name) for name in names], lists=lists)

    def values(self, place: int) -> list[str]:
        """Return a column's sampled cells as text, apart from those that may be null."""
        own = self.names.columns
        if place >= len(own):
            return with_values([self.part.partitions[place - len(own)][1] or ""])
        if self.typed is None:
            return with_values(own[place] or ())
        name = self.typed.schema.names[place]
        self._load([name])
        return with_values(self._texts.get(name, ()))

    def cells(self, place: int) -> pa.Array:
        """Return a column's sampled cells as a reader would get them."""
        own = self.names.columns
        if place >= len(own):
            return pa.array([self.part.partitions[place - len(own)][1]], id_arrays.TEXT)
        if self.typed is None:
            return pa.array(list(map(formatted, own[place] or ())), id_arrays.TEXT)
        name, names = self.typed.schema.names[place], self.typed.schema.names
        return self.typed.rows_of([name])[name] if names.count(name) == 1 else pa.nulls(0)

    def field(self, place: int) -> pa.Field | None:
        """Return the type that the part gives a column, if any."""
        own = len(self.names.columns)
        if place >= own:
            return partition_field(self.part, place - own)
        return self.typed.schema.field(place) if self.typed else None

    def is_untyped(self, place: int) -> bool:
        """Say whether a column is text only because no other type holds all of its cells."""
        field = self.field(place)
        return field is None or is_mixed(field)

    def stored(self, place: int) -> ValueType:
        return stored_as(self.field(place))

    def period(self, place: int) -> str:
        """Return the frequency if the column numbers pandas' periods."""
        return period_frequency(field) if (field := self.field(place)) else ""

    def shows_a_type(self, place: int) -> bool:
        is_declared = self.stored(place) not in (ValueType.TEXT, ValueType.NULL)
        return is_declared or bool(self.values(place))

    def _load(self, names: list[str]) -> None:
        assert self.typed
        schema = self.typed.schema
        new = (name for name in names if name not in self._texts and schema.names.count(name) == 1)
        found = self.typed.rows_of([n for n in new if can_hold_nodes(schema.field(n).type)])
        self._texts |= {name: as_text(column) for name, column in found.items()}
