"""Says how each field of an Avro schema is stored, and which Arrow column it stands for."""

import json
from typing import Any, NamedTuple

import fastavro
import numpy as np
import pyarrow as pa

from beam_triangles import id_arrays
from beam_triangles.kernels.avro import COUNTED, NEVER_NULL, VARINT
from beam_triangles.sources.encodings import formatted_uuids

# Logical types are moved to this key, so that fastavro neither converts nor refuses any value.
_MEANING = "meaning"
_NO_COLUMN = pa.struct([])
_WIDTHS = {"null": 0, "boolean": 1, "float": 4, "double": 8, "string": COUNTED, "bytes": COUNTED}
_WIDTHS |= dict.fromkeys(("int", "long", "enum"), VARINT)
_PLAIN = {
    "null": pa.null(),
    "boolean": pa.bool_(),
    **dict.fromkeys(("int", "long"), pa.int64()),
    "float": pa.float32(),
    "double": pa.float64(),
    **dict.fromkeys(("string", "enum"), pa.large_string()),
    **dict.fromkeys(("bytes", "fixed"), pa.large_binary()),
}
_LOGICAL = {("int", "date"): pa.date32()}
for _word, _unit in (("millis", "ms"), ("micros", "us"), ("nanos", "ns")):
    _LOGICAL["long", f"timestamp-{_word}"] = pa.timestamp(_unit, "UTC")
    _LOGICAL["long", f"local-timestamp-{_word}"] = pa.timestamp(_unit)
_LOGICAL |= {("int", "time-millis"): pa.time32("ms"), ("long", "time-micros"): pa.time64("us")}


class Field(NamedTuple):
    name: str
    stored: pa.DataType  # This is the type of its values before the logical type is applied.
    type: pa.DataType
    width: int | None = None  # None means that the kernel cannot pass over the field.
    null_branch: int = NEVER_NULL
    symbols: tuple[str, ...] | None = None  # Only an enum has these.

    def column(self, stored: pa.Array) -> pa.Array:
        """Apply the field's logical type to its stored values."""
        if self.type == self.stored:
            return stored
        if pa.types.is_decimal(self.type):
            return _decimals(stored, self.type)
        if self.type == pa.large_string():
            return formatted_uuids(stored)
        return (stored.cast(pa.int32()) if self.type.bit_width == 32 else stored).view(self.type)


class AvroSchema(NamedTuple):
    fields: list[Field]
    of_blocks: Any  # With this schema fastavro reads an array of the records.


def parse(text: bytes) -> AvroSchema | None:
    """Parse a schema. Return None if its values are not records."""
    records = json.loads(text, object_hook=_without_conversions)
    if not isinstance(records, dict) or "fields" not in records:
        return None
    named: dict[str, Any] = {}
    of_blocks = fastavro.parse_schema({"type": "array", "items": records}, named)
    assert isinstance(of_blocks, dict)
    fields = [_field(f["name"], f["type"], named) for f in of_blocks["items"]["fields"]]
    return AvroSchema(fields, of_blocks)


def _without_conversions(part: dict[str, Any]) -> dict[str, Any]:
    part.pop("default", None)  # A default serves only a reader with another schema.
    part[_MEANING] = str(part.pop("logicalType", ""))
    return part


def _field(name: str, declared: Any, named: dict[str, Any]) -> Field:
    union = declared if isinstance(declared, list) else [declared]
    branches = [named.get(b, {"type": b}) if isinstance(b, str) else b for b in union]
    kinds = [str(branch["type"]) for branch in branches]
    filled = [branch for branch in branches if branch["type"] != "null"] or branches
    if len(filled) != 1:
        numbers = {_arrow_type(branch) for branch in filled}
        if not numbers <= {pa.int64(), pa.float32(), pa.float64()}:
            return Field(name, _NO_COLUMN, _NO_COLUMN)
        widest = pa.int64() if numbers == {pa.int64()} else pa.float64()
        return Field(name, widest, widest)
    (branch,) = filled
    kind = str(branch["type"])
    if kind == "array":  # Its items may be ids. Only fastavro can read it.
        item = _field(name, branch["items"], named)
        is_plain = item.type == item.stored and item.type in (pa.int64(), pa.large_string())
        lists = pa.large_list(item.type) if is_plain else _NO_COLUMN
        return Field(name, lists, lists)
    width = branch["size"] if kind == "fixed" else _WIDTHS.get(kind)
    return Field(
        name,
        _PLAIN.get(kind, _NO_COLUMN),
        _arrow_type(branch),
        None if isinstance(declared, list) and len(declared) != 2 else width,
        kinds.index("null") if len(kinds) == 2 else NEVER_NULL,
        tuple(branch["symbols"]) if kind == "enum" else None,
    )


def _arrow_type(branch: dict[str, Any]) -> pa.DataType:
    """Return the Arrow type. An unknown or invalid logical type is ignored, as Avro requires."""
    kind, meaning = str(branch["type"]), branch.get(_MEANING, "")
    if kind in ("bytes", "fixed") and meaning == "decimal":
        digits, scale = branch.get("precision"), branch.get("scale", 0)
        if type(digits) is type(scale) is int and 0 <= scale <= digits and 0 < digits <= 77:
            digits = min(digits, 76)  # BigQuery's 77th digit is partial, and still fits 256 bits.
            is_narrow = digits <= 38 and branch.get("size", 0) <= 16
            return (pa.decimal128 if is_narrow else pa.decimal256)(digits, scale)
    if meaning == "uuid" and branch.get("size") == 16:
        return pa.large_string()
    return _LOGICAL.get((kind, meaning), _PLAIN.get(kind, _NO_COLUMN))


def _decimals(stored: pa.Array, kind: pa.DataType) -> pa.Array:
    """Convert Avro's big-endian two's complement, of any length, to Arrow's little-endian."""
    data, offsets = id_arrays.to_arrays(stored.view(pa.large_string()))
    lengths, ends = np.diff(offsets), offsets[1:]
    values = np.zeros((len(stored), kind.byte_width), np.uint8)
    filled = np.flatnonzero(lengths)
    values[filled[data[offsets[filled]] > 127]] = 255
    for place in range(min(lengths.max(initial=0), kind.byte_width)):
        rows = np.flatnonzero(lengths > place)
        values[rows, place] = data[ends[rows] - 1 - place]
    # A value that cannot fit its type becomes null, and so a bad record where it is needed.
    present = np.packbits((lengths > 0) & (lengths <= kind.byte_width), bitorder="little")
    return pa.Array.from_buffers(kind, len(stored), [*map(pa.py_buffer, (present, values))])
