"""A graph in the submitter's memory, as every kind of it is handed to the job."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from beam_triangles.kernels.compiler import Array
from beam_triangles.sources.batches import Role
from beam_triangles.table.edges import EdgeBatch

BATCH_RECORDS = 1 << 17


@dataclass
class Reading:
    """What one pass over a graph has found besides its good records."""

    records: int = 0
    filtered: int = 0  # of those, by `where`
    weight: float = 0.0  # of those that were passed on
    rejected: list[pa.Table] = field(default_factory=list)  # file, line, reason, text
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class MemoryGraph:
    read: Callable[[Reading], Iterator[EdgeBatch]]
    records: int | None  # None: a stream, which can be read only once
    # Turns the pipeline's ids, which are int64, uint64 or text, back into the user's.
    restore: Callable[[pa.ChunkedArray], pa.ChunkedArray] = lambda ids: ids
    restore_groups: Callable[[pa.ChunkedArray], pa.ChunkedArray] = lambda groups: groups


def graph_of(
    batches: Callable[[], Iterable[EdgeBatch]], records: int, *notes: str, **more: Any
) -> MemoryGraph:
    """For a graph that can have no bad records."""

    def read(reading: Reading) -> Iterator[EdgeBatch]:
        reading.records = records
        reading.notes += notes
        return iter(batches())

    return MemoryGraph(read, records, **more)


def in_batches(sources: Array, targets: Array, role: Role = Role.RECORDS) -> Iterator[EdgeBatch]:
    """From two arrays of integers of one type."""
    wide = np.uint64 if sources.dtype == np.uint64 else np.int64
    for start in range(0, len(sources), BATCH_RECORDS):
        ends = [end[start : start + BATCH_RECORDS] for end in (sources, targets)]
        yield EdgeBatch(pa.array(np.stack(ends, axis=1, dtype=wide).ravel()), role)


def declared(nodes: int) -> Iterator[EdgeBatch]:
    """The nodes from 0, so that lonely ones count."""
    for start in range(0, nodes, BATCH_RECORDS):
        some = np.arange(start, min(start + BATCH_RECORDS, nodes))
        yield from in_batches(some, some, Role.DECLARED)


def type_name(value: object) -> str:
    package = type(value).__module__.partition(".")[0]
    return type(value).__name__ if package == "builtins" else f"{package}.{type(value).__name__}"
