"""Turns a split's rows into edges, by its schema. The log gets every row that is left out."""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial

import numpy as np
import pyarrow as pa

from beam_triangles import id_arrays
from beam_triangles.errors import InputError, printable
from beam_triangles.kernels.compiler import Array
from beam_triangles.sources import id_types
from beam_triangles.sources.batches import (
    BATCH_ROWS,
    DeclaredNodes,
    Defects,
    EndpointPairs,
    Role,
    RowBatch,
    TextRows,
    TypedRows,
    batch_ranges,
)
from beam_triangles.sources.log import ReadLog
from beam_triangles.sources.python_values import column_of_ids
from beam_triangles.sources.source import Source
from beam_triangles.table.attributes.selection import Selected, in_every_row, select
from beam_triangles.table.edges import UNDIRECTED, WEIGHT, EdgeBatch
from beam_triangles.table.lists import ListedRecords, expanded
from beam_triangles.table.schema import ReadTask
from beam_triangles.table.values.text_ids import IdReading
from beam_triangles.table.values.typed_ids import checked_ids, judge_ids, partition_as_ids, row_text

_NO_IDS = pa.array([], pa.int64())


def read_split(source: Source, task: ReadTask, log: ReadLog) -> Iterator[EdgeBatch]:
    for rows in itertools.chain(source.read(task.split, log), _declared_nodes(task)):
        for batch in edges_of(rows, task, log):
            yield batch._replace(role=Role.DECLARED) if source.lists_nodes else batch


def edges_of(rows: RowBatch, task: ReadTask, log: ReadLog) -> Iterator[EdgeBatch]:
    if rows.role is Role.DECLARED and task.schema.is_two_mode:
        return  # A node without an edge is of neither kind.
    for batch in _edges(rows, task, log):
        if WEIGHT in batch.attributes:
            log.weight += float(batch.attributes[WEIGHT].sum())
        yield from _by_direction(batch) if UNDIRECTED in batch.attributes else [batch]


def _by_direction(batch: EdgeBatch) -> Iterator[EdgeBatch]:
    attributes = dict(batch.attributes)
    is_undirected = attributes.pop(UNDIRECTED)
    batch = batch._replace(attributes=attributes, has_two_modes=True)
    yield batch.take(np.flatnonzero(~is_undirected))
    yield batch.take(np.flatnonzero(is_undirected))._replace(role=Role.SYMMETRIC)


def _declared_nodes(task: ReadTask) -> Iterator[EndpointPairs]:
    nodes = task.schema.declared_nodes
    if nodes and task.split.number == 0:
        for start, stop in batch_ranges(nodes.stop, BATCH_ROWS, nodes.start):
            yield EndpointPairs(pa.array(np.arange(start, stop).repeat(2)), Role.DECLARED)


def _edges(rows: RowBatch, task: ReadTask, log: ReadLog) -> Iterable[EdgeBatch]:
    if isinstance(rows, DeclaredNodes):
        return [_of_declared_nodes(rows, task)]
    is_counted = rows.role is not Role.DECLARED
    if isinstance(rows, EndpointPairs):
        log.records += len(rows.endpoints) // 2 * is_counted
        return _of_pairs(rows, task, log)
    log.records += len(rows.lines) * is_counted
    if isinstance(rows, TypedRows):
        return _of_typed(rows, task, log)
    is_integer = pa.types.is_integer(rows.endpoints.type)
    batches = [_of_integers(rows, task, log)] if is_integer else _of_text(rows, task, log)
    return map(_swapped, batches) if rows.is_swapped else batches


def _swapped(batch: EdgeBatch) -> EdgeBatch:
    return batch._replace(ids=id_arrays.swap_endpoints(batch.ids))


