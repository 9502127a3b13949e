"""paths -> files -> splits -> batches of records, with a summary of all that was read."""

import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import apache_beam as beam
import pyarrow as pa
from apache_beam.pvalue import AsSingleton, PCollection, TaggedOutput

from beam_triangles.engine.counters import Counters, ReadCount
from beam_triangles.engine.stage import Context
from beam_triangles.engine.stage.context import MAIN
from beam_triangles.engine.stage.steps import CountingDoFn, once_complete
from beam_triangles.engine.workspace import Workspace
from beam_triangles.errors import InputError, printable
from beam_triangles.process import progress
from beam_triangles.settings import Settings, resolve
from beam_triangles.settings.reading import ReadOptions
from beam_triangles.sources.batches import Role
from beam_triangles.sources.dialect import BadRecord, ReadLog, Split
from beam_triangles.sources.part import Part
from beam_triangles.sources.scan import Scanner, is_packed, read_split, spread_parts
from beam_triangles.table.attributes.notes import WhereCount, with_skipped_files
from beam_triangles.table.attributes.request import with_parsed_conditions
from beam_triangles.table.columns.overlap import EndpointSketch
from beam_triangles.table.reading import audit
from beam_triangles.table.where.skipping import Chosen


class InputSize(NamedTuple):
    files: int
    size: int


class Edges(NamedTuple):
    """What `ReadEdges` gives. Pass it on whole, so that the reading is audited too."""

    batches: PCollection
    summary: PCollection  # one ReadSummary
    rejected: PCollection  # Arrow tables


def fingerprint(entries: Sequence[Part]) -> InputSize:
    return InputSize(len(entries), sum(entry.size for entry in entries))


@dataclass(eq=False)
class ReadFiles(beam.PTransform):
    """paths -> byte ranges, row groups or streams -> batches of ids; bad records"""

    options: ReadOptions
    workspace: Workspace
    seen: InputSize | None = None  # what the submitter found at the same paths
    scanner: type[Scanner] = Scanner

    def expand(self, start: Any) -> Any:
        """`start` is the pipeline's, or one element to wait for. Gives Edges."""
        options, workspace, scanner = (
            with_parsed_conditions(self.options),
            self.workspace,
            self.scanner,
        )
        context, most_bad = Context(Settings(), workspace), options.max_bad_records
        impulse = start if isinstance(start, PCollection) else start | beam.Impulse()
        found = context.apply("List", impulse, _List(options, scanner, self.seen))[MAIN]
        found = found | "SpreadFiles" >> beam.Reshuffle()
        splits = context.apply("Detect", found, _Detect(options, scanner))[MAIN]
        splits = splits | "SpreadPieces" >> beam.Reshuffle()
        parsed = context.apply("Parse", splits, _Parse(options, scanner, workspace), "bad")
        summary = once_complete("Settle", context.counters, _settle, options, workspace)
        rejected = parsed["bad"]
        if most_bad:
            rejected = rejected | "NumberLines" >> beam.Map(_bad_record_table, AsSingleton(summary))
        return Edges(parsed[MAIN], summary, rejected)


