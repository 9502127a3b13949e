"""Defines the base of the sources in this process's memory, and the source of plain pairs."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from beam_triangles.kernels.compiler import Array
from beam_triangles.settings.reading import ReadOptions
from beam_triangles.sources.batches import BATCH_ROWS, EndpointPairs, Role, RowBatch, batch_ranges
from beam_triangles.sources.dialect import Dialect
from beam_triangles.sources.log import ReadLog
from beam_triangles.sources.part import Part
from beam_triangles.sources.source import Estimate, Inspection, Listing, Source, Split, bare_edges

_BYTES_PER_RECORD = 16  # A record takes about so much in a file.


@dataclass(kw_only=True)
class MemorySource(Source):
    """Has one part and one split, which only the process that holds it can read."""

    name: str
    options: ReadOptions
    dialect: Dialect
    records: int | None  # None means a stream, which can be read only once.
    nodes: pa.Array | None = None  # These ids are nodes even if they have no edge.
    lists_nodes: bool = False
    is_graph: bool = True
    warnings: Sequence[str] = ()
    error_if_one_mode: str = ""
    # Ids and groups go back to the caller in the types of their columns, or by this function.
    column_types: Sequence[pa.DataType] = ()
    restore_ids: Callable[[pa.ChunkedArray], pa.ChunkedArray] | None = None

    def list_parts(self) -> Listing:
        return Listing([Part(self.name, 0)], self.warnings)

    def inspect(self, part: Part) -> Inspection:
        return self._inspect_rows(part)._replace(
            error_if_one_mode=self.error_if_one_mode,
            has_undirected_edges=lambda: self.dialect.role is Role.SYMMETRIC,
        )

    def estimate(self, parts: Sequence[Part], splits: Sequence[Split]) -> Estimate:
        if self.records is None:
            return Estimate(None, 0)
        return Estimate(_BYTES_PER_RECORD * self.records, self.records)

    def read(self, split: Split, log: ReadLog) -> Iterator[RowBatch]:
        for rows in self._read_rows(split, log):
            yield rows
            log.fraction_read = log.records / self.records if self.records else 0.0
        if self.nodes is not None:
            for start, stop in batch_ranges(len(self.nodes), BATCH_ROWS):
                twice = np.arange(start, stop).repeat(2)
                yield EndpointPairs(self.nodes.take(twice), Role.DECLARED)

    @abstractmethod
    def _inspect_rows(self, part: Part) -> Inspection: ...

    @abstractmethod
    def _read_rows(self, split: Split, log: ReadLog) -> Iterator[RowBatch]: ...


@dataclass(kw_only=True)
class PairSource(MemorySource):
    """Reads records that are two endpoints and nothing else."""

    name: str = "the pairs"
    dialect: Dialect = Dialect("pairs")
    records: int
    endpoints: Callable[[slice], pa.Array | Sequence[object]]  # It gives two for each record.

    def _inspect_rows(self, part: Part) -> Inspection:
        return bare_edges(part, self.dialect)

    def _read_rows(self, split: Split, log: ReadLog) -> Iterator[EndpointPairs]:
        for start, stop in batch_ranges(self.records, BATCH_ROWS):
            yield EndpointPairs(self.endpoints(slice(start, stop)), self.dialect.role)


def integer_pairs(sources: Array, targets: Array, rows: slice) -> pa.Array:
    """Return some rows' endpoints, from two arrays of integers of one type."""
    wide = np.uint64 if sources.dtype == np.uint64 else np.int64
    return pa.array(np.stack([sources[rows], targets[rows]], axis=1, dtype=wide).ravel())


def type_name(value: object) -> str:
    package = type(value).__module__.partition(".")[0]
    return type(value).__name__ if package == "builtins" else f"{package}.{type(value).__name__}"