def _of_pairs(pairs: EndpointPairs, task: ReadTask, log: ReadLog) -> Iterator[EdgeBatch]:
    """Read plain pairs, which have no bad records: a value that is no id stops the job."""
    values = pairs.endpoints
    ids = values if isinstance(values, pa.Array) else column_of_ids(values)
    if not id_types.holds_lists(ids.type):
        yield EdgeBatch(ids if ids is values else checked_ids(ids, values), pairs.role)
        return
    rest, lines = EdgeBatch(_NO_IDS, pairs.role), np.arange(len(ids) // 2)
    listed = ListedRecords(
        ids[::2], ids[1::2], lines, False, partial(row_text, [ids[::2], ids[1::2]]), rest
    )
    yield from expanded(listed, task.schema, log)
    for bad in log.bad:
        raise InputError(f"cannot read the pair {printable(bad.text, 100)}: {bad.reason}")


def _of_declared_nodes(nodes: DeclaredNodes, task: ReadTask) -> EdgeBatch:
    lines, log = np.arange(len(nodes.names)), ReadLog()
    ids, _ = judge_ids(nodes.names, nodes.names, task.schema, nodes.is_untyped, lines, log)
    for bad in log.bad:
        raise InputError(f"{task.split.part.name}, node {bad.line + 1}: {bad.reason}")
    return EdgeBatch(ids, Role.DECLARED)


def _of_typed(rows: TypedRows, task: ReadTask, log: ReadLog) -> Iterable[EdgeBatch]:
    schema, lines = task.schema, rows.lines
    columns = _with_partitions(rows.columns, task, schema.places, len(lines))
    sources, targets = (
        columns[place] if place < schema.dialect.width else partition_as_ids(columns[place])
        for place in schema.endpoints
    )
    role = Role.RECORDS if rows.has_two_modes and schema.is_two_mode else rows.role
    selected = None
    if schema.attributes:
        shown = [columns[place] for place in sorted(set(schema.places))]
        selected = select(schema.attributes, columns, lines, log, partial(row_text, shown))
        if len(kept := selected.rows) < len(lines):
            sources, targets = sources.take(kept), targets.take(kept)
            lines = lines[kept]
    if schema.has_lists or any(id_types.holds_lists(each.type) for each in (sources, targets)):
        rest = selected.batch(_NO_IDS, role, log) if selected else EdgeBatch(_NO_IDS, role)
        text_of = partial(row_text, [sources, targets])
        listed = ListedRecords(sources, targets, lines, rows.is_untyped, text_of, rest)
        return _of_lists(listed, selected, task, log)
    ids, good = judge_ids(sources, targets, schema, rows.is_untyped, lines, log)
    batch = selected.only(good).batch(ids, role, log) if selected else EdgeBatch(ids, role)
    return [batch._replace(has_text_sources=schema.has_text_sources)]


def _of_lists(
    listed: ListedRecords, selected: Selected | None, task: ReadTask, log: ReadLog
) -> Iterable[EdgeBatch]:
    schema = task.schema
    listed = listed._replace(rest=listed.rest._replace(has_text_sources=schema.has_text_sources))
    if selected and selected.items is not None:
        listed = listed._replace(targets=selected.items)
    batches = expanded(listed, schema, log)
    return map(_swapped, batches) if schema.has_items_first else batches


def _of_integers(rows: TextRows, task: ReadTask, log: ReadLog) -> EdgeBatch:
    if task.schema.attributes is None:
        return EdgeBatch(rows.endpoints, rows.role)
    selected = _select(rows, np.arange(len(rows.lines)), task, log)
    kept = rows.endpoints.to_numpy().reshape(-1, 2).take(selected.rows, axis=0)
    return selected.batch(pa.array(kept.ravel()), rows.role, log)


def _of_text(rows: TextRows, task: ReadTask, log: ReadLog) -> Iterable[EdgeBatch]:
    reading, defects = IdReading(rows.endpoints, task.schema), rows.defects
    is_misshapen = is_undecoded = np.zeros(len(rows.lines), bool)
    if defects:
        is_misshapen, is_undecoded = _misshapen(defects, reading), defects.in_endpoints
    is_judged, selected = np.ones(len(rows.lines), bool), None
    if task.schema.attributes:  # The condition comes before the ids, in the rows that are whole.
        selected = _select(rows, np.flatnonzero(~is_misshapen), task, log)
        is_judged = is_misshapen.copy()
        is_judged[selected.rows] = True
    has_lists = task.schema.has_lists  # Their ids are judged once they are cut apart.
    is_bad = is_judged & (is_misshapen | is_undecoded | (reading.refused_rows & (not has_lists)))
    for row in np.flatnonzero(is_bad).tolist():
        if defects and (is_misshapen[row] or is_undecoded[row]):
            log.bad.append(defects.record(row, is_misshapen[row]))
        else:
            bad = reading.bad_record(row, int(rows.lines[row]), rows.text_of(row))
            log.bad.append(bad._replace(fatal=rows.role is Role.DECLARED))
    selected = selected and selected.only(~is_bad[selected.rows])
    ids = _NO_IDS if has_lists else reading.ids(is_judged & ~is_bad, rows.lines, log)
    batch = selected.batch(ids, rows.role, log) if selected else EdgeBatch(ids, rows.role)
    if not has_lists:
        return [batch]
    kept = np.flatnonzero(is_judged & ~is_bad)
    sources, targets = (rows.endpoints.take(2 * kept + side) for side in (0, 1))
    listed = ListedRecords(
        sources, targets, rows.lines[kept], True, lambda n: rows.text_of(kept[n]), batch
    )
    return _of_lists(listed, selected, task, log)


def _misshapen(defects: Defects, reading: IdReading) -> Array:
    """Flag the rows with a wrong number of fields, unless their ids show that nothing shifted."""
    is_harmless = defects.spare_fields & reading.integer_rows
    if defects.missing_fields.any():
        is_harmless |= defects.missing_fields & reading.rows_beyond_doubt
    return defects.in_shape & ~is_harmless


def _select(rows: TextRows, wanted: Array, task: ReadTask, log: ReadLog) -> Selected:
    """Apply the condition to the wanted rows. The result has places among all the rows."""
    plan = task.schema.attributes
    assert plan and rows.attributes
    decoded, own = rows.attributes(wanted)
    columns = _with_partitions(own, task, plan.places, len(decoded))
    selected = select(plan, columns, rows.lines[decoded], log, lambda n: rows.text_of(decoded[n]))
    return selected._replace(rows=decoded[selected.rows])


def _with_partitions(
    columns: Mapping[int, pa.Array], task: ReadTask, places: Sequence[int], rows: int
) -> dict[int, pa.Array]:
    """Add the columns at `places` that the names of the part's folders give."""
    values = enumerate((value for _, value in task.split.part.partitions), task.split.dialect.width)
    return {**columns, **{at: in_every_row(value, rows) for at, value in values if at in places}}