class _List(CountingDoFn):
    def __init__(
        self, options: ReadOptions, scanner: type[Scanner], seen: InputSize | None
    ) -> None:
        self._options, self._scanner_type, self._seen = options, scanner, seen

    def process(self, _: bytes) -> Iterator[Any]:
        self.counters.peak(ReadCount.STARTED_MS, time.time_ns() // 10**6)
        paths = resolve(self._options.input)
        if not paths:
            raise InputError("--input is required")
        scanner = self._scanner_type(self._options)
        try:
            chosen = scanner.files(paths)
        except InputError:
            if not self._seen:
                raise
            chosen = Chosen([], [])
        entries = chosen.files
        total = sum(entry.size for entry in entries)
        if self._seen not in (None, fingerprint(entries)):
            raise InputError(
                f"the workers cannot see {scanner.flag} {printable(' '.join(paths))} as the "
                "submitter does: put it on a shared mount, or on hdfs://, s3:// or gs://"
            )
        self.counters.add(ReadCount.FILES_LISTED, len(entries))
        self.counters.add(ReadCount.BYTES_LISTED, total)
        self.counters.collect(ReadCount.LISTING_WARNINGS, chosen.warnings)
        self.counters.add(WhereCount.FILES_SKIPPED, chosen.skipped)
        self.counters.collect(WhereCount.SEEN, chosen.seen)
        parts = spread_parts(entries)
        for entry in entries:
            yield entry, (total, parts)


class _Detect(CountingDoFn):
    def __init__(self, options: ReadOptions, scanner: type[Scanner]) -> None:
        self._options, self._scanner_type = options, scanner

    def start_bundle(self) -> None:
        super().start_bundle()
        self._scanner: Scanner | None = None

    def process(self, listed: tuple[Part, tuple[int, Sequence[Part]]]) -> Iterator[Any]:
        file, (total, parts) = listed
        self._scanner = self._scanner or self._scanner_type(self._options, parts)
        splits = self._scanner.plan(file)
        audit.note_plan(self.counters, splits)
        for split in splits:
            yield split, split.size / max(total, 1)


class _Parse(CountingDoFn):
    """Bad records do not raise here: their line numbers depend on the splits before."""

    def __init__(self, options: ReadOptions, scanner: type[Scanner], workspace: Workspace) -> None:
        self._options, self._scanner_type, self._workspace = options, scanner, workspace

    def start_bundle(self) -> None:
        super().start_bundle()
        self._ends = EndpointSketch()

    def process(self, planned: tuple[Split, float]) -> Iterator[Any]:
        split, share = planned
        yield from self._unpack(split, share) if is_packed(split) else self._read(split, share)

    def finish_bundle(self) -> Iterator[Any]:
        self._ends.note(self.counters)
        yield from super().finish_bundle()

    def _unpack(self, archive: Split, share: float) -> Iterator[Any]:
        """Its files join the audit as if they had been listed."""
        scanner = self._scanner_type(self._options)
        with scanner.unpacked(archive, self._workspace.folder) as plans:
            total = sum(split.size for splits in plans for split in splits)
            self.counters.add(ReadCount.FILES_LISTED, len(plans))
            self.counters.add(ReadCount.BYTES_LISTED, total)
            for splits in plans:
                audit.note_plan(self.counters, splits)
                for split in splits:
                    yield from self.process((split, share * split.size / max(total, 1)))
        audit.note_log(self.counters, archive, ReadLog(), 0, [])

    def _read(self, split: Split, share: float) -> Iterator[Any]:
        log, most_bad = ReadLog(), self._options.max_bad_records
        rejected, reported = 0, 0.0
        problems: dict[bool, BadRecord] = {}  # the first fatal one, and the first other
        batches = read_split(split, log)
        if are_nodes := split.dialect.role is Role.DECLARED:
            share = 0  # progress is that of the edges
            self.counters.add(ReadCount.BOTH_ENDS)
        while rejected <= most_bad and True not in problems:
            batch = next(batches, None)
            if log.bad:
                bad, log.bad = sorted(log.bad), []
                rejected += len(bad)
                for record in bad:
                    fatal = record.fatal or are_nodes  # only records can be skipped
                    problems.setdefault(fatal, record._replace(fatal=fatal))
                if rejected <= most_bad:
                    yield TaggedOutput("bad", (split.part.name, split.number, bad))
            if batch is None:
                break
            if len(batch.ids):
                self._ends.add(batch)
                yield batch
            progress.advance("Read", share * (log.fraction_read - reported))
            reported = log.fraction_read
        progress.advance("Read", share * (1 - reported))
        audit.note_log(self.counters, split, log, rejected, list(problems.values()))


def _settle(
    reports: Iterable[Counters], options: ReadOptions, workspace: Workspace
) -> audit.ReadSummary:
    counters = Counters.total(reports)
    with workspace.cleared_on_error():
        read = audit.settle(counters, options.max_bad_records, options.is_two_mode)
    kept = read.records - read.rejected - read.filtered
    return read._replace(notes=with_skipped_files(read.notes, counters, kept))


def _bad_record_table(
    found: tuple[str, int, list[BadRecord]], settled: audit.ReadSummary
) -> pa.Table:
    name, number, bad = found
    return pa.table(
        {
            "file": [name] * len(bad),
            "line": [settled.first_lines[name, number] + record.line for record in bad],
            "reason": [record.reason for record in bad],
            "text": [record.text.decode("utf-8", "backslashreplace") for record in bad],
        }
    )
