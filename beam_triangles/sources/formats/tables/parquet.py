"""Parquet, by row group. One whose statistics rule out the condition is not read."""

import json
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import IO, Any

import pyarrow as pa
import pyarrow.parquet as pq

from beam_triangles.settings.reading import ReadOptions
from beam_triangles.sources.containers import open_content
from beam_triangles.sources.dialect import Dialect, Inspection, ReadLog, Split
from beam_triangles.sources.formats import tables
from beam_triangles.sources.part import Part
from beam_triangles.table.attributes import notes
from beam_triangles.table.attributes.selection import one_cell
from beam_triangles.table.edges import EdgeBatch
from beam_triangles.table.values.cells import Cells
from beam_triangles.table.where.condition import columns_in
from beam_triangles.table.where.skipping import ValueRange, may_match

_TIME_UNITS = {"milliseconds": "ms", "microseconds": "us", "nanoseconds": "ns"}


def inspect(part: Part, options: ReadOptions) -> Inspection:
    with open_content(part) as content:
        file = _open(content.stream)
        groups = file.num_row_groups

        def sample_of(names: list[str]) -> list[Any]:
            rows = tables.BATCH_ROWS * 4 // max(len(names), 4)
            starts = (file.iter_batches(rows, [g], names, False) for g in tables.spread(groups))
            found = [tables.thinned(batch) for batches in starts if (batch := next(batches, None))]
            return pa.Table.from_batches(found).select(names).columns if found else []

        dialect = tables.table_dialect("parquet", "Parquet", file.metadata.num_rows)
        cut = tables.by_groups(part, groups)
        return tables.inspect_table(part, options, dialect, file.schema_arrow, sample_of, cut)


def read(split: Split, log: ReadLog) -> Iterator[EdgeBatch]:
    names = tables.wanted_names(split.dialect)
    with open_content(split.part) as content:
        file = _open(content.stream)
        if encoded := _further_text(split.dialect, file.schema_arrow):
            file = _open(content.stream, file.metadata, encoded)
        for group in range(split.start, split.stop or 0):
            if split.dialect.further and _is_skipped(split, file, group, log):
                continue
            batches = file.iter_batches(tables.BATCH_ROWS, [group], names, use_threads=False)
            yield from tables.read_table(split, log, batches)


def _open(
    stream: IO[bytes], metadata: pq.FileMetaData | None = None, encoded: Sequence[str] = ()
) -> pq.ParquetFile:
    return pq.ParquetFile(
        stream,
        metadata=metadata,
        read_dictionary=list(encoded) or None,
        buffer_size=1 << 20,
        page_checksum_verification=True,
    )


def _further_text(dialect: Dialect, schema: pa.Schema) -> list[str]:
    """Read as dictionaries, each of their values is tested once for a batch."""
    further = (p for p in dialect.places if p < dialect.width and p not in dialect.columns)
    fields = map(schema.field, further)
    return [field.name for field in fields if field.type in (pa.string(), pa.large_string())]


def _is_skipped(split: Split, file: pq.ParquetFile, group: int, log: ReadLog) -> bool:
    """If so, its rows go on the log as filtered."""
    dialect, rows = split.dialect, file.metadata.row_group(group)
    if not dialect.further or dialect.further.condition is None:
        return False
    tested, known = columns_in(dialect.further.condition), {}
    chunks = {chunk.path_in_schema: chunk for chunk in map(rows.column, range(rows.num_columns))}
    for column in (column for column in dialect.further.columns if column.name in tested):
        if column.place >= dialect.width:
            value = split.part.partitions[column.place - dialect.width][1]
            known[column.name] = ValueRange(Cells(column, one_cell(value)))
        elif chunk := chunks.get(dialect.header[column.place]):
            statistics, kind = chunk.statistics, file.schema_arrow.field(column.place).type
            if (ends := _ends(statistics, kind, rows.num_rows)) is not None:
                has_nulls = not statistics.has_null_count or statistics.null_count > 0
                known[column.name] = ValueRange(Cells(column, ends), has_nulls)
    if may_match(dialect.further.condition, known):
        return False
    log.seen.update(each for bounds in known.values() for each in notes.seen_in(bounds.ends))
    log.lines += rows.num_rows
    log.records += rows.num_rows
    log.filtered += rows.num_rows
    return True


def _ends(statistics: pq.Statistics | None, kind: pa.DataType, rows: int) -> pa.Array | None:
    """A column's least and greatest value, or the one that all its rows have, if that is known."""
    if statistics is None:
        return None
    if statistics.has_null_count and statistics.null_count == rows:
        return one_cell(None)
    if not statistics.has_min_max:
        return None
    kind = kind.value_type if pa.types.is_dictionary(kind) else kind
    try:
        if pa.types.is_timestamp(kind):  # as Python's own, they would lose nanoseconds
            unit = _TIME_UNITS[json.loads(statistics.logical_type.to_json())["timeUnit"]]
            ends = pa.array([statistics.min_raw, statistics.max_raw], pa.timestamp(unit))
        elif pa.types.is_decimal(kind) and not isinstance(statistics.min, Decimal):
            return None
        else:
            ends = pa.array([statistics.min, statistics.max], kind)
    except (pa.ArrowException, KeyError, ValueError, TypeError, OverflowError):
        return None
    if pa.types.is_floating(kind):  # a NaN spoils those of some writers
        return ends if statistics.min <= statistics.max else None
    if "binary" in str(kind) or isinstance(kind, pa.BaseExtensionType):
        return None  # bytes may be spelled in another order
    has_no_null = statistics.has_null_count and not statistics.null_count
    return ends[:1] if has_no_null and ends[:1].equals(ends[1:]) else ends
