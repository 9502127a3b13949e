"""Reads sources as the pipeline's readers do, without paying for a pipeline."""

from typing import NamedTuple

from beam_triangles.engine.counters import Counters
from beam_triangles.library.options import settings_of
from beam_triangles.settings.reading import ReadOptions
from beam_triangles.sources.batches import Role
from beam_triangles.sources.file_source import FileSource
from beam_triangles.sources.log import ReadLog
from beam_triangles.table import records
from beam_triangles.table.columns import overlap
from beam_triangles.table.planner import Planner
from beam_triangles.table.reading.audit import ReadSummary
from beam_triangles.table.reading.findings import settle
from beam_triangles.table.reading.reader import BadRecords, TaskReader, list_parts
from beam_triangles.table.reading.tally import note_plan


def file_source(path, command="count", **options):
    return FileSource(settings_of(command, {**options, "input": path}))


def tasks_of(source):
    parts, known = list_parts(source, Counters())
    planner = Planner.resolving(source, parts, known)
    return [task for part in parts for task in planner.plan(part)]


def splits_of(path, command="count", **options):
    return tasks_of(file_source(path, command, **options))


def read_split(task, log):
    return records.read_split(FileSource(ReadOptions()), task, log)


def batches_of(source, log=None):
    log = log or ReadLog()
    return [batch for task in tasks_of(source) for batch in records.read_split(source, task, log)]


def read_splits(tasks):
    """The records, with ids as text, and the line numbers of the bad ones."""
    found, bad, line = [], [], tasks[0].split.dialect.lines_before + 1
    for task in tasks:
        log = ReadLog()
        for batch in read_split(task, log):
            ids = [str(id_) for id_ in batch.ids.to_pylist()] * (batch.role != Role.DECLARED)
            found += zip(ids[::2], ids[1::2], strict=True)
        bad += sorted(line + record.line for record in log.bad)
        line += log.lines
    return found, bad


def records_of(path, **options):
    found, bad = read_splits(splits_of(path, **options))
    assert not bad
    return " ".join(f"{source}>{target}" for source, target in found)


class Read(NamedTuple):
    """All that the readers make of an input, once the audit has passed it."""

    rows: list  # source and target as text, then any weight and any group
    summary: ReadSummary
    bad: list  # the reasons
    batches: list


def rows_of(batch):
    ids = [str(id_) for id_ in batch.ids.to_pylist()]
    columns = [ids[::2], ids[1::2], *(values.tolist() for values in batch.attributes.values())]
    columns += [] if batch.groups is None else [batch.groups.to_pylist()]
    return list(zip(*columns, strict=True))


def read_all(path, command="clustering", **options):
    return read_source(file_source(path, command, **options))


def read_source(source):
    counters, rows, bad, batches = Counters(), [], [], []
    parts, known = list_parts(source, counters)
    planner, reader = Planner.resolving(source, parts, known), TaskReader(counters)
    for tasks in map(planner.plan, parts):
        note_plan(counters, tasks)
        for found in (found for task in tasks for found in reader.read(planner, task)):
            if isinstance(found, BadRecords):
                bad += [record.reason for record in found.records]
            elif found.role != Role.DECLARED or source.lists_nodes:
                batches.append(found)
                rows += rows_of(found)
    counters.add(overlap._Count.SHARED)  # These tests' few rows need not link up.
    summary = settle(counters, source)
    assert summary.passed_on == len(rows)
    return Read(rows, summary, bad, batches)
