"""Avro's codecs and types, against what fastavro writes."""

import datetime
import decimal
import io
import json
import uuid

import fastavro
import pyarrow as pa
import pytest
import zstandard

from beam_triangles import InputError
from beam_triangles.sources.formats.tables import avro
from beam_triangles.sources.formats.tables.avro.blocks import DataBlock
from beam_triangles.sources.formats.tables.avro.fields import parse
from tests.reading import read_splits, records_of, splits_of

NESTED = {"tags": {"type": "array", "items": "string"}}
BOTH_READERS = pytest.mark.parametrize("more", [{}, NESTED], ids=["flat", "nested"])
SYNC = bytes(range(16))


def schema_of(kinds):
    fields = [{"name": name, "type": kind} for name, kind in kinds.items()]
    return {"type": "record", "name": "Tie", "namespace": "a.b", "fields": fields}


def encoded(schema, *values):
    sink = io.BytesIO()
    for value in values:
        fastavro.schemaless_writer(sink, schema, value)
    return sink.getvalue()


def block_of(kinds, rows):
    return encoded(schema_of(kinds), *({"tags": ["a"], **row} for row in rows))


def container(schema, count, block, codec="null"):
    metadata = {"avro.schema": json.dumps(schema).encode(), "avro.codec": codec.encode()}
    header = b"Obj\x01" + encoded({"type": "map", "values": "bytes"}, metadata | {"own": b"\xff"})
    return header + SYNC + encoded("long", count, len(block)) + block + SYNC


def file_of(kinds, rows, declared=None):
    """`declared` has types for the header that fastavro would not write by."""
    return container(schema_of(kinds | (declared or {})), len(rows), block_of(kinds, rows))


PATH = [{"source": n, "target": n + 1} for n in range(300)]
ENDS = {"source": "long", "target": "long"}
AS_TEXT = " ".join(f"{n}>{n + 1}" for n in range(300))


@pytest.mark.parametrize("codec", ["null", "deflate", "snappy", "bzip2", "xz"])
def test_codecs(write, monkeypatch, codec):
    monkeypatch.setattr(avro, "_BATCH_BYTES", 300)
    sink = io.BytesIO()
    fastavro.writer(sink, schema_of(ENDS), PATH, codec, 100)
    content = sink.getvalue()
    assert records_of(write(content)) == AS_TEXT
    for cut in (1, 17, 30):
        with pytest.raises(InputError, match="cut short"):
            records_of(write(content[:-cut]))
    if codec == "snappy":
        with pytest.raises(InputError, match="checksum"):
            records_of(write(content[:-17] + bytes([content[-17] ^ 1]) + content[-16:]))


@pytest.mark.parametrize("says_size", [True, False])
def test_zstandard(write, says_size):
    block = zstandard.ZstdCompressor(write_content_size=says_size).compress(block_of(ENDS, PATH))
    assert records_of(write(container(schema_of(ENDS), 300, block, "zstandard"))) == AS_TEXT
    with pytest.raises(InputError, match="damaged"):
        records_of(write(container(schema_of(ENDS), 300, block[:-9], "zstandard")))
    with pytest.raises(InputError, match="codec lzo"):
        records_of(write(container(schema_of(ENDS), 300, block, "lzo")))


def logical(kind, meaning, **more):
    return {"type": kind, "logicalType": meaning, **more}


MOMENT = datetime.datetime(1969, 3, 1, 12, 30, 5, 250_000, datetime.timezone.utc)
AMOUNTS = list(map(decimal.Decimal, ["0", "-0.01", "1.28", "-1.29", "9" * 20 + ".99"]))
VALUES = {
    "long": ("long", [0, -(2**63), 2**63 - 1]),
    "boolean": ("boolean", [True, False]),
    "float": ("float", [0.5, -2.0]),
    "double": ("double", [1e-300, 3.25]),
    "string": ("string", ["é", "", "a"]),
    "enum": ({"type": "enum", "name": "K", "symbols": ["a", "b"]}, ["b", "a"]),
    "fixed": ({"type": "fixed", "name": "K", "size": 2}, [b"ab", b"\xff\0"]),
    "date": (logical("int", "date"), [MOMENT.date()]),
    "millis": (logical("long", "timestamp-millis"), [MOMENT]),
    "local": (logical("long", "local-timestamp-micros"), [MOMENT.replace(tzinfo=None)]),
    "time": (logical("int", "time-millis"), [MOMENT.time()]),
    "decimal": (logical("bytes", "decimal", precision=22, scale=2), AMOUNTS),
    "wide": (logical("fixed", "decimal", precision=40, scale=2, name="K", size=18), AMOUNTS),
    "unknown": (logical("long", "account-number"), [7]),
    "misplaced": (logical("string", "date"), ["today"]),
}


@BOTH_READERS
@pytest.mark.parametrize("name", VALUES)
def test_values_with_and_without_nulls(name, more):
    kind, values = VALUES[name]
    again = "K" if isinstance(kind, dict) and "name" in kind else kind
    kinds = {"a": kind, **more, "b": [again, "null"], "c": ["null", again]}
    rows = [{"a": v, "b": b, "c": c} for v in values for b, c in ((v, None), (None, v))]
    run, schema = DataBlock(len(rows), block_of(kinds, rows)), parse(json.dumps(schema_of(kinds)))
    assert pa.table(avro._columns(run, schema, "abc"), list("abc")).to_pylist() == rows


@BOTH_READERS
@pytest.mark.parametrize(
    ("stored", "value", "declared"),
    [
        ("long", 2**62, logical("long", "timestamp-millis")),
        ("int", 2**31 - 1, logical("int", "date")),
        ("int", -5, logical("int", "time-millis")),
        ("string", "no uuid", logical("string", "uuid")),
        ("bytes", b"\xff", "string"),
        ("bytes", b"\x7f" * 9, logical("bytes", "decimal", precision=2)),
        ("bytes", b"\x7f" * 40, logical("bytes", "decimal", precision=2)),
        ("bytes", b"\1", logical("bytes", "decimal", precision=2, scale=5)),
    ],
)
def test_a_value_out_of_range_in_another_column(write, more, stored, value, declared):
    rows = [row | {"other": value} for row in PATH]
    content = file_of(ENDS | {"other": stored} | more, rows, {"other": declared})
    assert records_of(write(content)) == AS_TEXT


@BOTH_READERS
def test_ids_of_other_types(write, more):
    key = uuid.UUID(int=5 << 100)
    kinds = {"source": {"type": "fixed", "name": "K", "size": 16}, "target": "a.b.K"} | more
    declared = {"source": logical("fixed", "uuid", name="K", size=16)}
    content = file_of(kinds, [{"source": key.bytes, "target": key.bytes}], declared)
    assert records_of(write(content)) == f"{key}>{key}"
    kinds = {"source": ["null", "int", "long"], "target": "int"} | more
    content = file_of(kinds, [{"source": n, "target": 1} for n in (2, None, 2**60)])
    assert read_splits(splits_of(write(content))) == ([("2", "1"), (str(2**60), "1")], [2])
    kinds = {"source": "bytes", "target": "int"} | more
    with pytest.raises(InputError, match="damaged"):
        records_of(write(file_of(kinds, [{"source": b"\xff", "target": 1}], {"source": "string"})))


@BOTH_READERS
@pytest.mark.parametrize("count", [299, 301, 10**12])
def test_a_block_with_another_number_of_records(write, more, count):
    with pytest.raises(InputError, match="damaged"):
        records_of(write(container(schema_of(ENDS | more), count, block_of(ENDS | more, PATH))))
