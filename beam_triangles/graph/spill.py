"""Filters the records, stores them in batches, and takes their statistics."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from apache_beam.pvalue import TaggedOutput
from apache_beam.transforms.window import GlobalWindows

from beam_triangles import id_arrays
from beam_triangles.engine.block import Block
from beam_triangles.engine.counters import Count
from beam_triangles.engine.folders import Folder
from beam_triangles.engine.label import Label
from beam_triangles.engine.layout import Layout, batch_records, long_batch_records
from beam_triangles.engine.stage import timing
from beam_triangles.engine.stage.steps import CountingDoFn
from beam_triangles.engine.workspace import Workspace
from beam_triangles.errors import DataLossError, InputError
from beam_triangles.graph.attributes import ARC_RECORDS, ARC_WEIGHT, DIVISOR
from beam_triangles.graph.batch import OpenBatch, StoredBatch
from beam_triangles.graph.presorting import can_be_sorted, sorted_by_partition
from beam_triangles.graph.statistics import Statistics
from beam_triangles.kernels.compiler import u64
from beam_triangles.kernels.hashing import sampled_records
from beam_triangles.settings import Settings
from beam_triangles.sources.batches import Role
from beam_triangles.table.edges import SECONDS, WEIGHT, EdgeBatch

STATISTICS = "statistics"
_BYTES_PER_RECORD = 32  # Open batches may take this for each record that a batch may have.


class _Sort(NamedTuple):
    """Records of one sort can share a batch."""

    role: Role
    id_type: pa.DataType
    has_text_groups: bool
    has_text_sources: bool
    has_text_keys: bool


class StoreBatches(CountingDoFn):
    """Stores batches, and reports the statistics of them all."""

    def __init__(self, stage: str, settings: Settings, workspace: Workspace) -> None:
        self._stage, self._settings, self._workspace = stage, settings, workspace
        self._most_records = batch_records(settings.task_memory)
        self._is_two_mode = settings.declaration.is_two_mode

    def start_bundle(self) -> None:
        super().start_bundle()
        self._statistics = Statistics()
        self._started, self._bytes_stored = timing.now(), 0

    def finish_bundle(self) -> Iterator[Any]:
        timing.note_cost(self.counters, self._stage, self._started, 0, self._bytes_stored)
        yield TaggedOutput(STATISTICS, GlobalWindows.windowed_value(self._statistics))
        yield from super().finish_bundle()

    def _describe(self, batch: StoredBatch) -> None:
        self._statistics.merge(Statistics.of(batch, self._most_records, 1 + self._is_two_mode))

    def _store(self, folder: Folder, contents: NamedTuple) -> Block:
        [block] = self._workspace.store(folder, Layout(), [(Label(), contents)])
        self._bytes_stored += block.size
        return block


class Spill(StoreBatches):
    """Stores records. With no side input, runners fuse it with the reader and encode none."""

    def __init__(self, settings: Settings, workspace: Workspace, colours: int) -> None:
        """`colours` is the number of colours to sort batches for, or 0 not to sort them."""
        super().__init__("Read", settings, workspace)
        self._colours, self._has_keys = colours, settings.is_grouped or self._is_two_mode
        # Keys may be made for each endpoint, and with no scratch a batch is shuffled whole.
        can_be_long = workspace.scratch and not self._has_keys
        long = long_batch_records(settings.task_memory)
        self._most_bytes = _BYTES_PER_RECORD // 2 * long  # Sorting takes four times as much.
        self._most_with_dictionary = long if can_be_long else self._most_records

    def start_bundle(self) -> None:
        super().start_bundle()
        self._open: dict[_Sort, OpenBatch] = {}

    def process(self, batch: Any) -> Iterator[Any]:
        return self._add(batch)

    def finish_bundle(self) -> Iterator[Any]:
        for block in self._flush():
            yield GlobalWindows.windowed_value(block)
        yield from super().finish_bundle()

    def _add(self, batch: EdgeBatch) -> Iterator[Block]:
        has_lone_nodes = not (self._has_keys or self._settings.time)
        if not batch.records or (batch.role == Role.DECLARED and not has_lone_nodes):
            return
        if self._is_two_mode and batch.role == Role.SYMMETRIC:
            raise InputError(
                "project needs to know which endpoint is the item, but the edges have no direction"
            )
        yield from self._gather(self._selected(self._completed(batch)))

    def _gather(self, batch: EdgeBatch) -> Iterator[Block]:
        has_text_groups = batch.groups is not None and not pa.types.is_integer(batch.groups.type)
        has_text_keys = batch.record_keys is not None and id_arrays.is_text(batch.record_keys)
        sort = _Sort(
            batch.role, batch.ids.type, has_text_groups, batch.has_text_sources, has_text_keys
        )
        for start in range(0, batch.records, self._most_records):
            if sort not in self._open:
                self._open[sort] = OpenBatch(batch.role)
            self._open[sort].add(batch.slice(start, self._most_records))
            if self._is_full():
                yield from self._flush()

    def _is_full(self) -> bool:
        batches = self._open.values()
        records = sum(each.records for each in batches)
        size = sum(each.nbytes for each in batches)
        is_encoded = any(each.has_dictionary for each in batches)
        most = self._most_with_dictionary if is_encoded else self._most_records
        return records >= most or size >= min(_BYTES_PER_RECORD * most, self._most_bytes)

    def _completed(self, batch: EdgeBatch) -> EdgeBatch:
        """Return the batch with the weights and the counts that are to be merged."""
        settings, is_declared = self._settings, batch.role == Role.DECLARED
        lacks_weights = (
            settings.weight is not None and WEIGHT not in batch.attributes and not is_declared
        )
        lacks_times = settings.time is not None and SECONDS not in batch.attributes
        if lacks_weights or lacks_times or (settings.is_grouped and batch.groups is None):
            raise DataLossError("records came without their weights, times or groups")
        if WEIGHT in batch.attributes:
            self.counters.add_amount(Count.WEIGHT_GATHERED, batch.attributes[WEIGHT].sum())
        if not (settings.is_weighted or settings.measures):
            return batch
        attributes, ones = dict(batch.attributes), np.full(batch.records, float(not is_declared))
        if {"in_strength", "out_strength"} & set(settings.measures):
            attributes[ARC_WEIGHT] = attributes.get(WEIGHT, ones)
        if ARC_WEIGHT in attributes or {"in_records", "out_records"} & set(settings.measures):
            attributes[ARC_RECORDS] = ones
        if settings.merge == "mean":
            attributes[DIVISOR] = ones
        if settings.is_weighted and (is_declared or settings.merge == "count"):
            attributes[WEIGHT] = ones
        return batch._replace(attributes=attributes)

    def _selected(self, batch: EdgeBatch) -> EdgeBatch:
        """Apply `--max_id` and `--sample`."""
        settings, gathered = self._settings, batch.records
        if settings.max_id is not None:
            if id_arrays.is_text(batch.ids):
                raise InputError("--max_id needs integer ids, and the input has text ids")
            is_small = batch.ids.to_numpy() <= settings.max_id
            batch = batch.take(np.flatnonzero(is_small[::2] & is_small[1::2]))
        small = batch.records
        if settings.sample < 1:
            seed, threshold = u64(settings.seed % 2**64), u64(int(settings.sample * 2**64))
            is_kept = sampled_records(id_arrays.hashes_of(batch.ids), seed, threshold)
            batch = batch.take(np.flatnonzero(is_kept))
        if batch.role != Role.DECLARED:
            self.counters.add(Count.GATHERED, gathered)
            self.counters.add(Count.FILTERED, gathered - small)
            self.counters.add(Count.UNSAMPLED, small - batch.records)
        if WEIGHT in batch.attributes:
            self.counters.add_amount(Count.WEIGHT_SENT, batch.attributes[WEIGHT].sum())
        return batch

    def _flush(self) -> Iterator[Block]:
        while self._open:
            sort, gathered = self._open.popitem()
            has_text_sources = sort.has_text_sources or self._settings.ids == "text"
            batch = gathered.close()._replace(has_text_sources=has_text_sources)
            del gathered
            yield self._stored(batch)

    def _stored(self, batch: StoredBatch) -> Block:
        if self._settings.window:  # The layout is chosen for the copies that are made of it.
            return self._store(Folder.BEFORE_WINDOWS, batch)
        self._describe(batch)
        if self._settings.takes("pairs") and batch.role != Role.PAIRS:
            self.counters.collect(
                Count.SOME_IDS, map(str, batch.ids_of(batch.endpoints[:2]).to_pylist())
            )
        if self._has_keys or not (self._colours and can_be_sorted(batch)):
            return self._store(Folder.BATCHES, batch)
        directed = self._settings.declaration.links == "arcs"
        return self._store(Folder.FRAGMENTS, sorted_by_partition(batch, self._colours, directed))


class SpillPairs(Spill):
    """Stores the pairs that are asked about. Their ids are numbered with those of the graph."""

    def _add(self, batch: EdgeBatch) -> Iterator[Block]:
        if batch.role != Role.DECLARED:
            yield from self._gather(batch._replace(role=Role.PAIRS))
