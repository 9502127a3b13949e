"""Makes edges of records whose cells hold several ids: one from each source to each target."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from beam_triangles import id_arrays
from beam_triangles.kernels.compiler import Array
from beam_triangles.sources import id_types
from beam_triangles.sources.batches import BATCH_ROWS, batch_ranges
from beam_triangles.sources.encodings import formatted_bytes
from beam_triangles.sources.log import BadRecord, ReadLog
from beam_triangles.table.edges import EdgeBatch
from beam_triangles.table.schema import PartSchema
from beam_triangles.table.values.typed_ids import judge_ids

MOST_EDGES = 10_000_000  # One record may stand for so many.
_NO_ID_REMARK = "{} lists no id on one side, so it makes no edge"


class ListedRecords(NamedTuple):
    """Holds records whose endpoints may be lists, or text that `--split` cuts into lists."""

    sources: pa.Array
    targets: pa.Array
    lines: Array
    is_untyped: bool
    text_of: Callable[[int], bytes]
    rest: EdgeBatch  # It has the role, and the records' attributes and groups.


class _Side(NamedTuple):
    ids: pa.Array  # Those of each record stand together.
    counts: Array
    bad: dict[int, BadRecord]  # The keys are records.


def expanded(records: ListedRecords, schema: PartSchema, log: ReadLog) -> Iterator[EdgeBatch]:
    """Yield the edges in batches. A record with one bad id is bad as a whole."""
    sources, targets = (
        _side(cells, records, schema, log) for cells in (records.sources, records.targets)
    )
    edges, bad = sources.counts * targets.counts, targets.bad | sources.bad
    for row in np.flatnonzero(edges > MOST_EDGES).tolist():
        reason = (
            f"its lists make {edges[row]:,} edges, and a record may make {MOST_EDGES:,} at most"
        )
        bad[row] = BadRecord(0, reason, b"")
    for row, record in bad.items():
        log.bad.append(record._replace(line=int(records.lines[row]), text=records.text_of(row)))
    is_empty = edges == 0
    is_empty[list(bad)], edges[list(bad)] = False, 0
    for row in np.flatnonzero(is_empty & (not schema.choice.items))[:1].tolist():
        log.remark(_NO_ID_REMARK, int(records.lines[row]), records.text_of(row))
    log.expanded += int(edges.sum()) - (len(edges) - len(bad))

    id_type = sources.ids.type if sources.ids.type == targets.ids.type else id_arrays.TEXT
    ids = pa.concat_arrays([side.ids.cast(id_type) for side in (sources, targets)])
    ends, first_sources = np.cumsum(edges), np.cumsum(sources.counts) - sources.counts
    first_targets = np.cumsum(targets.counts) - targets.counts + len(sources.ids)
    for start, stop in batch_ranges(int(edges.sum()), BATCH_ROWS):
        rows = np.searchsorted(ends, np.arange(start, stop), "right")
        within = np.arange(start, stop) - (ends - edges)[rows]
        source, target = np.divmod(within, targets.counts[rows])
        places = np.stack([first_sources[rows] + source, first_targets[rows] + target], axis=1)
        yield records.rest.with_ids(ids.take(places.ravel()), rows)


def _side(cells: pa.Array, records: ListedRecords, schema: PartSchema, log: ReadLog) -> _Side:
    ids, rows = flattened(cells, schema.separator)
    own_log = ReadLog()  # Its lines are places among the records.
    pairs, good = judge_ids(ids, ids, schema, records.is_untyped, rows, own_log)
    for template, (row, example) in own_log.remarks.items():
        log.remark(template, int(records.lines[row]), example)
    counts = np.bincount(rows[good], minlength=len(cells))
    return _Side(pairs[::2], counts, {bad.line: bad for bad in reversed(own_log.bad)})


def flattened(cells: pa.Array, separator: str) -> tuple[pa.Array, Array]:
    """Return all the ids, and the row of each. A cell that is missing gives one missing id."""
    rows = np.arange(len(cells))
    if pa.types.is_dictionary(cells.type):
        cells = cells.dictionary_decode()
    if id_types.holds_lists(cells.type):
        lists = cells.cast(pa.large_list(cells.type.value_type))
        lists = lists.fill_null(pa.scalar([None], lists.type)) if lists.null_count else lists
        cells, rows = lists.flatten(), np.repeat(rows, pc.list_value_length(lists).to_numpy())
    if not separator or not id_types.holds_text(cells.type):
        return cells, rows
    texts = formatted_bytes(cells) if id_types.is_binary(cells.type) else cells.cast(id_arrays.TEXT)
    is_missing = np.array(pc.equal(texts, "").fill_null(True))
    lists = pc.split_pattern(texts.fill_null(""), separator)
    cut_from = np.repeat(np.arange(len(texts)), pc.list_value_length(lists).to_numpy())
    parts = pc.utf8_trim_whitespace(lists.flatten())
    is_kept = np.array(pc.not_equal(parts, "")) | is_missing[cut_from]
    return parts.filter(is_kept), rows[cut_from[is_kept]]
