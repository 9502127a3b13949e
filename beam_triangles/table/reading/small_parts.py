"""Reads many small parts as few batches, so that a wide input does not pay for each file."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from beam_triangles.sources import typed
from beam_triangles.sources.batches import BATCH_ROWS
from beam_triangles.sources.log import ReadLog
from beam_triangles.sources.part import Part
from beam_triangles.sources.source import Source, Split
from beam_triangles.table.edges import EdgeBatch
from beam_triangles.table.records import edges_of
from beam_triangles.table.schema import ReadTask

_FEWEST_PACKS = 64  # So many are left, to be spread over the workers.
_COST_OF_OPENING, _LARGEST_PACK = 64 << 10, 16 << 20  # These count bytes.


class JoinedParts(NamedTuple):
    tasks: list[ReadTask]
    rows: list[int]  # Each task had so many.
    batches: list[EdgeBatch]
    log: ReadLog


def packs_of(parts: Sequence[Part]) -> Iterator[list[Part]]:
    """Put small parts together, as an element for each would cost more than reading it."""
    sizes = [max(part.size, _COST_OF_OPENING) for part in parts]
    room = min(sum(sizes) // _FEWEST_PACKS, _LARGEST_PACK)
    pack, used = list[Part](), 0
    for part, size in zip(parts, sizes, strict=True):
        if pack and used + size > room:
            yield pack
            pack, used = [], 0
        pack.append(part)
        used += size
    if pack:
        yield pack


def read_joined(source: Source, model: ReadTask, parts: Sequence[Part]) -> JoinedParts:
    """Read the leading parts that are like the model's, until they make about one batch."""
    split, schema = model
    used = [place - split.dialect.width for place in schema.places if place >= split.dialect.width]

    def folders(part: Part) -> list[object]:
        keys = [key for key, _ in part.partitions]
        return [keys, part.table_columns, part.origin, *(part.partitions[p : p + 1] for p in used)]

    wanted, tables = folders(split.part), list[pa.Table]()
    for table in source.read_alike(
        split, itertools.takewhile(lambda p: folders(p) == wanted, parts)
    ):
        tables.append(table)
        if sum(map(len, tables)) >= BATCH_ROWS:
            break
    log, rows = ReadLog(), list(map(len, tables))
    batches: list[EdgeBatch] = []
    if sum(rows):
        joined = typed.typed_rows(split, pa.concat_tables(tables), np.arange(sum(rows)))
        batches += edges_of(joined, model, log)
    dialect = replace(split.dialect, declared_records=None)  # The source has checked each part.
    shared = replace(schema, dialect=dialect)
    tasks = [ReadTask(Split(part, dialect, size=part.size), shared) for part in parts[: len(rows)]]
    return JoinedParts(tasks, rows, batches, log)
