"""Builds the dialect, the sample and the batches for all sources with typed columns."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa

from beam_triangles import id_arrays
from beam_triangles.kernels.compiler import Array
from beam_triangles.settings.reading import ReadOptions
from beam_triangles.sources.batches import BATCH_ROWS, TypedRows
from beam_triangles.sources.dialect import Dialect
from beam_triangles.sources.encodings import decoded, decoded_type
from beam_triangles.sources.log import ReadLog
from beam_triangles.sources.part import Part
from beam_triangles.sources.sample import SAMPLE_ROWS, TypedSample
from beam_triangles.sources.source import Inspection, Split, Splitter, as_one_stream

# Of several sheets, tables or arrays, the one with such a name is the graph.
NAMES_OF_EDGES = ("edges", "links", "connections", "edgelist", "edge_list", "edge_index")
_MOST_SPLITS = 256  # One part is cut into at most so many splits.

ArrowRows: TypeAlias = pa.Table | pa.RecordBatch
SampleColumns = Callable[[list[str]], Iterable[Any]]  # It gives some rows of the named columns.


def table_dialect(name: str, title: str, rows: int | None, **more: Any) -> Dialect:
    usual: dict[str, Any] = {
        "unit": "row",
        "declared_records": rows,
        "estimated_records": rows or 0,
    }
    return Dialect(name, title, **usual | more)


def inspect_table(
    part: Part,
    dialect: Dialect,
    schema: pa.Schema,
    sample_of: SampleColumns,
    cut: Splitter = as_one_stream,
    types_are_guessed: bool = False,
) -> Inspection:
    """Describe a table. The dialect's description is the format's title, and `cut` makes splits.

    `sample_of` is called later, if at all, so it must open the part for itself.
    """

    def rows_of(wanted: list[str]) -> dict[str, pa.Array]:
        found = zip(wanted, map(thinned, sample_of(wanted)), strict=False) if wanted else ()
        return dict.fromkeys(wanted, pa.nulls(0)) | dict(found)

    if (types := list(map(decoded_type, schema.types))) != schema.types:
        schema = pa.schema(map(pa.Field.with_type, schema, types))
    names = schema.names
    sample = TypedSample(part, tuple(names), schema, rows_of, types_are_guessed)
    description = ", ".join([*part.packing, dialect.description])
    dialect = replace(dialect, description=description, header=tuple(names), width=len(names))
    return Inspection(sample, lambda _: cut(part, dialect))


def columns_in(table: pa.Table) -> SampleColumns:
    return lambda names: table.select(names).columns


def inspect_edges(
    part: Part, options: ReadOptions, dialect: Dialect, edges: pa.Table
) -> Inspection:
    """Inspect all or some of a graph's edges, which must come from `edge_table`."""
    if not edges.num_rows:  # Then no edge lacks an attribute.
        for name in set(options.attribute_names) - set(edges.column_names):
            edges = edges.append_column(name, pa.nulls(0))
    found = inspect_table(part, dialect, edges.schema, columns_in(edges))
    return found._replace(endpoints=(0, 1))


def edge_table(
    sources: pa.Array, targets: pa.Array, attributes: Mapping[str, pa.Array]
) -> pa.Table:
    """Put a graph's edges in a table. An attribute keeps its name, even if that is `source`."""
    endpoints = {}
    for name, column in (("source", sources), ("target", targets)):
        while name in attributes:
            name += "_node"
        endpoints[name] = column
    return pa.table({**endpoints, **attributes})


def by_groups(groups: int) -> Splitter:
    """Make each split a run of row groups, stripes or record batches."""
    count = max(min(groups, _MOST_SPLITS), 1)

    def cut(part: Part, dialect: Dialect) -> list[Split]:
        return [
            Split(
                part,
                dialect,
                number=n,
                start=groups * n // count,
                stop=groups * (n + 1) // count,
                size=part.size * (n + 1) // count - part.size * n // count,
            )
            for n in range(count)
        ]

    return cut


def spread(groups: int) -> list[int]:
    """Return the groups to sample. A sorted column shows its whole range only in all three."""
    return sorted({0, groups // 2, groups - 1}) if groups else []


def rows_to_sample(columns: int) -> int:
    """Return how many of a group's first rows to decode. Wide tables give fewer."""
    return BATCH_ROWS * 4 // max(columns, 4)


def thinned(column: pa.Array | pa.ChunkedArray) -> pa.Array:
    """Return evenly spaced rows of a column."""
    rows = np.arange(0, len(column), -(-len(column) // SAMPLE_ROWS) or 1)
    return decoded(id_arrays.unchunked(column)).take(rows)


def wanted_places(split: Split) -> list[int]:
    """Return the part's own columns that are read. If none is, the first will count the rows."""
    return [place for place in split.projection.places if place < split.dialect.width] or [0]


def wanted_names(split: Split) -> list[str]:
    return [split.dialect.header[place] for place in wanted_places(split)]


def endpoint_names(split: Split) -> set[str]:
    dialect = split.dialect
    return {dialect.header[p] for p in split.projection.endpoints if p < dialect.width}


def read_table(split: Split, log: ReadLog, batches: Iterable[ArrowRows]) -> Iterator[TypedRows]:
    """Yield rows from batches with the columns of `wanted_names`. Each counts as a line."""
    for whole in batches:
        for start in range(0, whole.num_rows, BATCH_ROWS):
            batch = whole.slice(start, BATCH_ROWS)
            yield typed_rows(split, batch, np.arange(log.lines, log.lines + batch.num_rows))
            log.lines += batch.num_rows


def typed_rows(split: Split, batch: ArrowRows, lines: Array) -> TypedRows:
    dialect = split.dialect
    stored = {place: batch.column(dialect.header[place]) for place in wanted_places(split)}
    columns = {place: decoded(id_arrays.unchunked(column)) for place, column in stored.items()}
    return TypedRows(columns, lines, dialect.role, dialect.is_untyped)
