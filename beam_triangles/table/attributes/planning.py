"""Finds a job's attributes in one part, and refuses a part that contradicts their types."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from beam_triangles.errors import InputError, UsageError, printable
from beam_triangles.periods import Periods
from beam_triangles.settings.reading import ReadOptions
from beam_triangles.sources.headers.names import is_index
from beam_triangles.sources.log import ReadLog
from beam_triangles.sources.sample import Sample
from beam_triangles.table.attributes import request
from beam_triangles.table.attributes.column_types import ColumnSample, place_of
from beam_triangles.table.attributes.given_types import check_given_types
from beam_triangles.table.attributes.notations import fits_no_cell, notation_in
from beam_triangles.table.attributes.selection import select
from beam_triangles.table.attributes.time_warnings import time_warnings
from beam_triangles.table.inspected import InspectedPart
from beam_triangles.table.schema import Attribute, AttributePlan, ColumnType, PartSchema, Schema
from beam_triangles.table.values import number_styles, time_formats
from beam_triangles.table.values.number_styles import Style
from beam_triangles.table.values.time_formats import (
    is_day_or_month_first,
    patterns_among,
)
from beam_triangles.table.where.condition import ValueType

_MOST_UNUSED = 12  # A note names at most this many unused columns.
_FEWEST_TO_CONTRADICT = 2  # A single cell of another type is only a bad record.


def plan_attributes(
    schema: PartSchema, part: InspectedPart, whole: Schema, options: ReadOptions
) -> PartSchema:
    """Add `attributes` and `unused` to a part's schema whose endpoints are chosen."""
    columns: dict[str, Attribute] = {}
    doubts: list[str] = []
    for name in options.attribute_names:
        place = _place(name, part, options)
        column = _attribute(name, place, whole.types[name], schema, part)
        if needs_cells(column) and place < len(part.names.names):
            column = _with_notation(column, ColumnSample.of(part, place), options)
            column = _with_doubt_settled(column, part, place, doubts)
        columns[name] = column
    names = part.names.all_names
    plan = AttributePlan(
        tuple(columns.values()),
        request.condition_of(options),
        None if options.weight is None else columns[options.weight],
        tuple(columns[name] for name in options.group_by),
        Periods(options.every, options.zone) if options.every else None,
        _direction(whole.direction, schema, part),
        tuple(
            _attribute(names[place] or f"c{place + 1}", place, ColumnType(), schema, part)
            for place in schema.choice.items
        ),
        None if options.time is None else columns[options.time],
        None if options.key_column is None else columns[options.key_column],
    )
    if plan.places or options.attribute_flags:
        is_declared = part.typed and not part.typed.types_are_guessed
        declared = part.typed.schema.types if part.typed and is_declared else []
        check_given_types(plan.columns, declared, options)
        _check_types(plan, declared, part.part.name)
        schema = replace(
            schema,
            attributes=plan,
            description=", ".join([schema.description, *_described(plan)]),
            warnings=(*schema.warnings, *doubts, *time_warnings(plan, part, options)),
        )
    return replace(schema, unused=_unused(schema, part.names, options))


def _direction(name: str | None, schema: PartSchema, part: InspectedPart) -> Attribute | None:
    place = place_of(name, part) if name and not schema.choice.items else None
    if name is None or place is None or place in schema.endpoints:
        return None
    return _attribute(name, place, ColumnType(), schema, part)


def depends_on_cells(schema: PartSchema) -> bool:
    """Say whether another part with the same declared columns might be read in another way."""
    columns = schema.attributes.columns if schema.attributes else ()
    return any(needs_cells(column) for column in columns if column.place < schema.dialect.width)


def needs_cells(column: Attribute) -> bool:
    """Say whether a part's own cells can bear on how the column is read."""
    read_as = column.type.read_as
    if column.stored is ValueType.NUMBER:
        return read_as is ValueType.TIME and not column.period
    return column.stored is ValueType.TEXT and read_as is not ValueType.TEXT


def _attribute(
    name: str, place: int, kind: ColumnType, schema: PartSchema, part: InspectedPart
) -> Attribute:
    title = part.names.all_names[place] or (f"c{place + 1}" if name.isdigit() else name)
    return Attribute(
        name,
        schema.place_when_read(place, part.names),
        printable(title),
        kind._replace(has_null_words=False) if place in schema.endpoints else kind,
        kind.notation,
        part.stored(place),
        part.is_untyped(place),
        period=part.period(place),
    )


