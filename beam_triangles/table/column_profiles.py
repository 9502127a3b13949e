"""Shows how each column of some sampled parts is written, and what is read from it."""

import functools
import itertools
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from beam_triangles import id_arrays
from beam_triangles.errors import printable
from beam_triangles.kernels.compiler import Array
from beam_triangles.settings.reading import ReadOptions
from beam_triangles.sources.log import ReadLog
from beam_triangles.table.attributes.column_types import ColumnSample, column_type, place_of
from beam_triangles.table.attributes.notations import notation_in
from beam_triangles.table.columns_read import (
    ID_TYPE,
    TYPE_NAMES,
    ColumnRead,
    columns_of,
    notation_of,
    type_of,
)
from beam_triangles.table.inspected import InspectedPart
from beam_triangles.table.lists import flattened
from beam_triangles.table.schema import Attribute, ColumnType, PartSchema, Schemas
from beam_triangles.table.values import NULL_TEXTS, times
from beam_triangles.table.values.cells import Cells
from beam_triangles.table.values.numbers import Numbers
from beam_triangles.table.values.typed_ids import judge_ids, shown_cell
from beam_triangles.table.where.condition import ValueType

_EXAMPLES, _LONGEST_EXAMPLE = 3, 60
UNUSED = "unused"


class Example(NamedTuple):
    written: str
    read: str | None  # None means that the cell is unreadable.


class ColumnProfile(NamedTuple):
    name: str
    role: str
    type: str
    notation: str
    examples: list[Example]
    null_share: float
    unreadable_share: float


class _Reading(NamedTuple):
    """Holds what is read from one part's sample of a column."""

    type: str
    notation: str
    cells: pa.Array
    is_null: Array
    is_unreadable: Array
    value_at: Callable[[int], str]


class _Place(NamedTuple):
    part: InspectedPart
    place: int


def profiles(
    sampled: Sequence[InspectedPart], schemas: Schemas, options: ReadOptions
) -> list[ColumnProfile]:
    """Profile each column. `schemas` is empty if the roles are in doubt."""
    places: dict[str, list[_Place]] = defaultdict(list)
    for part in sampled:
        for place, name in enumerate(part.names.all_names):
            places[name or f"c{place + 1}"].append(_Place(part, place))
    return [_profile(name, found, schemas, options) for name, found in places.items()]


def _profile(
    name: str, places: Sequence[_Place], schemas: Schemas, options: ReadOptions
) -> ColumnProfile:
    samples = [ColumnSample.of(*each) for each in places]
    aliases = (
        each.column
        for each in options.types
        if places[0].part.names.find(each.column) == places[0].place
    )
    kind = column_type(next(aliases, name), samples, options)
    roles: dict[str, None] = {}
    readings = []
    for (part, place), sample in zip(places, samples, strict=True):
        schema, cells = schemas.get(part.part.name), part.cells(place)
        uses = _uses(part, place, schema) if schema else []
        roles |= dict.fromkeys(use.role for use in uses)
        planned = schema.attributes.columns if schema and schema.attributes else ()
        if schema and uses and uses[0].type == ID_TYPE and place not in schema.choice.items:
            readings.append(_as_ids(cells, schema, sample.is_untyped, uses[0]))
        elif column := next((c for c in planned if place_of(c.name, part) == place), None):
            readings.append(_as_attribute(cells, column))
        else:
            readings.append(
                _as_attribute(cells, _if_it_were_used(sample, kind, part.period(place), options))
            )
    rows = max(sum(len(each.cells) for each in readings), 1)
    return ColumnProfile(
        name,
        ", ".join(roles) or (UNUSED if schemas else "in doubt"),
        next((each.type for each in readings if each.type != "unknown"), "unknown"),
        "; ".join(dict.fromkeys(filter(None, (each.notation for each in readings)))),
        _examples(readings),
        sum(int(each.is_null.sum()) for each in readings) / rows,
        sum(int(each.is_unreadable.sum()) for each in readings) / rows,
    )


