"""Reads a table in memory by the rules for a file: its columns, its ids and its bad records."""

import itertools
import numbers
import re
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import pyarrow as pa

from beam_triangles.engine.counters import Counters, ReadCount
from beam_triangles.errors import InputError, UsageError, printable
from beam_triangles.settings.reading import ReadOptions
from beam_triangles.sources.dialect import ReadLog, Split
from beam_triangles.sources.formats import tables
from beam_triangles.sources.memory.frames import Frame
from beam_triangles.sources.memory.graph import MemoryGraph, Reading
from beam_triangles.sources.memory.id_types import (
    as_type,
    as_type_if_possible,
    common_type,
    value_type,
)
from beam_triangles.sources.part import Part
from beam_triangles.sources.sample import SAMPLE_ROWS, Sample
from beam_triangles.table.columns.choice import choose_columns
from beam_triangles.table.columns.overlap import EndpointSketch
from beam_triangles.table.edges import EdgeBatch
from beam_triangles.table.reading import audit

_ROWS_TO_CHOOSE_BY = 1 << 18  # of a stream


def of_frame(frame: Frame, options: ReadOptions) -> MemoryGraph:
    if isinstance(frame.data, pa.Table):
        start, rest, rows = frame.data, iter(()), frame.data.num_rows
    else:
        rest, rows = _guarded(frame), None
        start = pa.Table.from_batches(_leading(rest), frame.data.schema)
    split = plan_table(frame.name, start, options)
    source, target = (value_type(start.schema.field(place).type) for place in split.dialect.columns)
    # The table of a two-mode command has the ids of the first column only.
    kind = source if options.is_two_mode else common_type(source, target)
    group = None
    if options.group_by and not options.every:
        names = Sample(split.part, tuple(start.column_names), [])
        group = value_type(start.schema.field(names.place_of(options.group_by, "group_by")).type)

    def read(reading: Reading) -> Iterator[EdgeBatch]:
        log = ReadLog()
        batches = edge_batches(split, log, itertools.chain([start], rest))
        return audited(split, log, batches, options, reading)

    restore = partial(as_type, kind if options.ids == "auto" else None)
    return MemoryGraph(read, rows, restore, partial(as_type_if_possible, group))


def plan_table(name: str, table: pa.Table, options: ReadOptions) -> Split:
    """Choose the columns."""

    def sample_of(names: list[str]) -> list[Any]:
        step = -(-table.num_rows // SAMPLE_ROWS) or 1
        chunks: dict[str, list[pa.Array]] = {name: [] for name in names}
        skip = 0
        for batch in table.select(names).to_batches():
            rows = pa.array(range(skip, batch.num_rows, step), pa.int64())
            skip = (skip - batch.num_rows) % step
            for name in names:
                chunks[name].append(_plain(batch[name], rows))
        return [pa.chunked_array(some) for some in chunks.values() if some]

    part = Part(name, 0, label=name)
    dialect = tables.table_dialect("arrow", "in memory", None)
    cut = tables.as_one_stream(part)
    found = tables.inspect_table(part, options, dialect, table.schema, sample_of, cut)
    assert found.sample
    return found.plan(choose_columns(found.sample, options))[0]


def edge_batches(split: Split, log: ReadLog, parts: Iterable[Any]) -> Iterator[EdgeBatch]:
    """`parts` are tables or record batches."""
    names = tables.wanted_names(split.dialect)
    for part in parts:
        for start in range(0, part.num_rows, tables.BATCH_ROWS):
            some = pa.table(part).select(names).slice(start, tables.BATCH_ROWS)
            arrays = [_joined([_plain(chunk) for chunk in each.chunks]) for each in some.columns]
            yield from tables.read_table(split, log, [pa.record_batch(arrays, names)])


def with_columns_by_label(
    frame: Frame, keywords: Mapping[str, object], options: ReadOptions
) -> ReadOptions:
    """A pandas column may be labelled 1, and the options count places from 1."""
    labels, wanted = list(frame.labels), keywords.get("columns")
    for name in ("weight", "group_by"):
        if isinstance(label := keywords.get(name), numbers.Integral) and label in labels:
            place = labels.index(label) + 1
            if place != label and 0 < int(label) <= len(labels):
                raise UsageError(
                    f"{name}={label} may be a label or a place: for the column with that label, "
                    f"pass its place as {name}='{place}'"
                )
            at = str(place)
            is_weight = name == "weight"
            options = replace(options, weight=at) if is_weight else replace(options, group_by=at)
    if options.columns and labels == list(range(len(labels))) and labels:  # it has no header
        source, target = (re.sub(r"^c(?=\d+$)", "", column) for column in options.columns)
        options = replace(options, columns=(source, target))
    if not isinstance(wanted, list | tuple) or not all(
        isinstance(column, numbers.Integral) and column in labels for column in wanted
    ):
        return options
    places = [labels.index(column) + 1 for column in wanted]
    if places != list(wanted) and all(0 < column <= len(labels) for column in wanted):
        raise UsageError(
            f"columns={wanted} may be labels or places: for the columns with those labels, "
            f"pass their places as columns='{places[0]},{places[1]}'"
        )
    return replace(options, columns=(str(places[0]), str(places[1])))


def audited(
    split: Split,
    log: ReadLog,
    batches: Iterable[EdgeBatch],
    options: ReadOptions,
    reading: Reading,
) -> Iterator[EdgeBatch]:
    """The batches, whose reader writes on `log`. After the last, `reading` has the outcome."""
    ends, counters = EndpointSketch(), Counters()
    for batch in batches:
        if len(log.bad) > options.max_bad_records:
            break
        if len(batch.ids):
            ends.add(batch)
            yield batch
    bad = log.bad
    counters.peak(ReadCount.STARTED_MS, time.time_ns() // 10**6)
    counters.add(ReadCount.FILES_LISTED)
    ends.note(counters)
    audit.note_plan(counters, [split])
    audit.note_log(counters, split, log, len(bad), bad[:1])
    settled = audit.settle(counters, options.max_bad_records, options.is_two_mode)
    reading.records = settled.records
    reading.filtered = settled.filtered
    reading.weight = settled.weight
    reading.notes += settled.notes
    if bad:
        rows = {
            "file": [split.part.name] * len(bad),
            "line": [record.line + 1 for record in bad],
            "reason": [record.reason for record in bad],
            "text": [record.text.decode("utf-8", "backslashreplace") for record in bad],
        }
        reading.rejected.append(pa.table(rows))


def _guarded(frame: Frame) -> Iterator[pa.RecordBatch]:
    try:
        yield from frame.data
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"cannot read {frame.name}: {printable(str(error))}") from error


def _leading(batches: Iterator[pa.RecordBatch]) -> list[pa.RecordBatch]:
    taken, rows = [], 0
    for batch in batches:
        taken.append(batch)
        rows += batch.num_rows
        if rows >= _ROWS_TO_CHOOSE_BY:
            break
    return taken


def _plain(column: pa.Array, rows: pa.Array | None = None) -> pa.Array:
    """The values, or those in these rows, in a type that every Arrow function takes."""
    if pa.types.is_dictionary(column.type):
        return _plain(column.dictionary, _plain(column.indices, rows))
    if pa.types.is_string_view(column.type):
        column = column.cast(pa.large_string())
    elif pa.types.is_binary_view(column.type):
        column = column.cast(pa.large_binary())
    return column if rows is None else column.take(rows)


def _joined(chunks: Sequence[pa.Array]) -> pa.Array:
    return chunks[0] if len(chunks) == 1 else pa.concat_arrays(chunks)