def _with_notation(column: Attribute, sample: ColumnSample, options: ReadOptions) -> Attribute:
    """Learn the part's notation, and refuse cells that --max_bad_records would all have to skip."""
    notation, follows_others = notation_in(sample, column.type, options)
    cells, kind, formats = sample.cells, column.type.read_as, notation.time_formats
    if kind is ValueType.TIME and cells and not patterns_among(formats):
        if all(map(is_day_or_month_first, cells)):
            raise InputError(
                f"{sample.part}: {column.title} has dates such as '{printable(cells[0])}', "
                f"{time_formats.why_no_time(cells[0], formats)}"
            )
    witness = dict(column.type.witnesses).get(column.type.looks_like, sample.part)
    if witness != sample.part and len(cells) >= _FEWEST_TO_CONTRADICT:
        if column.type.looks_like is not ValueType.TEXT and fits_no_cell(cells, kind, notation):
            raise InputError(
                f"{column.title} holds {column.type.looks_like.value} in {witness}, but cells such "
                f"as '{printable(cells[0], 60)}' in {sample.part}: mend that file, or leave it out"
            )
    return column._replace(notation=notation, follows_others=follows_others)


def _with_doubt_settled(
    column: Attribute, part: InspectedPart, place: int, doubts: list[str]
) -> Attribute:
    """Decide by the other columns if 1.234 is over a thousand, as it often is with semicolons."""
    is_open = column.follows_others and column.type.read_as is ValueType.NUMBER
    if not is_open or part.dialect.delimiter != ";" or column.notation.style is Style.COMMA:
        return column
    if any(number_styles.style_of(other or ()) is Style.COMMA for other in part.sample.columns):
        notation = column.notation._replace(style=Style.COMMA)
        return column._replace(notation=notation, follows_others=False)
    if example := next((cell for cell in part.values(place) if "." in cell), None):
        doubts.append(f"{example} in {column.title} is read with a decimal point, not as thousands")
    return column


def _place(name: str, part: InspectedPart, options: ReadOptions) -> int:
    flag = options.reserved_columns.get(name, "--where")
    sample, place = part.names, place_of(name, part)
    if place is None:
        raise UsageError(
            f"{sample.lack_of(name)}: in --where, 'text' goes in single quotes and a "
            '"column name" may go in double ones'
            if flag == "--where"
            else f"{sample.lack_of(name)}: {flag} takes names, or places counted from 1"
        )
    is_own = place < len(sample.names)
    if is_own and not name.isdigit() and sample.names.count(sample.all_names[place] or "\n") > 1:
        raise UsageError(
            f"{sample.part.name} has several columns named '{printable(name)}': give the place "
            f"of one, as in --weight {place + 1} or --where '\"{place + 1}\" > 0'"
        )
    return place


def _check_types(plan: AttributePlan, types: Sequence[pa.DataType], file: str) -> None:
    """Refuse a column whose type does not suit its use, by selecting from an empty batch."""
    if not types:
        return
    kinds = {place: types[place] if place < len(types) else pa.string() for place in plan.places}
    arrays = {place: pa.nulls(0, kind) for place, kind in kinds.items()}
    try:
        select(plan, arrays, np.empty(0, np.int64), ReadLog(), lambda _: b"")
    except UsageError as error:
        for column in plan.columns:
            for kind, other in column.type.witnesses:
                if other != file and kind is not column.stored is not ValueType.TEXT:
                    contrast = f"In {other}, {column.title} holds {kind.value}"
                    raise InputError(f"{file}: {error}. {contrast}") from None
        raise UsageError(f"{file}: {error}") from None


def _described(plan: AttributePlan) -> Iterator[str]:
    """Yield what was guessed about how the attributes are written."""
    for column in filter(needs_cells, plan.columns):
        patterns = patterns_among(column.notation.time_formats)
        if column.type.read_as is ValueType.TIME and patterns:
            yield f"{column.title} as {printable(' or '.join(patterns))}"
        elif column.notation.style is Style.COMMA:
            yield f"decimal commas in {column.title}"
    if plan.direction:
        yield f"{plan.direction.title} says which edges are undirected"


def _unused(schema: PartSchema, sample: Sample, options: ReadOptions) -> str:
    """Describe the columns that the job leaves out, and the flags that could use them."""
    aliases = {place: name for name, place in sample.aliases[::-1]}
    arrow = range(min(sample.endpoints) + 1, max(sample.endpoints)) if sample.endpoints else ()
    names = [
        name or aliases.get(place, f"c{place + 1}")
        for place, name in enumerate(sample.all_names)
        if schema.place_when_read(place, sample) not in schema.places
        if not (any(sample.names) and is_index(name))
        if place not in arrow  # The format has an arrow between its endpoints.
    ]
    if not names:
        return ""
    more = f" and {len(names) - _MOST_UNUSED:,} more" * (len(names) > _MOST_UNUSED)
    flags = ["--where", *(f"--{name}" for name in ("group_by", "weight") if options.takes(name))]
    return f"{printable(', '.join(names[:_MOST_UNUSED]))}{more} (see {', '.join(flags)})"
