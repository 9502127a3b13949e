"""Describes a table as a job would read it, from the same sample that gives its schema."""

import math
from typing import NamedTuple

from beam_triangles.engine.counters import Counters
from beam_triangles.errors import ColumnsInDoubt, UsageError, warning
from beam_triangles.sources.source import Source
from beam_triangles.table.column_profiles import ColumnProfile, profiles
from beam_triangles.table.pinning import pinning_flags
from beam_triangles.table.planner import Planner
from beam_triangles.table.reading.agreement import check_parts_agree
from beam_triangles.table.reading.findings import describe_schemas
from beam_triangles.table.reading.reader import list_parts
from beam_triangles.table.resolution import sampled_parts, schema_of


class Description(NamedTuple):
    parts: int
    sampled_parts: int
    columns: list[ColumnProfile]
    flags: list[str]  # With these, a job guesses nothing that its other flags leave open.
    choices: list[str]  # If the roles are in doubt, each of these flags would settle them.
    notes: list[str]


def describe(source: Source) -> Description:
    parts, known = list_parts(source, Counters())
    choices: list[str] = []
    with sampled_parts(source, parts, largest_archive=math.inf) as by_part:
        sampled = list(by_part.values())
        try:
            planner = Planner(source, schema_of(source, sampled, known))
            schemas = {each.part.name: planner.tasks(each)[0].schema for each in sampled}
            check_parts_agree(schemas)
            notes = describe_schemas(schemas)
            if any(each.choice.error_if_ids_overlap for each in schemas.values()):
                notes.append("its nodes are of two kinds, as the command `project` reads them")
        except ColumnsInDoubt as doubt:
            schemas, choices, notes = {}, list(doubt.choices), [warning(str(doubt))]
        columns = profiles(sampled, schemas, source.options)
        for given in source.options.types if sampled else ():
            if all(each.names.find(given.column) is None for each in sampled):
                raise UsageError(f"--types: {sampled[0].names.lack_of(given.column)}")
        flags = pinning_flags(sampled, schemas, source.options)
    return Description(len(parts), len(sampled), columns, flags, choices, notes)
