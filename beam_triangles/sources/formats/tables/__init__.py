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
from beam_triangles.sources.file import File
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
_MOST_PIECES = 256  # of a file

Rows: TypeAlias = pa.Table | pa.RecordBatch


def inspect_table(
    source: File,
    settings: ReadOptions,
    form: Dialect,
    schema: pa.Schema,
    sample_of: Callable[[list[str]], Iterable[Any]],
    cut: Callable[[Dialect], list[Split]],
    types_are_guessed: bool = False,
) -> Inspection:
    """`sample_of` gives some rows of the named columns, as an array each. `cut` makes the pieces.

    `form` has the format, its title as the description, and what is known of the records.
    """
    names = schema.names
    usable = [f.name for f in schema if holds_ids(f.type) and names.count(f.name) == 1]
    cells: dict[str, list[str]] = {name: [] for name in usable}
    if usable and needs_rows([*names, *(key for key, _ in source.partitions)]):
        cells |= zip(usable, (as_text(thinned(c)) for c in sample_of(usable)), strict=False)
    sample = Sample(source, tuple(names), [cells.get(name) for name in names])

    def plan(choice: Choice) -> list[Split]:
        if max(choice.columns) >= len(sample.all_names):
            raise InputError(f"{source.name} has too few columns: {printable(', '.join(names))}")
        for field in (schema.field(place) for place in choice.columns if place < len(names)):
            if field.name not in usable:
                raise InputError(
                    f"{source.name}: column '{printable(field.name)}' "
                    f"({printable(str(field.type))}) cannot hold ids: choose two columns of "
                    "integers or text with --columns"
                )
        described = [*source.packing, form.description, choice.describe(sample.all_names)]
        first = choice.columns[0]
        is_typed = first < len(names) and not form.untyped and settings.ids == "auto"
        chosen = replace(
            form,
            description=", ".join(described),
            ids=form.ids.unless(settings.ids),
            choice=choice,
            header=tuple(names),
            width=len(names),
            has_text_sources=is_typed and holds_text(schema.field(first).type),
        )
        types = () if types_are_guessed else schema.types
        chosen = plan_attributes(chosen, sample, settings, types)
        for name in (name for name in wanted_names(chosen) if names.count(name) > 1):
            raise InputError(f"{source.name} has several columns named '{printable(name)}'")
        return cut(chosen)

    return Inspection(sample, plan)


def table_form(name: str, title: str, rows: int | None, **more: Any) -> Dialect:
    known = {"declared_records": rows, "estimated_records": rows or 0}
    return Dialect(name, title, **{"unit": "row", "ids": IdRule.NAMES, **known, **more})


def by_groups(source: File, groups: int) -> Callable[[Dialect], list[Split]]:
    """A piece is a run of row groups, stripes or record batches."""
    count = max(min(groups, _MOST_PIECES), 1)
    starts, cuts = (
        [total * n // count for n in range(count + 1)] for total in (groups, source.size)
    )
    return lambda form: [
        Split(source, form, n, starts[n], starts[n + 1], cuts[n + 1] - cuts[n])
        for n in range(count)
    ]


def as_one_stream(source: File) -> Callable[[Dialect], list[Split]]:
    return lambda form: [Split(source, form, weight=source.size)]


def spread(groups: int) -> list[int]:
    """The groups to sample: a sorted column shows its whole range only so."""
    return sorted({0, groups // 2, groups - 1}) if groups else []


def thinned(column: Any) -> Any:
    """Evenly spaced rows. Views have no `take` of their own."""
    if str(getattr(column, "type", "")).endswith("_view"):
        column = column.cast(pa.large_binary())
    return column.take(np.arange(0, len(column), -(-len(column) // SAMPLE_ROWS) or 1))


def wanted_names(form: Dialect) -> list[str]:
    """The file's own columns that are read. If there are none, any will count the rows."""
    return [form.header[place] for place in form.places if place < form.width] or [form.header[0]]


def read_table(piece: Split, log: ReadLog, batches: Iterable[Rows]) -> Iterator[EdgeBatch]:
    """`batches` have the columns of `wanted_names`. A row counts as a line on the log."""
    for whole in batches:
        for start in range(0, whole.num_rows, BATCH_ROWS):
            batch = whole.slice(start, BATCH_ROWS)
            lines = np.arange(log.lines, log.lines + batch.num_rows)
            yield edges_of(piece, batch, lines, log)
            log.lines += batch.num_rows


def edges_of(piece: Split, batch: Rows, lines: Array, log: ReadLog) -> EdgeBatch:
    """The records that are good and that the condition keeps. The others go on the log."""
    form = piece.form
    columns = {place: _column(piece, batch, place) for place in form.places}
    sources, targets = (
        columns[place] if place < form.width else _constant(columns[place], batch.num_rows)
        for place in form.columns
    )
    log.records += batch.num_rows
    if form.further is None:
        ids = good_ids(sources, targets, form, lines, log)
        return EdgeBatch(ids, form.role, has_text_sources=form.has_text_sources)

    def text_of(row: int) -> bytes:
        cells = (shown_cell(columns[place], row) for place in sorted(columns))
        return ",".join(cells).encode()[:1000]

    selected = select(form.further, columns, lines, log, text_of)
    if len(rows := selected.rows) < len(lines):
        sources, targets, lines = take(sources, rows), take(targets, rows), lines[rows]
    ids, good = judge_ids(sources, targets, form, lines, log)
    edges = selected.only(good).batch(ids, form.role, log)
    return edges._replace(has_text_sources=form.has_text_sources)


def _column(piece: Split, batch: Rows, place: int) -> pa.Array:
    form = piece.form
    if place >= form.width:
        return in_every_row(piece.source.partitions[place - form.width][1], batch.num_rows)
    column = batch.column(form.header[place])
    return column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column


def _constant(partition: pa.DictionaryArray, rows: int) -> pa.Array:
    """A folder's name has no type: as an id it is an integer if it is plainly written as one."""
    value = partition.dictionary[0].as_py()
    digits = (value or "").removeprefix("-")
    if digits.isascii() and digits.isdigit() and len(digits) < 20 and str(int(str(value))) == value:
        if abs(int(value)) < 2**63:
            return pa.repeat(int(value), rows)
    return pa.repeat(pa.scalar(value, pa.large_string()), rows)
