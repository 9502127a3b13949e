"""Converts DataFrames and the like to Arrow. It imports no package that the user has not."""

import datetime
import itertools
import sys
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from beam_triangles.errors import InputError
from beam_triangles.sources.encodings import in_arrows_units
from beam_triangles.sources.memory.source import type_name
from beam_triangles.sources.python_values import (
    column_of_ids,
    field_of,
    formatted,
)
from beam_triangles.sources.sample import SAMPLE_ROWS

_NO_IDS = pa.struct([])  # This stands for a column of values that Arrow has no type for.


class Frame(NamedTuple):
    name: str  # Messages call the frame by this.
    data: pa.Table | pa.RecordBatchReader
    labels: Sequence[Any] = ()  # These are the user's column labels, which need not be text.


def is_a(value: object, module: str, *classes: str) -> bool:
    found = sys.modules.get(module)
    return bool(found) and isinstance(value, tuple(getattr(found, name) for name in classes))


def unnamed(columns: int) -> list[str]:
    """Return the names that the columns of a table with no header go by."""
    return [f"c{number}" for number in range(1, columns + 1)]


def is_among(columns: Collection[str], name: str, place: int) -> bool:
    """Say whether any of these columns, as a user gives them, has this name or place."""
    return any(column.lower() in (name.lower(), str(place + 1)) for column in columns)


def as_frame(graph: Any, named: Collection[str] = ()) -> Frame | None:
    """Return None for a graph without columns. `named` are the attributes that the job reads."""
    name = f"the {type(graph).__name__}"
    if is_a(graph, "polars", "LazyFrame"):
        graph = graph.collect()
    if is_a(graph, "pandas", "DataFrame"):
        return of_columns(name, _pandas_columns(graph), named)
    if is_a(graph, "polars", "DataFrame"):
        return of_columns(name, [(column.name, column) for column in graph.get_columns()], named)
    if isinstance(graph, pa.Table | pa.RecordBatch):
        return Frame(name, pa.table(graph))
    if is_a(graph, "pyarrow.dataset", "Dataset"):
        graph = graph.scanner()
    if is_a(graph, "pyarrow.dataset", "Scanner"):
        graph = graph.to_reader()
    if isinstance(graph, np.ndarray) and graph.dtype.names:
        fields = [(field, graph[field]) for field in graph.dtype.names]
        return of_columns("the array", fields, named)
    if isinstance(graph, Mapping) and graph and not isinstance(next(iter(graph)), tuple):
        return of_columns("the dict", _mapping_columns(graph), named)
    if hasattr(graph, "__arrow_c_stream__") and not is_a(graph, "pandas", "Series"):
        try:
            return Frame(name, pa.RecordBatchReader.from_stream(graph))
        except pa.ArrowInvalid:
            if not hasattr(graph, "dtype") and not isinstance(graph, pa.ChunkedArray):
                raise
            return None  # It is a single column, which may hold pairs or paths.
    if hasattr(graph, "itertuples"):  # Dask's frames have this, for example.
        rows = list(graph.itertuples(index=False, name=None))
        columns = [(label, [row[n] for row in rows]) for n, label in enumerate(graph.columns)]
        return of_columns(name, columns, named)
    return None


def of_columns(name: str, columns: Sequence[tuple[Any, Any]], named: Collection[str] = ()) -> Frame:
    """Make a frame. `named` are the attributes that the job reads, and the rest may be ids."""
    labels = [label for label, _ in columns]
    if named and labels == list(range(len(labels))):  # Such a pandas table has no header.
        columns = list(zip(unnamed(len(labels)), (values for _, values in columns), strict=True))
    names: list[str] = []
    for label, _ in columns:
        text = "_".join(map(str, label)) if isinstance(label, tuple) else str(label)
        names.append(f"{text} ({len(names) + 1})" if text in names else text)
    arrays = [
        _as_arrow(values, is_among(named, names[place], place))
        for place, (_, values) in enumerate(columns)
    ]
    if len({len(array) for array in arrays}) > 1:
        raise InputError(f"{name} has columns of different lengths: give each one id for each edge")
    fields = [
        field_of(text, array.type, _present(values) if is_among(named, text, place) else ())
        for place, (text, array, (_, values)) in enumerate(zip(names, arrays, columns, strict=True))
    ]
    return Frame(name, pa.table(arrays, schema=pa.schema(fields)), labels)


