"""Hands batches of edges from the submitter's memory to the pipeline.

They go as blocks, like all else: through scratch, or inline where there is none.
"""

from collections.abc import Callable, Iterator
from typing import Any

import apache_beam as beam
import numpy as np
import pyarrow as pa
from apache_beam.pvalue import PCollection

from beam_triangles.engine.block import Block
from beam_triangles.engine.folders import Folder
from beam_triangles.engine.label import Label
from beam_triangles.engine.layout import Layout
from beam_triangles.engine.workspace import Workspace
from beam_triangles.sources.batches import Role
from beam_triangles.table.edges import EdgeBatch

_INLINE_RECORDS = 1 << 13  # Flink refuses large elements.
_NARROW = np.iinfo(np.int32)


def loaded(pipeline: Any, blocks: list[Block]) -> PCollection:
    """Return the batches that `stored` has made these blocks of."""
    return created(pipeline, "Blocks", blocks, spread=len(blocks) > 2) | "Load" >> beam.Map(_load)


def created(pipeline: Any, name: str, elements: list[Any], spread: bool = False) -> PCollection:
    """Act as `beam.Create`, without the splittable read whose set-up would slow a small job."""
    start = pipeline | f"{name}/Start" >> beam.Impulse()
    made = start | name >> beam.FlatMap(lambda _: elements)
    return made | f"{name}/Spread" >> beam.Reshuffle() if spread else made


def stored(batch: EdgeBatch, workspace: Workspace) -> Iterator[Block]:
    step = batch.records if workspace.folder else _INLINE_RECORDS
    for start in range(0, batch.records, step or 1):
        packed = _converted(batch.slice(start, step), _packed)
        yield from workspace.store(Folder.GIVEN, Layout(), [(Label(), packed)])


def _load(block: Block) -> EdgeBatch:
    batch = _converted(block.read(EdgeBatch), _unpacked)
    return batch._replace(role=Role(batch.role), has_text_sources=bool(batch.has_text_sources))


def _converted(batch: EdgeBatch, convert: Callable[[pa.Array], pa.Array]) -> EdgeBatch:
    groups = None if batch.groups is None else convert(batch.groups)
    return batch._replace(ids=convert(batch.ids), groups=groups)


def _packed(values: pa.Array) -> pa.Array:
    """Decode a dictionary, and narrow integers to 32 bits if they fit."""
    if pa.types.is_dictionary(values.type):
        values = values.dictionary_decode()
    if values.type == pa.int64():
        numbers = values.to_numpy()
        if _NARROW.min <= numbers.min() and numbers.max() <= _NARROW.max:
            return pa.array(numbers.astype(np.int32))
    return values


def _unpacked(values: pa.Array) -> pa.Array:
    return values.cast(pa.int64()) if values.type == pa.int32() else values
