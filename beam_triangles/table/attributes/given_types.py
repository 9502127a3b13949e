"""Applies `--types`, which overrides what a sample suggests about a column."""

from collections.abc import Iterable, Sequence

import pyarrow as pa

from beam_triangles import id_arrays
from beam_triangles.errors import UsageError, printable
from beam_triangles.settings.reading import ReadOptions
from beam_triangles.settings.values import GivenType
from beam_triangles.table.schema import Attribute
from beam_triangles.table.values import numbers, times
from beam_triangles.table.values.number_styles import Style
from beam_triangles.table.where.condition import ValueType

_TYPES = {
    "text": ValueType.TEXT,
    "number": ValueType.NUMBER,
    "number_comma": ValueType.NUMBER,
    "time": ValueType.TIME,
    "boolean": ValueType.BOOLEAN,
}
_STYLES = {"number": Style.THOUSANDS, "number_comma": Style.COMMA}


def with_given_type(column: Attribute, options: ReadOptions) -> Attribute:
    given = {each.type for each in options.types if _names(each, column)}
    if not given:
        return column
    if len(given) > 1:
        raise UsageError(f"--types gives {column.title} several types: {', '.join(sorted(given))}")
    (name,) = given
    return column._replace(
        looks_like=_TYPES[name],
        has_given_type=True,
        has_null_words=name != "text",
        style=_STYLES.get(name, column.style),
    )


def check_given_types(
    columns: Iterable[Attribute], stored: Sequence[pa.DataType], options: ReadOptions
) -> None:
    """Refuse a type for a column that the job does not read, or that is stored as another."""
    for each in options.types:
        flag = f"--types {printable(each.column)}={each.type}"
        if not (named := [column for column in columns if _names(each, column)]):
            raise UsageError(f"{flag} names no column of --where, --group_by or --weight")
        for kind in (stored[column.place] for column in named if column.place < len(stored)):
            if each.type not in _types_of(kind):
                raise UsageError(f"{flag} cannot apply, as that column is stored as {kind}")


def _names(given: GivenType, column: Attribute) -> bool:
    return given.column.lower() in (column.name.lower(), column.title.lower())


def _types_of(stored: pa.DataType) -> Sequence[str]:
    if id_arrays.holds_text(stored) or pa.types.is_null(stored):
        return list(_TYPES)
    stored = stored.value_type if pa.types.is_dictionary(stored) else stored
    if numbers.is_numeric(stored):
        return ["number", "time", "boolean"]
    return ["time"] if times.is_temporal(stored) else ["boolean"] * pa.types.is_boolean(stored)
