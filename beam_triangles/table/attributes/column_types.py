"""Decides the type of each attribute once for a job, from all of its sampled parts."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from beam_triangles.errors import printable
from beam_triangles.settings.reading import ReadOptions
from beam_triangles.sources.part import Part, Partitions
from beam_triangles.sources.sample import evenly_spaced
from beam_triangles.table.attributes import bare_times
from beam_triangles.table.attributes.given_types import with_given_type
from beam_triangles.table.attributes.request import condition_of
from beam_triangles.table.inspected import InspectedPart, partition_field, stored_as
from beam_triangles.table.schema import ColumnType, Notation
from beam_triangles.table.values import number_styles, time_formats, times, with_values
from beam_triangles.table.values.number_styles import PLAIN_NUMBER, Style
from beam_triangles.table.values.time_formats import is_a_date, is_day_or_month_first
from beam_triangles.table.where import condition as tree
from beam_triangles.table.where.condition import ValueType

_MOST_CELLS = 6000  # So many cells of a column are weighed, from all the parts together.
_MEASURES = (ValueType.TIME, ValueType.NUMBER)


class ColumnSample(NamedTuple):
    """Holds what one part shows of a column."""

    part: str
    title: str
    cells: Sequence[str]  # None of them is null.
    stored: ValueType = ValueType.TEXT
    is_untyped: bool = True
    delimiter: str = ""
    has_own_marks: bool = True  # People wrote its numbers, and not our own reader.

    @classmethod
    def of(cls, part: InspectedPart, place: int) -> "ColumnSample":
        stored, dialect = part.stored(place), part.dialect
        return cls(
            part.part.name,
            part.names.all_names[place],
            [] if part.period(place) else part.values(place),
            stored,
            part.is_untyped(place),
            dialect.delimiter,
            has_own_marks=stored is ValueType.TEXT and not dialect.formats_numbers,
        )


def partition_place(name: str, partitions: Partitions) -> int | None:
    """Find the partition of that name, if any. As in Hive, it hides a file's own column."""
    keys = [key for key, _ in partitions]
    alike = [key for key in keys if key.lower() == name.lower()]
    return None if not alike or name.isdigit() else keys.index(name if name in keys else alike[0])


def partition_types(parts: Sequence[Part], options: ReadOptions) -> dict[str, ColumnType]:
    """Return the types of the attributes that are partitions, from every value that is listed."""
    types, distinct = {}, {part.partitions: part for part in reversed(parts)}
    for name in options.attribute_names:
        places = ((part, partition_place(name, part.partitions)) for part in distinct.values())
        found = {part.partitions[at]: (part, at) for part, at in places if at is not None}
        if found:
            cells = with_values([value or "" for _, value in found])
            (title, _), (first, place) = found.popitem()
            field = partition_field(first, place)
            sample = ColumnSample(first.name, title, cells, stored_as(field), field is None)
            types[name] = column_type(name, [sample], options)
    return types


def resolve_types(
    sampled: Sequence[InspectedPart], options: ReadOptions, known: Mapping[str, ColumnType]
) -> dict[str, ColumnType]:
    """Add the types that are not known yet. A part that lacks a column is refused later."""
    types = dict(known)
    for name in options.attribute_names:
        places = ((part, place_of(name, part)) for part in sampled)
        samples = [ColumnSample.of(part, place) for part, place in places if place is not None]
        if samples and (name not in types or types[name].looks_like is ValueType.NULL):
            types[name] = column_type(name, samples, options)
    return types


def place_of(name: str, part: InspectedPart) -> int | None:
    """Return an attribute's place among a part's own columns and then its partitions."""
    names = part.names
    place = partition_place(name, names.part.partitions)
    return names.find(name) if place is None else len(names.names) + place


def column_type(name: str, samples: Sequence[ColumnSample], options: ReadOptions) -> ColumnType:
    title, cells = samples[0].title or name, _pooled(samples)
    style = number_styles.style_of(_pooled([each for each in samples if each.has_own_marks]))
    formats = time_formats.formats_of(title, cells, options.time_format)
    shown = [(_shown_type(each, formats), each) for each in samples]
    declared = [kind for kind, each in shown if not each.is_untyped and kind is not ValueType.NULL]
    looks_like = _looks_like(cells, formats)
    if declared:  # Numbers can be a notation of times or of booleans, and text one of any type.
        order = (ValueType.TIME, ValueType.BOOLEAN, ValueType.NUMBER, ValueType.TEXT)
        looks_like = min(declared, key=order.index)
    witnesses = {kind: each.part for kind, each in reversed(shown) if kind is not ValueType.NULL}
    in_csv = [each for each in samples if each.delimiter == ","]
    found = ColumnType(
        looks_like,
        notation=Notation(style, formats, options.zone),
        has_commas_in_csv=number_styles.style_of(_pooled(in_csv)) is Style.COMMA,
        witnesses=tuple(witnesses.items()),
    )
    found = with_given_type(found, (name, title), options)
    found = found._replace(has_bare_numbers=_has_bare_numbers(found, cells))
    read_as = _read_as(name, found, options)
    if not options.time_format and formats == time_formats.USUAL_FORMATS:
        limits = [value.time for value in _literals_of(name, options) if value.time]
        bare_times.check_against(limits, printable(title), cells)
    return found._replace(
        read_as=read_as, has_null_words=found.looks_like in _MEASURES or read_as in _MEASURES
    )


