"""Applies `--types`, which overrides what a sample suggests about a column."""

from collections.abc import Iterable, Sequence

import pyarrow as pa

from beam_triangles.errors import UsageError, printable
from beam_triangles.settings.reading import ReadOptions
from beam_triangles.settings.values import GivenType
from beam_triangles.sources import id_types
from beam_triangles.table.schema import Attribute, ColumnType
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


def with_given_type(column: ColumnType, names: Sequence[str], options: ReadOptions) -> ColumnType:
    """Apply any type that is given to a column under one of its `names`."""
    given = {each.type for each in options.types if _is_among(each, names)}
    if not given:
        return column
    if len(given) > 1:
        types = ", ".join(sorted(given))
        raise UsageError(f"--types gives {printable(names[-1])} several types: {types}")
    (name,) = given
    notation = column.notation._replace(style=_STYLES.get(name, column.notation.style))
    return column._replace(looks_like=_TYPES[name], is_given=True, notation=notation)


def check_given_types(
    columns: Iterable[Attribute], stored: Sequence[pa.DataType], options: ReadOptions
) -> None:
    """Refuse a type for a column that the job does not read, or that is stored as another."""
    for each in options.types:
        flag = f"--types {printable(each.column)}={each.type}"
        named = [column for column in columns if _is_among(each, (column.name, column.title))]
        if not named and not options.shows_every_column:
            raise UsageError(
                f"{flag} names no column of --where, --group_by or another such flag "
                "(for the nodes, see --ids)"
            )
        for kind in (stored[column.place] for column in named if column.place < len(stored)):
            if each.type not in _types_of(kind):
                raise UsageError(f"{flag} cannot apply, as that column is stored as {kind}")


def _is_among(given: GivenType, names: Sequence[str]) -> bool:
    return given.column.lower() in map(str.lower, names)


def _types_of(stored: pa.DataType) -> Sequence[str]:
    if id_types.holds_text(stored) or pa.types.is_null(stored):
        return list(_TYPES)
    stored = stored.value_type if pa.types.is_dictionary(stored) else stored
    if numbers.is_numeric(stored):
        return ["number", "time", "boolean"]
    return ["time"] if times.is_temporal(stored) else ["boolean"] * pa.types.is_boolean(stored)
