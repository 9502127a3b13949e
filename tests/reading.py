"""Reads files as the pipeline's readers do, without paying for a pipeline."""

from typing import NamedTuple

from beam_triangles.engine.counters import Counters, ReadCount
from beam_triangles.settings import make_settings
from beam_triangles.sources.batches import Role
from beam_triangles.sources.dialect import ReadLog
from beam_triangles.sources.finding.listing import list_inputs
from beam_triangles.sources.scan import Scanner, read_split, spread_parts
from beam_triangles.table.attributes.request import with_parsed_conditions
from beam_triangles.table.edges import WEIGHT
from beam_triangles.table.reading import audit


def splits_of(path, **options):
    files = list_inputs(path).files
    scanner = Scanner(with_parsed_conditions(make_settings("count", options)), spread_parts(files))
    return [split for file in files for split in scanner.plan(file)]


def read_splits(splits):
    """The records, with ids as text, and the line numbers of the bad ones."""
    records, bad, line = [], [], splits[0].dialect.lines_before + 1
    for split in splits:
        log = ReadLog()
        for batch in read_split(split, log):
            ids = [str(id_) for id_ in batch.ids.to_pylist()] * (batch.role != Role.DECLARED)
            records += zip(ids[::2], ids[1::2], strict=True)
        bad += sorted(line + record.line for record in log.bad)
        line += log.lines
    return records, bad


def records_of(path, **options):
    records, bad = read_splits(splits_of(path, **options))
    assert not bad
    return " ".join(f"{source}>{target}" for source, target in records)


class Read(NamedTuple):
    """All that the readers make of an input, once the audit has passed it."""

    rows: list  # source and target as text, then any weight and any group
    summary: audit.ReadSummary
    bad: list  # the reasons


def read_all(path, command="clustering", scanner=Scanner, **options):
    settings = with_parsed_conditions(make_settings(command, options))
    files = scanner(settings).files(str(path)).files
    planner, counters, rows, bad = scanner(settings, spread_parts(files)), Counters(), [], []
    counters.peak(ReadCount.STARTED_MS, 0)
    counters.add(ReadCount.BOTH_ENDS)
    for file in files:
        counters.add(ReadCount.FILES_LISTED)
        counters.add(ReadCount.BYTES_LISTED, file.size)
        audit.note_plan(counters, splits := planner.plan(file))
        for split in splits:
            log = ReadLog()
            for batch in read_split(split, log):
                ids = [str(id_) for id_ in batch.ids.to_pylist()]
                columns = [ids[::2], ids[1::2]]
                columns += (
                    [] if WEIGHT not in batch.attributes else [batch.attributes[WEIGHT].tolist()]
                )
                columns += [] if batch.groups is None else [batch.groups.to_pylist()]
                if batch.role != Role.DECLARED or scanner is not Scanner:
                    rows += zip(*columns, strict=True)
            bad += [record.reason for record in sorted(log.bad)]
            audit.note_log(counters, split, log, len(log.bad), sorted(log.bad)[:1])
    summary = audit.settle(counters, settings.max_bad_records)
    assert summary.records - summary.rejected - summary.filtered == len(rows)
    return Read(rows, summary, bad)
