"""Defines the counters that the readers of every source keep, for the audit of their input."""

import time
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from beam_triangles.engine.counters import CounterName, Counters
from beam_triangles.sources.log import BadRecord, ReadLog
from beam_triangles.sources.source import Listing, Split
from beam_triangles.table.attributes import bare_times
from beam_triangles.table.attributes.notes import note_seen
from beam_triangles.table.schema import ReadTask


class ReadCount(CounterName):
    PARTS_LISTED, PARTS_PLANNED, SPLITS_PLANNED, SPLITS_READ, BYTES_LISTED, BYTES_READ = range(6)
    RECORDS, REJECTED = range(10, 12)  # These are kept for each part.
    FILTERED, WEIGHT, PARTS_SKIPPED, STARTED_MS, EXPANDED = range(20, 25)
    SCHEMAS, SPLITS, PROBLEMS, REMARKS, LISTING_WARNINGS, TEXT_GROUPS = range(30, 36)
    SNAPSHOTS = 36


class SplitId(NamedTuple):
    part: str
    number: int

    @classmethod
    def of(cls, split: Split) -> "SplitId":
        return cls(split.part.name, split.number)


class Remark(NamedTuple):
    split: SplitId
    line: int
    example: str
    template: str


def note_listing(counters: Counters, listing: Listing) -> None:
    counters.peak(ReadCount.STARTED_MS, time.time_ns() // 10**6)
    counters.add(ReadCount.PARTS_LISTED, len(listing.parts))
    counters.add(ReadCount.BYTES_LISTED, sum(part.size for part in listing.parts))
    counters.collect(ReadCount.LISTING_WARNINGS, listing.warnings)


def note_plan(counters: Counters, tasks: Sequence[ReadTask]) -> None:
    counters.add(ReadCount.PARTS_PLANNED)
    counters.add(ReadCount.SPLITS_PLANNED, len(tasks))
    counters.collect(ReadCount.SCHEMAS, {(split.part.name, schema) for split, schema in tasks})


def note_read(
    counters: Counters, split: Split, log: ReadLog, rejected: int, problems: Iterable[BadRecord]
) -> None:
    """Count a split that has been read. The audit may have to show one of the `problems`."""
    name, id_ = split.part.name, SplitId.of(split)
    counters.add(ReadCount.SPLITS_READ)
    counters.add(ReadCount.BYTES_READ, split.size if log.range_bytes is None else log.range_bytes)
    counters.add((ReadCount.RECORDS, name), log.records)
    counters.add((ReadCount.REJECTED, name), rejected)
    counters.collect(ReadCount.SPLITS, [(id_, log.lines)])
    counters.collect(ReadCount.SNAPSHOTS, [split.part.snapshot])
    counters.collect(ReadCount.PROBLEMS, [(id_, bad) for bad in problems])
    counters.collect(ReadCount.REMARKS, [Remark(id_, *at, t) for t, at in log.remarks.items()])


def note_rows(counters: Counters, log: ReadLog) -> None:
    """Count what the table layer made of some rows, which may come from several splits."""
    counters.add(ReadCount.FILTERED, log.filtered)
    counters.add(ReadCount.EXPANDED, log.expanded)
    counters.add_amount(ReadCount.WEIGHT, log.weight)
    counters.collect(ReadCount.TEXT_GROUPS, log.text_groups)
    note_seen(counters, log.seen)
    bare_times.note_range(counters, log.bare_times)
