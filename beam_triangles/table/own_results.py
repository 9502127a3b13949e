"""Reads a shard of one of our own results as what it is: edges that have lost their directions."""

from dataclasses import replace

from beam_triangles.commands import DECLARATIONS
from beam_triangles.commands.declaration import ID
from beam_triangles.errors import InputError
from beam_triangles.settings.reading import ReadOptions
from beam_triangles.sources.part import Part
from beam_triangles.table.schema import IdRule, PartSchema


def as_a_result(schema: PartSchema, part: Part, options: ReadOptions) -> PartSchema:
    if part.origin is None:
        return schema
    command = DECLARATIONS[part.origin.command]
    ids = [name for name, kind in command.columns.items() if kind == ID]
    if not part.origin.is_certain and not (ids and set(command.columns) <= set(schema.names)):
        return schema
    if len(ids) != 2 and not options.columns:
        raise InputError(
            f"{part.name} is a result of {command.name}, whose rows are no edges: give the input "
            "that it came from, or name two of its columns with --columns"
        )
    lost = (
        f"a result of {command.name} has lost the directions of the input that it came from, "
        "so each of its edges is read as one arc from its first column to its second"
    )
    as_written = IdRule.NAMES if schema.ids is IdRule.NUMBERS else schema.ids  # '2.0' is not 2.
    return replace(schema, ids=as_written, warning_if_directed=lost)