def _present(values: Any) -> Iterator[object]:
    """Yield some of a column's Python objects, apart from the missing ones."""
    if isinstance(values, list | tuple) or str(getattr(values, "dtype", "")) == "object":
        yield from itertools.filterfalse(_is_missing, itertools.islice(values, SAMPLE_ROWS))


def _is_missing(value: object) -> bool:
    is_nan = isinstance(value, float | np.floating) and np.isnan(value)
    return value is None or bool(is_nan) or type(value).__name__ in ("NAType", "NaTType")


def _pandas_columns(frame: Any) -> list[tuple[Any, Any]]:
    """Return the columns and then the index, as in Parquet. An unnamed index is a last resort."""
    columns = list(frame.items())
    is_needed = len(columns) < 2 and not is_a(frame.index, "pandas", "RangeIndex")
    levels = [
        (f"__index_level_{level}__" if label is None else label, level)
        for level, label in enumerate(frame.index.names)
        if is_needed or (label is not None and label not in frame.columns)
    ]
    index = [(label, frame.index.get_level_values(level)) for label, level in levels]
    return index + columns if is_needed and len(index) > 1 else columns + index


def _mapping_columns(mapping: Mapping[Any, Any]) -> list[tuple[Any, Any]]:
    columns = list(mapping.items())
    is_table = all(
        isinstance(label, str) and hasattr(values, "__len__") and not isinstance(values, str)
        for label, values in columns
    ) and not any(isinstance(values, Mapping | set | frozenset) for _, values in columns)
    if is_table and isinstance(first := columns[0][1], list | tuple) and first:
        is_table = not all(isinstance(value, str) and value in mapping for value in first)
    if not is_table:
        raise InputError(
            f"cannot read this {type_name(mapping)}: pass columns by name, as in "
            "{'source': [...], 'target': [...]}, or, for lists of neighbours, networkx.Graph(it)"
        )
    return columns


def _as_arrow(values: Any, is_attribute: bool) -> Any:
    if isinstance(values, pa.Array | pa.ChunkedArray):
        return values
    if is_a(values, "polars", "Series"):
        if str(values.dtype) != "Object":  # Objects would be handed over as addresses.
            values = values.cast(str) if str(values.dtype).endswith("Int128") else values
            return pa.chunked_array(values)
        values = values.to_list()
    elif hasattr(values, "__array__") and not is_a(values, "pandas", "Series", "Index"):
        values = in_arrows_units(np.asanyarray(values))
    try:
        array = pa.array(values, from_pandas=True)
        is_typed = str(getattr(values, "dtype", "object")) != "object"
        if is_typed or _has_their_values(array, values, is_attribute):
            return array
    except (pa.ArrowException, OverflowError, TypeError, ValueError):
        pass
    return (
        pa.array(map(_formatted, values), pa.large_string())
        if is_attribute
        else _of_objects(values)
    )


def _has_their_values(array: Any, objects: Iterable[object], is_attribute: bool) -> bool:
    """Say whether Arrow kept the values. It takes True for 1.0, and cuts times among dates."""
    if pa.types.is_date(array.type):
        return not any(isinstance(value, datetime.datetime) for value in objects)
    if pa.types.is_list(array.type):  # A tuple is one value, such as a point of a grid.
        return not any(isinstance(value, tuple) for value in objects)
    if not pa.types.is_floating(array.type):
        return True
    may_be_ids = not is_attribute and pc.all(pc.equal(pc.floor(array), array)).as_py()
    return not may_be_ids and bool not in set(map(type, objects))


def _formatted(value: Any) -> str | None:
    """Format a value of a mixed column as a text file would have it."""
    if _is_missing(value):
        return None
    # Beam's Timestamp has `to_rfc3339`.
    return formatted(value.to_rfc3339() if hasattr(value, "to_rfc3339") else value)


def _of_objects(values: Iterable[Any]) -> pa.Array:
    ids = column_of_ids(list(values))
    return ids if ids.null_count < len(ids) else pa.nulls(len(ids), _NO_IDS)
