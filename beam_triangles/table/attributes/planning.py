"""Finds the named columns in one file, and learns from a sample how their cells are written."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from beam_triangles.errors import InputError, UsageError, printable
from beam_triangles.settings.reading import ReadOptions
from beam_triangles.sources.encodings import period_frequency
from beam_triangles.sources.headers.names import is_index
from beam_triangles.sources.log import ReadLog
from beam_triangles.sources.part import Partitions
from beam_triangles.sources.sample import Sample
from beam_triangles.table.attributes import bare_times, request
from beam_triangles.table.attributes.given_types import check_given_types, with_given_type
from beam_triangles.table.attributes.selection import select
from beam_triangles.table.schema import Attribute, AttributePlan, IdRule, PartSchema
from beam_triangles.table.values import NULL_TEXTS, NULL_WORDS, number_styles, time_formats, times
from beam_triangles.table.values.number_styles import Style
from beam_triangles.table.values.time_formats import (
    is_a_date,
    is_day_or_month_first,
    patterns_among,
)
from beam_triangles.table.where import condition as tree
from beam_triangles.table.where.condition import ValueType

_MOST_UNUSED = 12  # A note names at most this many unused columns.


def plan_attributes(
    schema: PartSchema, sample: Sample, options: ReadOptions, fields: Sequence[pa.Field]
) -> PartSchema:
    """Add `attributes` and `unused` to a schema whose endpoints are chosen.

    If the part declares the `fields` of its own columns, a misuse of one is refused at once.
    """
    if options.attribute_flags:
        columns = {name: _column(name, schema, sample, options) for name in options.attribute_names}
        types = [field.type for field in fields]
        for name, column in columns.items():
            if column.place < len(fields):
                columns[name] = column._replace(period=period_frequency(fields[column.place]))
        check_given_types(columns.values(), types, options)
        if schema.dialect.formats_numbers:
            guessed = {name: c for name, c in columns.items() if not c.has_given_type}
            columns |= {name: c._replace(style=Style.POINT) for name, c in guessed.items()}
        elif schema.dialect.delimiter == ";":
            schema, columns = _with_doubts_settled(schema, columns, sample)
        plan = AttributePlan(
            tuple(columns.values()),
            request.condition_of(options),
            None if options.weight is None else columns[options.weight],
            None if options.group_by is None else columns[options.group_by],
            options.every,
        )
        _check_types(plan, types, sample.part.name)
        timed = _columns_of_times(plan)
        _check_dates(timed, sample)
        for column in filter(bare_times.guesses_seconds, () if options.time_format else timed):
            limits = [value.time for value in _literals_of(column.name, options) if value.time]
            bare_times.check_against(limits, column.title, _sampled(sample, column.place))
        schema = replace(
            schema,
            attributes=plan,
            description=", ".join([schema.description, *_described(plan, timed)]),
            warnings=(*schema.warnings, *_idle_time_format(timed, sample, types, options)),
        )
    return replace(schema, unused=_unused(schema, sample, options))


def partition_column(name: str, partitions: Partitions, options: ReadOptions) -> Attribute | None:
    """Return the partition of that name, if any. As in Hive, it hides a file's own column."""
    keys = [key for key, _ in partitions]
    alike = [key for key in keys if key.lower() == name.lower()]
    if not alike or name.isdigit():
        return None
    place = keys.index(name if name in keys else alike[0])
    column = Attribute(name, place, printable(keys[place]), is_untyped=True)
    return _learned(column, _with_values([partitions[place][1] or ""]), options)


def _column(name: str, schema: PartSchema, sample: Sample, options: ReadOptions) -> Attribute:
    own = len(sample.names)
    if column := partition_column(name, sample.part.partitions, options):
        return column._replace(place=schema.dialect.width + column.place)
    place = _place(name, sample, options)
    title = sample.all_names[place] or (f"c{place + 1}" if name.isdigit() else name)
    is_untyped = schema.dialect.is_untyped or place >= own
    column = Attribute(
        name, place + (schema.dialect.width - own) * (place >= own), printable(title), is_untyped
    )
    cells = _sampled(sample, place)
    column = _learned(column, cells, options)
    if place not in schema.endpoints:
        return column
    if not cells and not column.has_given_type:  # A table of two columns is not sampled.
        are_numbers = schema.ids in (IdRule.NUMBERS, IdRule.INTEGER)
        column = column._replace(looks_like=ValueType.NUMBER if are_numbers else ValueType.TEXT)
    return column._replace(has_null_words=False)


