"""Says in the user's terms how a job reads each column that it uses."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from beam_triangles.errors import printable
from beam_triangles.table.schema import Attribute, PartSchema
from beam_triangles.table.values.number_styles import Style
from beam_triangles.table.where.condition import ValueType

ID_TYPE = "id"  # Whether ids are integers or text is known only once all are read.
TIME_ROLE = "time"
TYPE_NAMES = {
    ValueType.TEXT: "text",
    ValueType.NUMBER: "number",
    ValueType.TIME: "time",
    ValueType.BOOLEAN: "boolean",
    ValueType.NULL: "unknown",
}
_STYLES = {
    Style.POINT: "decimal point",
    Style.THOUSANDS: "decimal point, commas for thousands",
    Style.COMMA: "decimal comma",
    Style.WHOLE: "whole numbers",
}
_UNITS = {
    "s": "seconds since 1970",
    **{unit: f"{unit} since 1970" for unit in ("ms", "us", "ns")},
    "excel": "spreadsheet days",
    "julian": "Julian days",
}


class ColumnRead(NamedTuple):
    name: str
    role: str
    type: str
    notation: str = ""


def columns_read(schemas: Iterable[PartSchema]) -> list[ColumnRead]:
    """Return each column once for each of its roles, with all the notations that its parts have."""
    notations: dict[ColumnRead, dict[str, None]] = defaultdict(dict)
    alike = {(schema.names, schema.choice, schema.attributes): schema for schema in schemas}
    for schema in alike.values():
        for _, column in columns_of(schema):
            notations[column._replace(notation="")].setdefault(column.notation)
    return [c._replace(notation="; ".join(filter(None, found))) for c, found in notations.items()]


def note_on(columns: Iterable[ColumnRead]) -> list[str]:
    """Return a line about the attributes, if there are any. Each part's own names its endpoints."""
    told: dict[str, None] = {}
    for name, _, kind, notation in (each for each in columns if each.type != ID_TYPE):
        told.setdefault(f"{name} as {kind}" + f" ({notation})" * bool(notation))
    return [f"columns read: {printable(', '.join(told), 1000)}"] * bool(told)


def columns_of(schema: PartSchema) -> Iterator[tuple[int, ColumnRead]]:
    """Yield the columns that one part's reader uses, each with its place."""
    roles = ("node", "item") if schema.is_two_mode or schema.choice.items else ("source", "target")
    if schema.has_items_first:
        roles = roles[::-1]
    separated = f"several, split at {schema.separator!r}" * bool(schema.separator)
    for role, place in zip(
        roles[: 1 if schema.choice.items else 2], schema.endpoints, strict=False
    ):
        yield place, ColumnRead(_name(schema, place), role, ID_TYPE, separated)
    if (plan := schema.attributes) is None:
        return
    for column in plan.items:
        yield column.place, ColumnRead(column.title, roles[1], ID_TYPE, "0 or 1")
    uses = [("condition", column) for column in plan.tested]
    uses += [("group", column) for column in plan.groups]
    single = {
        "weight": plan.weight,
        "direction": plan.direction,
        TIME_ROLE: plan.time,
        "key": plan.key,
    }
    uses += [(role, column) for role, column in single.items() if column]
    for role, column in uses:
        kind = type_of(column)
        if role == TIME_ROLE:
            kind = ValueType.NUMBER if column.has_bare_numbers else ValueType.TIME
        yield (
            column.place,
            ColumnRead(column.title, role, TYPE_NAMES[kind], notation_of(column, kind)),
        )


def type_of(column: Attribute) -> ValueType:
    """Return what the job reads a column as. Cells that it takes as they are keep their type."""
    if column.type.read_as not in (ValueType.TEXT, ValueType.NULL):
        return column.type.read_as
    if column.type.looks_like is ValueType.NULL:
        return ValueType.NULL
    return column.type.looks_like if column.stored is ValueType.NULL else column.stored


def notation_of(column: Attribute, kind: ValueType) -> str:
    style, formats, zone = column.notation
    if kind is ValueType.NUMBER and column.stored is ValueType.TEXT:
        return _STYLES[style]
    if kind is not ValueType.TIME:
        return ""
    written = " or ".join(_UNITS.get(each, each) for each in formats)
    if column.period or column.stored is ValueType.TIME:
        written = f"periods of {column.period}" if column.period else "typed"
    return f"{written}, in {zone or 'UTC'}"


def _name(schema: PartSchema, place: int) -> str:
    return (
        schema.names[place]
        if place < len(schema.names) and schema.names[place]
        else f"c{place + 1}"
    )
