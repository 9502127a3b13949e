"""Lists, plans and reads any source, wherever that runs, and keeps a tally of each step."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pyarrow as pa

from beam_triangles.engine.counters import Counters
from beam_triangles.errors import InputError, printable
from beam_triangles.process import progress
from beam_triangles.sources.dialect import PACKED
from beam_triangles.sources.log import BadRecord, ReadLog
from beam_triangles.sources.part import Part
from beam_triangles.sources.source import Listing, Source
from beam_triangles.table.attributes.column_types import partition_types
from beam_triangles.table.attributes.planning import depends_on_cells
from beam_triangles.table.columns.overlap import EndpointSketch
from beam_triangles.table.edges import EdgeBatch
from beam_triangles.table.planner import Planner
from beam_triangles.table.reading import tally
from beam_triangles.table.reading.audit import ReadSummary
from beam_triangles.table.reading.small_parts import JoinedParts, read_joined
from beam_triangles.table.reading.tally import ReadCount, SplitId
from beam_triangles.table.records import read_split
from beam_triangles.table.schema import ReadTask, Schema
from beam_triangles.table.where.skipping import parts_that_may_match


class InputSize(NamedTuple):
    parts: int
    bytes: int

    @classmethod
    def of(cls, parts: Sequence[Part]) -> "InputSize":
        return cls(len(parts), sum(part.size for part in parts))


class BadRecords(NamedTuple):
    """Holds the bad records of one split. Their lines count from the split's start."""

    split: SplitId
    records: list[BadRecord]

    def as_table(self, summary: ReadSummary) -> pa.Table:
        first_line = summary.first_lines[self.split]
        return pa.table(
            {
                "file": [self.split.part] * len(self.records),
                "line": [first_line + bad.line for bad in self.records],
                "reason": [bad.reason for bad in self.records],
                "text": [bad.text.decode("utf-8", "backslashreplace") for bad in self.records],
            }
        )


class ListedParts(NamedTuple):
    parts: Sequence[Part]
    known: Schema  # The names of their folders give this much of the schema.


def list_parts(source: Source, counters: Counters, seen: InputSize | None = None) -> ListedParts:
    """Return the parts to be read. `seen` is what the submitter has found of the same source."""
    try:
        listing = source.list_parts()
    except InputError:
        if not seen:
            raise
        listing = Listing([])
    types = partition_types(listing.parts, source.options)
    parts = parts_that_may_match(listing.parts, source.options, types, counters)
    if seen not in (None, InputSize.of(parts)):
        paths = printable(" ".join(source.options.paths))
        raise InputError(
            f"the workers cannot see {source.flag} {paths} as the submitter does: "
            "put it on a shared mount, or on hdfs://, s3:// or gs://"
        )
    counters.add(ReadCount.PARTS_SKIPPED, len(listing.parts) - len(parts))
    tally.note_listing(counters, listing._replace(parts=parts))
    return ListedParts(parts, Schema(types=types))


class TaskReader:
    """Reads tasks one after another. `finish` must follow the last of them."""

    def __init__(self, counters: Counters, scratch: str | None = None) -> None:
        self._counters, self._scratch, self._sketch = counters, scratch, EndpointSketch()

    def read(
        self, planner: Planner, task: ReadTask, fraction: float = 0.0
    ) -> Iterator[EdgeBatch | BadRecords]:
        """Read a task. It is this `fraction` of the input, for the report of progress."""
        if task.schema.dialect.format == PACKED:
            return self._unpack(planner, task, fraction)
        source = planner.source
        return self._read(source, task, fraction * (source.is_graph and not source.lists_nodes))

    def read_pack(
        self, planner: Planner, parts: Sequence[Part], input_bytes: int
    ) -> Iterator[EdgeBatch | BadRecords]:
        """Plan and read small parts. Those that follow one with the same columns are joined."""
        done = joins_from = 0
        while done < len(parts):
            tasks = planner.plan(planner.source.fetched(parts[done]))
            tally.note_plan(self._counters, tasks)
            for task in tasks:
                yield from self.read(planner, task, task.split.size / input_bytes)
            done += 1
            can_join = not (planner.source.lists_nodes or depends_on_cells(tasks[0].schema))
            while can_join and done >= joins_from:
                joined = read_joined(planner.source, tasks[0], parts[done:])
                if not joined.tasks or joined.log.bad or joined.log.remarks:
                    joins_from = done + len(joined.tasks)  # A message needs its part and its line.
                    break
                yield from self._book(joined, input_bytes)
                done += len(joined.tasks)

    def finish(self) -> None:
        self._sketch.note(self._counters)

    def _book(self, joined: JoinedParts, input_bytes: int) -> Iterator[EdgeBatch]:
        for task, rows in zip(joined.tasks, joined.rows, strict=True):
            tally.note_plan(self._counters, [task])
            tally.note_read(self._counters, task.split, ReadLog(lines=rows, records=rows), 0, [])
        tally.note_rows(self._counters, joined.log)
        progress.advance("Read", sum(task.split.size for task in joined.tasks) / input_bytes)
        for batch in filter(lambda batch: batch.records, joined.batches):
            self._sketch.add(batch)
            yield batch

    def _unpack(
        self, planner: Planner, archive: ReadTask, fraction: float
    ) -> Iterator[EdgeBatch | BadRecords]:
        """Read an archive's members, which join the audit as if they had been listed."""
        with planner.source.unpacked(archive.split, self._scratch) as members:
            total = InputSize.of(members.parts).bytes
            self._counters.add(ReadCount.PARTS_LISTED, len(members.parts))
            self._counters.add(ReadCount.BYTES_LISTED, total)
            for tasks in planner.plan_members(members):
                tally.note_plan(self._counters, tasks)
                for task in tasks:
                    yield from self.read(planner, task, fraction * task.split.size / max(total, 1))
        tally.note_read(self._counters, archive.split, ReadLog(), 0, [])

    def _read(
        self, source: Source, task: ReadTask, fraction: float
    ) -> Iterator[EdgeBatch | BadRecords]:
        """Read a split. A bad record raises nothing yet, as its line depends on earlier splits."""
        log, most_bad = ReadLog(), source.options.max_bad_records
        rejected, reported = 0, 0.0
        first_fatal: BadRecord | None = None
        first_other: BadRecord | None = None
        batches = read_split(source, task, log)
        while rejected <= most_bad and not first_fatal:
            batch = next(batches, None)
            if log.bad:
                bad, log.bad = sorted(log.bad), []
                if source.lists_nodes or not source.is_graph:  # Only edges can be skipped.
                    bad = [record._replace(fatal=True) for record in bad]
                rejected += len(bad)
                first_fatal = next((record for record in bad if record.fatal), None)
                first_other = first_other or next((r for r in bad if not r.fatal), None)
                if rejected <= most_bad:
                    yield BadRecords(SplitId.of(task.split), bad)
            if batch is None:
                break
            if len(batch.ids):
                if task.schema.description:  # Otherwise no column was chosen that could be wrong.
                    self._sketch.add(batch)
                yield batch
            progress.advance("Read", fraction * (log.fraction_read - reported))
            reported = log.fraction_read
        progress.advance("Read", fraction * (1 - reported))
        problems = filter(None, (first_fatal, first_other))
        tally.note_read(self._counters, task.split, log, rejected, problems)
        tally.note_rows(self._counters, log)