def _place(name: str, sample: Sample, options: ReadOptions) -> int:
    flag = {options.weight: "--weight", options.group_by: "--group_by"}.get(name, "--where")
    place = sample.find(name)
    if place is None:
        raise UsageError(
            f"{sample.lack_of(name)}: in --where, 'text' goes in single quotes and a "
            '"column name" may go in double ones'
            if flag == "--where"
            else f"{sample.lack_of(name)}: {flag} takes names, or places counted from 1"
        )
    if not name.isdigit() and sample.names.count(sample.all_names[place] or "\n") > 1:
        raise UsageError(
            f"{sample.part.name} has several columns named '{printable(name)}': give the place "
            f"of one, as in --weight {place + 1} or --where '\"{place + 1}\" > 0'"
        )
    return place


def _sampled(sample: Sample, place: int) -> list[str]:
    """Return the column's sampled cells, apart from those that may be null."""
    keys: list[list[str]] = [[value or ""] for _, value in sample.part.partitions]
    columns = [*sample.columns, *keys]
    cells = columns[place] if place < len(columns) else None
    return _with_values(cells or ())


def _with_values(cells: Sequence[str]) -> list[str]:
    return [c for c in cells if c not in NULL_TEXTS and c.strip().lower() not in NULL_WORDS]


def _learned(column: Attribute, cells: Sequence[str], options: ReadOptions) -> Attribute:
    style = number_styles.style_of(cells)
    formats = time_formats.formats_of(column.title, cells, options.time_format)
    looks_like = _looks_like(cells, formats) if column.is_untyped else ValueType.TEXT
    has_null_words = looks_like in (ValueType.NUMBER, ValueType.TIME)
    column = column._replace(
        looks_like=looks_like,
        has_null_words=has_null_words or _is_a_measure(column.name, options),
        style=style,
        time_formats=formats,
    )
    return with_given_type(column, options)