def _if_it_were_used(
    sample: ColumnSample, kind: ColumnType, period: str, options: ReadOptions
) -> Attribute:
    words = {cell.lower() for cell in sample.cells}
    read_as = ValueType.BOOLEAN if words and words <= {"true", "false"} else kind.looks_like
    kind = kind._replace(read_as=ValueType.TIME if period else read_as)
    notation = notation_in(sample, kind, options).notation
    title = sample.title
    return Attribute(
        title, 0, title, kind, notation, sample.stored, sample.is_untyped, period=period
    )


def _uses(part: InspectedPart, place: int, schema: PartSchema) -> list[ColumnRead]:
    in_schema = schema.place_when_read(place, part.names)
    return [use for at, use in columns_of(schema) if at == in_schema]


def _as_ids(cells: pa.Array, schema: PartSchema, is_untyped: bool, use: ColumnRead) -> _Reading:
    ids, rows = flattened(cells, schema.separator)
    pairs, good = judge_ids(ids, ids, schema, is_untyped, rows, ReadLog())
    read, is_bad = pairs[::2], np.bincount(rows[~good], minlength=len(cells)) > 0
    is_null = np.array([shown_cell(cells, row) in NULL_TEXTS for row in range(len(cells))], bool)
    return _Reading(
        ID_TYPE,
        ", ".join(filter(None, ["text" if id_arrays.is_text(read) else "integers", use.notation])),
        cells,
        is_null,
        is_bad & ~is_null,
        lambda row: " | ".join(map(str, read.filter(rows[good] == row).to_pylist())),
    )


def _as_attribute(array: pa.Array, column: Attribute) -> _Reading:
    cells = Cells(column, array).decoded()
    nothing = np.zeros(len(array), bool)
    if not cells.has_plain_type:
        return _Reading(
            str(array.type), "", array, ~cells.present, nothing, partial(shown_cell, array)
        )
    kind = type_of(column)
    value_at: Callable[[int], str] = cells.text_at
    if kind is ValueType.TIME:
        value_at = partial(_time_at, cells.times)
    elif kind is not ValueType.TEXT and kind is not ValueType.NULL:
        numbers = cells.truths if kind is ValueType.BOOLEAN else cells.numbers
        value_at = partial(_truth_at if kind is ValueType.BOOLEAN else _number_at, numbers)
    is_unreadable = functools.reduce(np.logical_or, (flaw.rows for flaw in cells.flaws), nothing)
    return _Reading(
        TYPE_NAMES[kind], notation_of(column, kind), array, cells.is_null, is_unreadable, value_at
    )


def _time_at(read: times.Times, row: int) -> str:
    return times.formatted(int(read.seconds[row]))


def _number_at(read: Numbers, row: int) -> str:
    return str(read.cells[row].as_py())


def _truth_at(read: Numbers, row: int) -> str:
    return str(bool(read.values[row])).lower()


def _examples(readings: Sequence[_Reading]) -> list[Example]:
    """Return a few distinct cells, from as many parts as can be, and one that is unreadable."""
    examples: dict[str, str | None] = {}
    rows = [np.flatnonzero(~each.is_null & ~each.is_unreadable)[:50].tolist() for each in readings]
    for some in itertools.zip_longest(*rows):
        for reading, row in zip(readings, some, strict=True):
            if row is not None and len(examples) < _EXAMPLES:
                examples.setdefault(shown_cell(reading.cells, row), reading.value_at(row))
    for reading in [each for each in readings if each.is_unreadable.any()][:1]:
        examples[shown_cell(reading.cells, int(reading.is_unreadable.argmax()))] = None
    return [
        Example(printable(written, _LONGEST_EXAMPLE), read and printable(read, _LONGEST_EXAMPLE))
        for written, read in examples.items()
    ]