def _pooled(samples: Sequence[ColumnSample]) -> list[str]:
    cells = [cell for each in samples for cell in each.cells]
    return evenly_spaced(cells, _MOST_CELLS)


def _shown_type(sample: ColumnSample, formats: Sequence[str]) -> ValueType:
    """Return the type in one part. Typed text is text, unless it would then sort senselessly."""
    if sample.stored not in (ValueType.TEXT, ValueType.NULL):
        return sample.stored
    looks_like = _looks_like(sample.cells, formats)
    if sample.is_untyped or looks_like not in _MEASURES:
        return looks_like
    if looks_like is ValueType.TIME:
        return looks_like if time_formats.patterns_among(formats) else ValueType.TEXT
    others = [cell for cell in sample.cells if not re.fullmatch(PLAIN_NUMBER, cell)]
    bare = number_styles.without_decoration(others)
    return looks_like if any(map(number_styles.is_a_number_in_some_style, bare)) else ValueType.TEXT


def _looks_like(cells: Sequence[str], formats: Sequence[str]) -> ValueType:
    if not cells:
        return ValueType.NULL
    some = evenly_spaced(cells, 200)
    by_pattern = sum(times.read_time(cell.strip(), formats) is not None for cell in some[:20])
    dates = sum(is_a_date(cell) or is_day_or_month_first(cell) for cell in some)
    if 2 * dates > len(some) or 2 * by_pattern > len(some[:20]):
        return ValueType.TIME
    bare = number_styles.without_decoration(some)
    are_numbers = 2 * sum(map(number_styles.is_a_number_in_some_style, bare)) > len(some)
    are_codes = any(re.fullmatch(r"0\d+", cell) for cell in cells)
    return ValueType.NUMBER if are_numbers and not are_codes else ValueType.TEXT


def _has_bare_numbers(column: ColumnType, cells: Sequence[str]) -> bool:
    if column.is_given:
        return column.looks_like is ValueType.NUMBER
    some, formats = evenly_spaced(cells, 20), column.notation.time_formats
    has_unit = formats != time_formats.USUAL_FORMATS and formats[-1] in time_formats.UNITS
    if has_unit or any(times.read_time(cell.strip(), formats) for cell in some):
        return False
    are_numbers = 2 * sum(bool(re.fullmatch(PLAIN_NUMBER, cell)) for cell in some) > len(some)
    return column.looks_like is ValueType.NUMBER or (
        column.looks_like is ValueType.TEXT and are_numbers
    )


def _read_as(name: str, column: ColumnType, options: ReadOptions) -> ValueType:
    """Return what the job's flags make of a column: times, numbers, booleans, or just its cells."""
    looks_like, kinds = column.looks_like, {ValueType.NUMBER} if name == options.weight else set()
    if name == options.time:
        kinds.add(ValueType.NUMBER if column.has_bare_numbers else ValueType.TIME)
    if name == options.period_column:
        kinds.add(ValueType.NUMBER if options.has_bare_periods else ValueType.TIME)
    for test in tree.tests_in(condition_of(options)):
        if name not in tree.columns_in(test):
            continue
        is_order = isinstance(test, tree.Compare) and test.operator not in ("=", "<>")
        if is_order or isinstance(test, tree.CompareColumns):
            kinds.add(looks_like)
        for value in tree.literals_in(test):
            is_a_time = value.time and (is_order or looks_like is ValueType.TIME)
            kinds.add(
                ValueType.TIME if is_a_time and looks_like is not ValueType.TEXT else value.kind
            )
    return next((k for k in (*_MEASURES, ValueType.BOOLEAN) if k in kinds), ValueType.TEXT)


def _literals_of(name: str, options: ReadOptions) -> Iterator[tree.Literal]:
    """Yield the values with which the condition compares this column."""
    for test in tree.tests_in(condition_of(options)):
        if test.column == name:
            yield from tree.literals_in(test)
