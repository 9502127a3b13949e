"""Formats with typed columns. Each yields Arrow batches; the rules for columns and ids are here."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa

from beam_triangles.errors import InputError, printable
from beam_triangles.kernels.compiler import Array
from beam_triangles.settings.reading import ReadOptions
from beam_triangles.sources.dialect import Dialect, IdRule, Inspection, ReadLog, Split
from beam_triangles.sources.part import Part
from beam_triangles.sources.sample import SAMPLE_ROWS, Sample
from beam_triangles.table.attributes.planning import plan_attributes
from beam_triangles.table.attributes.selection import in_every_row, select, take
from beam_triangles.table.columns.choice import Choice, needs_rows
from beam_triangles.table.edges import EdgeBatch
from beam_triangles.table.values.typed_ids import (
    as_text,
    good_ids,
    holds_ids,
    holds_text,
    judge_ids,
    shown_cell,
)

BATCH_ROWS = 1 << 17
_MOST_SPLITS = 256  # of a file

Rows: TypeAlias = pa.Table | pa.RecordBatch


def inspect_table(
    part: Part,
    options: ReadOptions,
    dialect: Dialect,
    schema: pa.Schema,
    sample_of: Callable[[list[str]], Iterable[Any]],
    cut: Callable[[Dialect], list[Split]],
    types_are_guessed: bool = False,
) -> Inspection:
    """`sample_of` gives some rows of the named columns, as an array each. `cut` makes the splits.

    `dialect` has the format, its title as the description, and what is known of the records.
    """
    names = schema.names
    usable = [f.name for f in schema if holds_ids(f.type) and names.count(f.name) == 1]
    cells: dict[str, list[str]] = {name: [] for name in usable}
    if usable and needs_rows([*names, *(key for key, _ in part.partitions)]):
        cells |= zip(usable, (as_text(thinned(c)) for c in sample_of(usable)), strict=False)
    sample = Sample(part, tuple(names), [cells.get(name) for name in names])

    def plan(choice: Choice) -> list[Split]:
        if max(choice.columns) >= len(sample.all_names):
            raise InputError(f"{part.name} has too few columns: {printable(', '.join(names))}")
        for field in (schema.field(place) for place in choice.columns if place < len(names)):
            if field.name not in usable:
                raise InputError(
                    f"{part.name}: column '{printable(field.name)}' "
                    f"({printable(str(field.type))}) cannot hold ids: choose two columns of "
                    "integers or text with --columns"
                )
        described = [*part.packing, dialect.description, choice.describe(sample.all_names)]
        first = choice.columns[0]
        is_typed = first < len(names) and not dialect.untyped and options.ids == "auto"
        chosen = replace(
            dialect,
            description=", ".join(described),
            ids=dialect.ids.unless(options.ids),
            choice=choice,
            header=tuple(names),
            width=len(names),
            has_text_sources=is_typed and holds_text(schema.field(first).type),
        )
        types = () if types_are_guessed else schema.types
        chosen = plan_attributes(chosen, sample, options, types)
        for name in (name for name in wanted_names(chosen) if names.count(name) > 1):
            raise InputError(f"{part.name} has several columns named '{printable(name)}'")
        return cut(chosen)

    return Inspection(sample, plan)


def table_dialect(name: str, title: str, rows: int | None, **more: Any) -> Dialect:
    known = {"declared_records": rows, "estimated_records": rows or 0}
    return Dialect(name, title, **{"unit": "row", "ids": IdRule.NAMES, **known, **more})


def by_groups(part: Part, groups: int) -> Callable[[Dialect], list[Split]]:
    """A split is a run of row groups, stripes or record batches."""
    count = max(min(groups, _MOST_SPLITS), 1)
    starts, cuts = ([total * n // count for n in range(count + 1)] for total in (groups, part.size))
    return lambda dialect: [
        Split(part, dialect, n, starts[n], starts[n + 1], cuts[n + 1] - cuts[n])
        for n in range(count)
    ]


def as_one_stream(part: Part) -> Callable[[Dialect], list[Split]]:
    return lambda dialect: [Split(part, dialect, size=part.size)]


def spread(groups: int) -> list[int]:
    """The groups to sample: a sorted column shows its whole range only so."""
    return sorted({0, groups // 2, groups - 1}) if groups else []


def thinned(column: Any) -> Any:
    """Evenly spaced rows. Views have no `take` of their own."""
    if str(getattr(column, "type", "")).endswith("_view"):
        column = column.cast(pa.large_binary())
    return column.take(np.arange(0, len(column), -(-len(column) // SAMPLE_ROWS) or 1))


def wanted_names(dialect: Dialect) -> list[str]:
    """The file's own columns that are read. If there are none, any will count the rows."""
    return [dialect.header[place] for place in dialect.places if place < dialect.width] or [
        dialect.header[0]
    ]


def read_table(split: Split, log: ReadLog, batches: Iterable[Rows]) -> Iterator[EdgeBatch]:
    """`batches` have the columns of `wanted_names`. A row counts as a line on the log."""
    for whole in batches:
        for start in range(0, whole.num_rows, BATCH_ROWS):
            batch = whole.slice(start, BATCH_ROWS)
            lines = np.arange(log.lines, log.lines + batch.num_rows)
            yield edges_of(split, batch, lines, log)
            log.lines += batch.num_rows


def edges_of(split: Split, batch: Rows, lines: Array, log: ReadLog) -> EdgeBatch:
    """The records that are good and that the condition keeps. The others go on the log."""
    dialect = split.dialect
    columns = {place: _column(split, batch, place) for place in dialect.places}
    sources, targets = (
        columns[place] if place < dialect.width else _constant(columns[place], batch.num_rows)
        for place in dialect.columns
    )
    log.records += batch.num_rows
    if dialect.further is None:
        ids = good_ids(sources, targets, dialect, lines, log)
        return EdgeBatch(ids, dialect.role, has_text_sources=dialect.has_text_sources)

    def text_of(row: int) -> bytes:
        cells = (shown_cell(columns[place], row) for place in sorted(columns))
        return ",".join(cells).encode()[:1000]

    selected = select(dialect.further, columns, lines, log, text_of)
    if len(rows := selected.rows) < len(lines):
        sources, targets, lines = take(sources, rows), take(targets, rows), lines[rows]
    ids, good = judge_ids(sources, targets, dialect, lines, log)
    edges = selected.only(good).batch(ids, dialect.role, log)
    return edges._replace(has_text_sources=dialect.has_text_sources)


def _column(split: Split, batch: Rows, place: int) -> pa.Array:
    dialect = split.dialect
    if place >= dialect.width:
        return in_every_row(split.part.partitions[place - dialect.width][1], batch.num_rows)
    column = batch.column(dialect.header[place])
    return column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column


def _constant(partition: pa.DictionaryArray, rows: int) -> pa.Array:
    """A folder's name has no type: as an id it is an integer if it is plainly written as one."""
    value = partition.dictionary[0].as_py()
    digits = (value or "").removeprefix("-")
    if digits.isascii() and digits.isdigit() and len(digits) < 20 and str(int(str(value))) == value:
        if abs(int(value)) < 2**63:
            return pa.repeat(int(value), rows)
    return pa.repeat(pa.scalar(value, pa.large_string()), rows)