def _looks_like(cells: Sequence[str], formats: Sequence[str]) -> ValueType:
    if not cells:
        return ValueType.NULL
    some = cells[:: -(-len(cells) // 200)]
    by_pattern = sum(times.read_time(cell.strip(), formats) is not None for cell in some[:20])
    dates = sum(is_a_date(cell) or is_day_or_month_first(cell) for cell in some)
    if 2 * dates > len(some) or 2 * by_pattern > len(some[:20]):
        return ValueType.TIME
    bare = number_styles.without_decoration(some)
    are_numbers = 2 * sum(map(number_styles.is_a_number_in_some_style, bare)) > len(some)
    are_codes = any(re.fullmatch(r"0\d+", cell) for cell in cells)
    return ValueType.NUMBER if are_numbers and not are_codes else ValueType.TEXT


def _is_a_measure(name: str, options: ReadOptions) -> bool:
    """Say whether the job reads this column as numbers or times, whatever the sample holds."""
    if name == options.weight or (options.every and name == options.group_by):
        return True
    return any(v.kind in (ValueType.NUMBER, ValueType.TIME) for v in _literals_of(name, options))


def _literals_of(name: str, options: ReadOptions) -> Iterator[tree.Literal]:
    """Yield the values with which the condition compares this column."""
    for test in tree.tests_in(request.condition_of(options)):
        if test.column == name:
            yield from tree.literals_in(test)


def _with_doubts_settled(
    schema: PartSchema, columns: dict[str, Attribute], sample: Sample
) -> tuple[PartSchema, dict[str, Attribute]]:
    """Decide by the other columns if 1.234 is over a thousand, as it often is with semicolons."""
    for name, column in columns.items():
        cells = _sampled(sample, column.place)
        if column.has_given_type or not number_styles.is_in_doubt(cells):
            continue
        if any(number_styles.style_of(other or ()) is Style.COMMA for other in sample.columns):
            columns = {**columns, name: column._replace(style=Style.COMMA)}
        elif example := next((cell for cell in cells if "." in cell), None):
            doubt = f"{example} in {column.title} is read with a decimal point, not as thousands"
            schema = replace(schema, warnings=(*schema.warnings, doubt))
    return schema, columns


def _check_types(plan: AttributePlan, types: Sequence[pa.DataType], file: str) -> None:
    """Refuse a column whose type does not suit its use, by selecting from an empty batch."""
    if types:
        kinds = {p: types[p] if p < len(types) else pa.string() for p in plan.places}
        arrays = {place: pa.nulls(0, kind) for place, kind in kinds.items()}
        try:
            select(plan, arrays, np.empty(0, np.int64), ReadLog(), lambda _: b"")
        except UsageError as error:
            raise UsageError(f"{file}: {error}") from None


def _columns_of_times(plan: AttributePlan) -> list[Attribute]:
    """Return the columns that are sure to be read as times."""
    names = {
        test.column
        for test in tree.tests_in(plan.condition)
        if any(value.kind is ValueType.TIME for value in tree.literals_in(test))
    }
    cut = plan.group if plan.every else None
    return [column for column in plan.columns if column.name in names or column is cut]


def _check_dates(timed: Sequence[Attribute], sample: Sample) -> None:
    """Refuse ambiguous dates now, or --max_bad_records could skip every record as bad."""
    for column in timed:
        cells = _sampled(sample, column.place)
        formats = column.time_formats
        if cells and not patterns_among(formats) and all(map(is_day_or_month_first, cells)):
            raise InputError(
                f"{sample.part.name}: {column.title} has dates such as '{printable(cells[0])}', "
                f"{time_formats.why_no_time(cells[0], formats)}"
            )


def _described(plan: AttributePlan, timed: Sequence[Attribute]) -> Iterator[str]:
    """Yield what was guessed about how the attributes are written."""
    is_plain_group = plan.group if not plan.every and not plan.condition else None
    for column in plan.columns:
        if column.style is Style.COMMA and column is not is_plain_group:
            yield f"decimal commas in {column.title}"
        if column in timed and (patterns := patterns_among(column.time_formats)):
            yield f"{column.title} as {printable(' or '.join(patterns))}"


def _idle_time_format(
    timed: Sequence[Attribute], sample: Sample, types: Sequence[pa.DataType], options: ReadOptions
) -> Iterator[str]:
    def needs_none(column: Attribute) -> bool:
        if column.place < len(types) and times.is_temporal(types[column.place]):
            return True
        cells = _sampled(sample, column.place)
        is_iso = bool(cells) and all(map(is_a_date, cells))
        return is_iso and not patterns_among(column.time_formats)

    if options.time_format and timed and all(map(needs_none, timed)):
        yield f"--time_format has no effect, as {timed[0].title} is typed or in ISO 8601"


def _unused(schema: PartSchema, sample: Sample, options: ReadOptions) -> str:
    """Describe the columns that the job leaves out, and the flags that could use them."""
    own, aliases = len(sample.names), {place: name for name, place in sample.aliases[::-1]}
    arrow = range(min(sample.endpoints) + 1, max(sample.endpoints)) if sample.endpoints else ()
    names = [
        name or aliases.get(place, f"c{place + 1}")
        for place, name in enumerate(sample.all_names)
        if place + (schema.dialect.width - own) * (place >= own) not in schema.places
        if not (any(sample.names) and is_index(name))
        if place not in arrow  # The format has an arrow between its endpoints.
    ]
    if not names:
        return ""
    more = f" and {len(names) - _MOST_UNUSED:,} more" * (len(names) > _MOST_UNUSED)
    flags = ["--where", *(f"--{name}" for name in ("group_by", "weight") if options.takes(name))]
    return f"{printable(', '.join(names[:_MOST_UNUSED]))}{more} (see {', '.join(flags)})"
