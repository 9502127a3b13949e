"""Converts ids and groups back to the Arrow type that they had in the input."""

import contextlib
import uuid
from collections.abc import Callable

import pyarrow as pa

from beam_triangles import id_arrays, zones
from beam_triangles.commands.declaration import KEY, TIME, Declaration
from beam_triangles.sources import id_types
from beam_triangles.sources.encodings import HEX_MARK
from beam_triangles.sources.memory.source import MemorySource
from beam_triangles.table.reading.transform import Input
from beam_triangles.table.schema import Attribute, PartSchema
from beam_triangles.table.values import numbers, times
from beam_triangles.table.values.time_formats import UNITS


def original_ids(graph: Input, ids: pa.ChunkedArray) -> pa.ChunkedArray:
    """Restore the ids' type, unless source and target differ in type or `--ids` changed it."""
    source, schema = _read_as(graph)
    if source.restore_ids:
        return source.restore_ids(ids)
    if not source.column_types or source.options.ids != "auto" or schema.has_items_first:
        return ids
    # The table of a two-mode command has the ids of the first column only.
    places = schema.endpoints[:1] if schema.is_two_mode else schema.endpoints
    kinds = {_value_type(source.column_types[place]) for place in places}
    return _as_type(kinds.pop(), ids) if len(kinds) == 1 else ids


def original_groups(graph: Input, table: pa.Table) -> dict[str, pa.ChunkedArray]:
    """Restore the types of the groups that lead a table. Periods stay as they are named."""
    source, schema = _read_as(graph)
    plan, restored = schema.attributes, {}
    groups = (
        () if not (plan and source.column_types) else plan.groups[: -1 if plan.periods else None]
    )
    for name, column in zip(table.column_names, groups, strict=False):
        with contextlib.suppress(pa.ArrowException):  # Arrow cannot read every type from text.
            restored[name] = _as_type(_value_type(source.column_types[column.place]), table[name])
    return restored


def original_times_and_keys(
    graph: Input, table: pa.Table, command: Declaration
) -> dict[str, pa.ChunkedArray]:
    """Restore the type of the keys, and that of the times unless they came as text or seconds."""
    source, schema = _read_as(graph)
    plan, restored = schema.attributes, {}
    for name, kind in command.columns.items():
        column = plan and {TIME: plan.time, KEY: plan.key}.get(kind)
        if column and source.column_types:
            wanted = _value_type(source.column_types[column.place])
            with contextlib.suppress(pa.ArrowException):
                if kind == KEY:
                    restored[name] = _as_type(wanted, table[name])
                else:
                    restored[name] = _as_times(wanted, table[name], column)
    return restored


def _as_times(kind: pa.DataType, found: pa.ChunkedArray, column: Attribute) -> pa.ChunkedArray:
    if not pa.types.is_timestamp(found.type):
        return found.cast(kind) if numbers.is_numeric(kind) else found
    if not times.is_temporal(kind):
        return found
    if column.notation.zone and not getattr(kind, "tz", None):  # They were read on its clocks.
        ticks = found.cast(pa.int64()).to_numpy()
        per_second = UNITS[found.type.unit].per_second
        clocks = ticks + zones.offsets_at(ticks // per_second, column.notation.zone) * per_second
        found = pa.chunked_array([pa.array(clocks, pa.timestamp(found.type.unit))])
    return found.cast(kind)


def _read_as(graph: Input) -> tuple[MemorySource, PartSchema]:
    assert isinstance(graph.source, MemorySource)
    return graph.source, graph.first_tasks[0].schema


def _value_type(kind: pa.DataType) -> pa.DataType:
    if id_types.holds_lists(kind):
        return _value_type(kind.value_type)
    is_encoded = pa.types.is_dictionary(kind) or pa.types.is_run_end_encoded(kind)
    return kind.value_type if is_encoded else kind


def _as_type(kind: pa.DataType, ids: pa.ChunkedArray) -> pa.ChunkedArray:
    if pa.types.is_null(kind):
        return ids
    if kind == pa.uuid():
        return pa.chunked_array(map(_as_uuids, ids.chunks), kind)
    if isinstance(kind, pa.BaseExtensionType):
        return kind.wrap_array(_as_type(kind.storage_type, ids))
    if "binary" in str(kind):
        kind = pa.large_binary() if pa.types.is_binary_view(kind) else kind
        return pa.chunked_array([_as_bytes(chunk, kind) for chunk in ids.chunks], kind)
    if pa.types.is_decimal(kind) or pa.types.is_string_view(kind):  # Few functions take views.
        ids = ids.cast(id_arrays.TEXT)
        return ids.cast(kind) if pa.types.is_decimal(kind) else ids
    return ids.cast(kind)


def _as_bytes(texts: pa.Array, kind: pa.DataType) -> pa.Array:
    return _converted(texts.cast(id_arrays.TEXT), _bytes_of, kind)


def _bytes_of(text: str) -> bytes:
    is_hex = text.startswith(HEX_MARK)
    return bytes.fromhex(text.removeprefix(HEX_MARK)) if is_hex else text.encode()


def _as_uuids(texts: pa.Array) -> pa.Array:
    try:
        values = _converted(texts, lambda text: uuid.UUID(text).bytes, pa.binary(16))
    except ValueError as error:  # `nodes` has added an id of another kind.
        raise pa.ArrowInvalid(str(error)) from None
    return pa.uuid().wrap_array(values)


def _converted(texts: pa.Array, convert: Callable[[str], bytes], kind: pa.DataType) -> pa.Array:
    """Convert each distinct text once."""
    encoded = texts.dictionary_encode()
    values = [convert(text) for text in encoded.dictionary.to_pylist()]
    return pa.array(values, kind).take(encoded.indices)
