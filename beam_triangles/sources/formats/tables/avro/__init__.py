"""Reads Avro. A kernel cuts the columns from flat records, and fastavro reads the others."""

import contextlib
import io
from collections.abc import Iterator, Sequence
from functools import partial
from typing import IO, Any, NamedTuple

import fastavro
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from beam_triangles import id_arrays
from beam_triangles.errors import InputError, TrianglesError, printable
from beam_triangles.kernels.avro import VARINT, RecordLayout, cut_field
from beam_triangles.settings.reading import ReadOptions
from beam_triangles.sources import typed
from beam_triangles.sources.batches import TypedRows
from beam_triangles.sources.containers import damaged, open_content
from beam_triangles.sources.formats.tables.avro.blocks import CODECS, Container, DataBlock
from beam_triangles.sources.formats.tables.avro.fields import AvroSchema, Field, parse
from beam_triangles.sources.log import ReadLog
from beam_triangles.sources.part import Part
from beam_triangles.sources.source import Inspection, Split
from beam_triangles.sources.text.encoding import is_valid

_BATCH_BYTES = 2 << 20
_SAMPLE_BYTES = 1 << 20


class _File(NamedTuple):
    container: Container
    schema: AvroSchema
    stored: IO[bytes]


def inspect(part: Part, options: ReadOptions) -> Inspection:
    with _opened(part) as file:
        schema = pa.schema([(field.name, field.type) for field in file.schema.fields])
    dialect = typed.table_dialect("avro", "Avro", None)
    return typed.inspect_table(part, dialect, schema, partial(_sample, part))


def _sample(part: Part, names: list[str]) -> list[pa.Array]:
    """Sample the columns. A bad one must not stop a run that may not need it."""
    with _opened(part) as file:
        columns = _columns(next(file.container.runs(_SAMPLE_BYTES)), file.schema, names)
        return [column if is_valid(column) else pa.nulls(len(column)) for column in columns]


def read(split: Split, log: ReadLog) -> Iterator[TypedRows]:
    return typed.read_table(split, log, _tables(split, log))


def _tables(split: Split, log: ReadLog) -> Iterator[pa.Table]:
    names = typed.wanted_names(split)
    with _opened(split.part) as file:
        for run in file.container.runs(_BATCH_BYTES):
            table = pa.table(_columns(run, file.schema, names), names)
            for column in table.columns:
                column.validate(full=column.type == pa.large_string())
            log.note_progress(file.stored.tell(), split.part.size)
            yield table


@contextlib.contextmanager
def _opened(part: Part) -> Iterator[_File]:
    with open_content(part) as content:
        try:
            container = Container(content.stream)
            if container.codec not in CODECS:
                raise InputError(
                    f"{part.name} has the Avro codec {printable(container.codec)}: "
                    f"write it with one of {', '.join(CODECS)}"
                )
            if not (schema := parse(container.schema)):
                raise InputError(f"{part.name} is an Avro file whose values are not records")
            yield _File(container, schema, content.stored)
        except (TrianglesError, MemoryError, OSError):
            raise
        except Exception as error:  # fastavro and the codecs raise many kinds.
            raise damaged(part, printable(str(error) or type(error).__name__)) from None


def _columns(run: DataBlock, schema: AvroSchema, names: Sequence[str]) -> list[pa.Array]:
    """Decode the named columns of a run. Their text is not yet checked to be UTF-8."""
    places = {field.name: place for place, field in enumerate(schema.fields)}
    wanted = [schema.fields[places[name]] for name in names]
    if any(field.width is None for field in schema.fields):
        records = _records(run, schema)
        return [field.column(_gathered(records, field)) for field in wanted]
    layout = RecordLayout(
        np.array([field.null_branch for field in schema.fields], np.int64),
        np.array([field.width for field in schema.fields], np.int64),
    )
    return [field.column(_cut(run, layout, places[field.name], field)) for field in wanted]


def _cut(run: DataBlock, layout: RecordLayout, place: int, field: Field) -> pa.Array:
    cut = cut_field(np.frombuffer(run.data, np.uint8), run.records, layout, place)
    if not cut.is_whole:
        raise OSError("a block does not hold its records")
    if field.stored == pa.null():
        return pa.nulls(run.records)
    missing = None if cut.present.all() else ~cut.present
    if field.width == VARINT:
        numbers = pa.array(cut.numbers[1:], mask=missing)
        is_enum = field.symbols is not None
        return pa.array(field.symbols, field.stored).take(numbers) if is_enum else numbers
    if pa.types.is_primitive(field.stored):
        values = np.zeros(run.records, "?" if field.stored == pa.bool_() else f"<f{field.width}")
        values[cut.present] = cut.text.view(values.dtype)
        return pa.array(values, mask=missing)
    texts = id_arrays.from_arrays([cut.text, cut.numbers]).view(field.stored)
    return texts if missing is None else pc.if_else(missing, pa.scalar(None, texts.type), texts)


def _records(run: DataBlock, schema: AvroSchema) -> list[dict[str, Any]]:
    """Decode all the records in one call, by framing them as an Avro array."""
    if not run.records:
        return []
    array = io.BytesIO()
    fastavro.schemaless_writer(array, "long", run.records)
    array.write(run.data + b"\0")
    array.seek(0)
    records = fastavro.schemaless_reader(
        array, schema.of_blocks, handle_unicode_errors="surrogateescape"
    )
    if not isinstance(records, list) or len(records) != run.records or array.read(1):
        raise OSError("a block does not hold its records")
    return records


def _gathered(records: list[dict[str, Any]], field: Field) -> pa.Array:
    values = [record[field.name] for record in records]
    if field.stored == pa.large_string():
        raw = [value and value.encode(errors="surrogateescape") for value in values]
        return pa.array(raw, pa.large_binary()).view(field.stored)
    if field.stored == pa.float64():  # A union may hold integers too.
        values = [None if value is None else float(value) for value in values]
    return pa.array(values, field.stored)
