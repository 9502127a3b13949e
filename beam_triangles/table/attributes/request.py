"""Parses and checks what a job's options ask of attributes, before any file is seen."""

from dataclasses import replace
from typing import TypeVar

from beam_triangles.errors import UsageError, printable
from beam_triangles.settings.reading import ReadOptions
from beam_triangles.table.values.time_formats import check_formats
from beam_triangles.table.where import condition as tree
from beam_triangles.table.where.condition import Condition

SomeOptions = TypeVar("SomeOptions", bound=ReadOptions)


class ParsedWhere(str):
    """Holds the text of a `--where`, and takes its parsed tree along to the workers."""

    condition: Condition


def with_parsed_conditions(options: SomeOptions) -> SomeOptions:
    """Return the options with their conditions parsed, or raise UsageError for a mistake."""
    check_formats(options.time_format)
    if not options.where:
        return options
    options = replace(options, where=tuple(_parsed(text, options) for text in options.where))
    condition = condition_of(options)
    may_read_times = any(
        isinstance(test, tree.CompareColumns) or any(value.time for value in tree.literals_in(test))
        for test in tree.tests_in(condition)
    )
    for name, value in (("time_format", options.time_format), ("timezone", options.timezone)):
        if value and not (options.reads_times or may_read_times or options.shows_every_column):
            shown = value if isinstance(value, str) else value[0]
            raise UsageError(
                f"--{name} '{printable(shown)}' has no times to read: compare a column with a "
                "date such as '2024-03-01' in --where, or add --every"
            )
    return replace(options, where_columns=tuple(tree.columns_in(condition)))


def condition_of(options: ReadOptions) -> Condition | None:
    parts = tuple(_parsed(text, options).condition for text in options.where)
    return tree.And(parts) if parts else None


def _parsed(text: str, options: ReadOptions) -> ParsedWhere:
    if isinstance(text, ParsedWhere):
        return text
    from beam_triangles.table.where import sql  # sqlglot takes long to import.

    parsed = ParsedWhere(text)
    parsed.condition = sql.parse(text, options.time_format, options.zone)
    return parsed
