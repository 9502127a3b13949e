"""Hands batches of edges from the submitter's memory to the pipeline.

They go as blocks, like all else: through scratch, or inline where there is none.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import apache_beam as beam
import numpy as np
import pyarrow as pa
from apache_beam.pvalue import PCollection

from beam_triangles.engine.block import Block
from beam_triangles.engine.folders import Folder
from beam_triangles.engine.label import Label
from beam_triangles.engine.layout import Layout
from beam_triangles.engine.workspace import Workspace
from beam_triangles.kernels.compiler import Array
from beam_triangles.sources.batches import Role
from beam_triangles.table.edges import WEIGHT, EdgeBatch

_INLINE_RECORDS = 1 << 13  # Flink refuses large elements
_NARROW = np.iinfo(np.int32)


def loaded(pipeline: Any, blocks: list[Block]) -> PCollection:
    """Return the batches that `stored` has made these blocks of."""
    return created(pipeline, "Blocks", blocks, spread=len(blocks) > 2) | "Load" >> beam.Map(_load)


def created(pipeline: Any, name: str, elements: list[Any], spread: bool = False) -> PCollection:
    """`beam.Create` would add a splittable read, and a small job is mostly setting up steps."""
    start = pipeline | f"{name}/Start" >> beam.Impulse()
    made = start | name >> beam.FlatMap(lambda _: elements)
    return made | f"{name}/Spread" >> beam.Reshuffle() if spread else made


class _Given(NamedTuple):
    """An EdgeBatch as it is stored."""

    ids: pa.Array
    role: int
    weights: Array | None = None
    groups: pa.Array | None = None
    has_text_sources: bool = False


def stored(batch: EdgeBatch, workspace: Workspace) -> Iterator[Block]:
    step = batch.records if workspace.folder else _INLINE_RECORDS
    for start in range(0, batch.records, step or 1):
        some = batch.slice(start, step)
        groups = None if some.groups is None else _packed(some.groups)
        given = _Given(
            _packed(some.ids), some.role, some.attributes.get(WEIGHT), groups, some.has_text_sources
        )
        yield from workspace.store(Folder.GIVEN, Layout(), [(Label(), given)])


def _load(block: Block) -> EdgeBatch:
    ids, role, weights, groups, has_text_sources = block.read(_Given)
    groups = None if groups is None else _unpacked(groups)
    return EdgeBatch(
        _unpacked(ids),
        Role(role),
        {} if weights is None else {WEIGHT: weights},
        groups,
        bool(has_text_sources),
    )


def _packed(values: pa.Array) -> pa.Array:
    """Integers take 32 bits if they fit."""
    if pa.types.is_dictionary(values.type):
        values = values.dictionary_decode()
    if values.type == pa.int64():
        numbers = values.to_numpy()
        if _NARROW.min <= numbers.min() and numbers.max() <= _NARROW.max:
            return pa.array(numbers.astype(np.int32))
    return values


def _unpacked(values: pa.Array) -> pa.Array:
    return values.cast(pa.int64()) if values.type == pa.int32() else values
