"""Checks that all parts were read by one schema, even those that its sample left out."""

from collections import defaultdict
from collections.abc import Iterable

from beam_triangles.errors import InputError, printable
from beam_triangles.table.attributes.planning import needs_cells
from beam_triangles.table.schema import Attribute, PartSchema, Schemas
from beam_triangles.table.values.number_styles import Style
from beam_triangles.table.values.time_formats import patterns_among
from beam_triangles.table.where.condition import ValueType


def check_parts_agree(schemas: Schemas) -> None:
    filled = {name: s for name, s in schemas.items() if s.dialect.estimated_records}
    _check_places(filled)
    _check_names(filled)
    check_attributes_agree(schemas.items())


def check_attributes_agree(schemas: Iterable[tuple[str, PartSchema]]) -> None:
    """Refuse parts that differ in a type, or in a notation that some part's cells leave open."""
    by_name: dict[str, dict[Attribute, str]] = defaultdict(dict)
    for part, schema in schemas:
        for column in schema.attributes.columns if schema.attributes else ():
            by_name[column.name].setdefault(column, part)
    for parts in by_name.values():
        _check_types(parts)
        _check_notations({column: part for column, part in parts.items() if needs_cells(column)})


def _check_types(parts: dict[Attribute, str]) -> None:
    known = [column for column in parts if column.type.looks_like is not ValueType.NULL]
    for first, other in zip(known, known[1:], strict=False):
        if first.type.read_as is not other.type.read_as:
            raise InputError(
                f"{first.title} holds {first.type.looks_like.value} in {parts[first]}, and "
                f"{other.type.looks_like.value} in {parts[other]}: say what it is with --types"
            )


def _check_notations(parts: dict[Attribute, str]) -> None:
    for column in (column for column in parts if column.follows_others):
        for other in parts:
            is_time = column.type.read_as is ValueType.TIME
            if is_time and len(_orders(column) | _orders(other)) > 1:
                doubt = "the day or the month comes first", "--time_format"
            elif not is_time and _has_commas(column) != _has_commas(other):
                doubt = "a point or a comma is the decimal mark", "--types"
            else:
                continue
            raise InputError(
                f"{parts[column]} does not show whether {doubt[0]} in {column.title}, and "
                f"{parts[other]} differs from the rest: say which with {doubt[1]}"
            )


def _orders(column: Attribute) -> set[str]:
    starts = {
        pattern[:2] for pattern in patterns_among(column.notation.time_formats) if "%m" in pattern
    }
    return starts & {"%d", "%m"}


def _has_commas(column: Attribute) -> bool:
    return column.notation.style is Style.COMMA


def _check_names(schemas: Schemas) -> None:
    """Refuse two parts with the same names, of which different ones were taken for the nodes."""
    first: dict[frozenset[str], tuple[str, str]] = {}
    for name, schema in schemas.items():
        if (
            not schema.choice.is_given
            and all(schema.names)
            and max(schema.endpoints) < len(schema.names)
        ):
            ours = " -> ".join(schema.names[place] for place in schema.endpoints)
            other, theirs = first.setdefault(frozenset(schema.names), (name, ours))
            if ours != theirs:
                raise InputError(
                    f"{name} seems to have the nodes in {printable(ours)}, and {other} in "
                    f"{printable(theirs)}: say which with --columns"
                )


def _check_places(schemas: Schemas) -> None:
    """Refuse parts that were read unlike one whose header or rows show where the ids are."""

    def shape(schema: PartSchema) -> tuple[str, str, int]:
        return schema.dialect.format, schema.dialect.delimiter, schema.dialect.width

    shown = {
        shape(s): name for name, s in schemas.items() if s.choice.by_name or s.choice.by_values
    }
    for name, schema in schemas.items():
        other = shown.get(shape(schema), name)
        header, other_header = schema.dialect.header, schemas[other].dialect.header
        is_sure = schema.choice.by_name or (header and header != other_header)
        if not is_sure and schemas[other].endpoints != schema.endpoints:
            why = "has no header" if other_header and not header else "is read another way"
            source, target = schemas[other].endpoints
            raise InputError(
                f"{name} {why}, and {other} has the ids in columns "
                f"{source + 1},{target + 1}: say which hold them with --columns"
            )
