"""Makes a source of a table in memory, which is read by the same rules as a Parquet file."""

import itertools
import numbers
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import pyarrow as pa

from beam_triangles.errors import InputError, UsageError, printable
from beam_triangles.settings.reading import ReadOptions
from beam_triangles.sources import id_types, typed
from beam_triangles.sources.batches import BATCH_ROWS, TypedRows
from beam_triangles.sources.dialect import Dialect
from beam_triangles.sources.encodings import decoded
from beam_triangles.sources.log import ReadLog
from beam_triangles.sources.memory.frames import Frame, of_columns
from beam_triangles.sources.memory.source import MemorySource, type_name
from beam_triangles.sources.part import Part
from beam_triangles.sources.sample import SAMPLE_ROWS
from beam_triangles.sources.source import Inspection, Split

_ROWS_TO_CHOOSE_BY = 1 << 18  # So many rows of a stream are read ahead, to choose its columns by.


@dataclass(kw_only=True)
class TableSource(MemorySource):
    dialect: Dialect = typed.table_dialect("arrow", "in memory", None)
    start: pa.Table
    rest: Iterable[pa.RecordBatch] = ()  # A stream goes on after its start.
    is_a_graph: bool = False  # The table came from `edge_table`, so its endpoints are known.

    def _inspect_rows(self, part: Part) -> Inspection:
        if self.is_a_graph:
            return typed.inspect_edges(part, self.options, self.dialect, self.start)
        return typed.inspect_table(part, self.dialect, self.start.schema, self._sample)

    def _read_rows(self, split: Split, log: ReadLog) -> Iterator[TypedRows]:
        names = typed.wanted_names(split)
        for whole in itertools.chain([self.start], self.rest):
            for start in range(0, whole.num_rows, BATCH_ROWS):
                some = pa.table(whole).select(names).slice(start, BATCH_ROWS)
                columns = [_joined(list(map(_plain, each.chunks))) for each in some.columns]
                yield from typed.read_table(split, log, [pa.record_batch(columns, names)])

    def _sample(self, names: list[str]) -> list[Any]:
        step, skip = -(-self.start.num_rows // SAMPLE_ROWS) or 1, 0
        chunks: dict[str, list[pa.Array]] = {name: [] for name in names}
        for batch in self.start.select(names).to_batches():
            rows = pa.array(range(skip, batch.num_rows, step), pa.int64())
            skip = (skip - batch.num_rows) % step
            for name in names:
                chunks[name].append(_plain(batch[name], rows))
        return [pa.chunked_array(some) for some in chunks.values() if some]


def of_frame(frame: Frame, options: ReadOptions) -> TableSource:
    if isinstance(frame.data, pa.Table):
        start, rest, rows = frame.data, iter(()), frame.data.num_rows
    else:
        rest, rows = _guarded(frame), None
        start = pa.Table.from_batches(_leading(rest), frame.data.schema)
    return TableSource(
        name=frame.name,
        options=options,
        records=rows,
        column_types=start.schema.types,
        start=start,
        rest=rest,
    )


def of_nodes(nodes: Any, options: ReadOptions, name: str) -> TableSource:
    """Make a source that lists nodes from a sequence or an array of ids."""
    is_array = hasattr(nodes, "__array__") or isinstance(nodes, pa.Array | pa.ChunkedArray)
    is_flat = getattr(nodes, "ndim", 1) == 1 and not hasattr(nodes, "columns")
    if not is_flat or isinstance(nodes, bytes) or not (is_array or hasattr(nodes, "__iter__")):
        raise UsageError(f"{name} takes a path, or a sequence of ids, not this {type_name(nodes)}")
    table = of_columns(name, [("id", nodes if is_array else list(nodes))]).data
    if not table:
        table = pa.table({"id": pa.nulls(0)})
    elif not id_types.holds_ids(table["id"].type):
        raise InputError(f"{name} must be integers or text")
    source = of_frame(Frame(name, table), options)
    return replace(source, dialect=Dialect("arrow", unit="item"), lists_nodes=True)


def with_columns_by_label(
    frame: Frame, keywords: Mapping[str, object], options: ReadOptions
) -> ReadOptions:
    """Turn integer labels of pandas columns into places, which the options count from 1."""
    labels, wanted = list(frame.labels), keywords.get("columns")

    def by_label(name: str, label: object, parsed: str) -> str:
        if not isinstance(label, numbers.Integral) or label not in labels:
            return parsed
        place = labels.index(label) + 1
        if place != label and 0 < int(label) <= len(labels):
            raise UsageError(
                f"{name}={label} may be a label or a place: for the column with that label, "
                f"pass its place as {name}='{place}'"
            )
        return str(place)

    groups = keywords.get("group_by")
    given = groups if isinstance(groups, list | tuple) else itertools.repeat(groups)
    options = replace(
        options,
        weight=options.weight and by_label("weight", keywords.get("weight"), options.weight),
        time=options.time and by_label("time", keywords.get("time"), options.time),
        key=options.key and by_label("key", keywords.get("key"), options.key),
        group_by=tuple(map(partial(by_label, "group_by"), given, options.group_by)),
    )
    if options.columns and labels == list(range(len(labels))) and labels:  # It has no header.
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
    """Return the values, or those in these rows, in a type that every Arrow function takes."""
    column = decoded(column)
    if pa.types.is_dictionary(column.type):
        return _plain(column.dictionary, _plain(column.indices, rows))
    return column if rows is None else column.take(rows)


def _joined(chunks: Sequence[pa.Array]) -> pa.Array:
    return chunks[0] if len(chunks) == 1 else pa.concat_arrays(chunks)
