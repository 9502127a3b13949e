"""Reads JSON Lines by byte range. Arrow parses, and Python takes over where Arrow cannot."""

import contextlib
import json
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.json

from beam_triangles import id_arrays
from beam_triangles.kernels.integer_lines import PADDING
from beam_triangles.settings.reading import ReadOptions
from beam_triangles.sources import id_types, typed
from beam_triangles.sources.batches import TypedRows
from beam_triangles.sources.log import BadRecord, ReadLog
from beam_triangles.sources.part import Part
from beam_triangles.sources.python_values import (
    column_of_ids,
    field_of,
    formatted,
    json_object,
    types_among,
)
from beam_triangles.sources.source import Inspection, Split
from beam_triangles.sources.text.head import read_head, spread_lines
from beam_triangles.sources.text.lines import read_lines, text_splits


def inspect(part: Part, options: ReadOptions) -> Inspection:
    head = read_head(part, options.encoding, "")
    records = _records(line.text for line in head.lines)
    if options.attribute_flags and not head.complete:  # A rare key may not be in the first records.
        records += _records(spread_lines(part, head, 0))
    schema = pa.schema(_fields_of(records))

    def sample_of(wanted: list[str]) -> list[Any]:
        some = _records(spread_lines(part, head, 0))
        cells = ([record.get(name) for record in some] for name in wanted)
        return [column_of_ids(c) if list in types_among(c) else _cells(c) for c in cells]

    known = {"estimated_records": head.estimated_records, "encoding": head.encoding}
    dialect = typed.table_dialect("jsonl", "JSON Lines", None, unit="line", details=schema, **known)
    return typed.inspect_table(
        part, dialect, schema, sample_of, text_splits, types_are_guessed=True
    )


def read(split: Split, log: ReadLog) -> Iterator[TypedRows]:
    names = typed.wanted_names(split)
    schema = pa.schema(map(split.dialect.details.field, names))
    parsing = pyarrow.json.ParseOptions(schema, unexpected_field_behavior="ignore")
    for padded in read_lines(split, log):
        text = pa.py_buffer(padded)[: -len(PADDING)]
        lines = padded.count(b"\n")
        try:
            reading = pyarrow.json.ReadOptions(use_threads=False, block_size=len(padded))
            table = pyarrow.json.read_json(pa.BufferReader(text), reading, parsing)
            table.validate(full=True)
        except pa.ArrowException:
            table = None
        if table is None or table.num_rows != lines:
            yield _read_by_line(split, text.to_pybytes().splitlines(), schema, log)
        else:
            yield typed.typed_rows(split, table, np.arange(lines) + log.lines)
            log.lines += lines


def _read_by_line(split: Split, texts: list[bytes], schema: pa.Schema, log: ReadLog) -> TypedRows:
    records, lines = [], []
    for line, text in enumerate(texts, log.lines):
        if (record := json_object(text)) is not None:
            records.append(record)
            lines.append(line)
        elif text.strip():
            log.reject(BadRecord(line, "not a JSON object", text[:1000]))
    log.lines += len(texts)
    endpoints = typed.endpoint_names(split)
    columns = {}
    for name in schema.names:
        values = [record.get(name) for record in records]
        columns[name] = _ids(values) if name in endpoints else _cells(values)
    table = pa.table(columns)
    are_numbers = all(schema.field(name).type != pa.large_string() for name in endpoints)
    rows = typed.typed_rows(split, table, np.array(lines, np.int64))
    return rows._replace(is_untyped=are_numbers)


def _records(texts: Iterable[str]) -> list[dict[str, Any]]:
    return list(filter(None, map(json_object, texts)))


def _fields_of(records: Sequence[dict[str, Any]]) -> Iterator[pa.Field]:
    for name in dict.fromkeys(name for record in records for name in record):
        values = [record.get(name) for record in records]
        yield field_of(name, _type_of(values), values)


def _ids(values: Sequence[Any]) -> pa.Array:
    """Return ids as text, so that their type does not change from one batch to the next."""
    ids = column_of_ids(values)
    return ids if id_types.holds_lists(ids.type) else ids.cast(id_arrays.TEXT)


def _cells(values: Sequence[Any]) -> pa.Array:
    """Return an attribute's column, typed if that loses nothing and otherwise as text."""
    kinds = types_among(values)
    if kinds == {bool} or kinds <= {int, float}:
        with contextlib.suppress(pa.ArrowException, OverflowError):
            return pa.array(values)
    texts = (json.dumps(v) if isinstance(v, list | dict) else v for v in values)
    return pa.array([None if text is None else formatted(text) for text in texts], id_arrays.TEXT)


def _type_of(values: Sequence[Any]) -> pa.DataType:
    kinds = types_among(values)
    if not kinds:
        return pa.null()
    if list in kinds:
        return pa.list_(_type_of([item for v in values if isinstance(v, list) for item in v]))
    if not kinds & {int, float, str}:
        return pa.struct([]) if dict in kinds else pa.bool_()
    return pa.large_string() if str in kinds else pa.float64() if float in kinds else pa.int64()
