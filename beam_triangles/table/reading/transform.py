"""Defines the transform that lists an input's parts, plans their splits and reads those."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import apache_beam as beam
from apache_beam.pvalue import AsSingleton, PCollection, TaggedOutput

from beam_triangles.engine.block import Block
from beam_triangles.engine.counters import Counters
from beam_triangles.engine.stage.context import MAIN, counting
from beam_triangles.engine.stage.steps import COUNTERS, CountingDoFn, once_complete
from beam_triangles.engine.workspace import Workspace
from beam_triangles.sources.memory.source import MemorySource
from beam_triangles.sources.part import Part
from beam_triangles.sources.source import Estimate, Source
from beam_triangles.table.planner import Planner, spread_parts
from beam_triangles.table.reading import handover
from beam_triangles.table.reading.audit import ReadSummary
from beam_triangles.table.reading.findings import describe_schemas, settle
from beam_triangles.table.reading.reader import BadRecords, InputSize, TaskReader, list_parts
from beam_triangles.table.reading.tally import note_plan
from beam_triangles.table.schema import ReadTask

_PARTS_LOOKED_AT = 8


class Edges(NamedTuple):
    """Holds what `ReadEdges` gives. Pass it on whole, so that the reading is audited too."""

    batches: PCollection
    summary: PCollection  # It has one ReadSummary.
    rejected: PCollection  # It has Arrow tables of the bad records.


class Input(NamedTuple):
    """Holds a source, and what the submitter found in it if the submitter can see it."""

    source: Source
    size: InputSize | None = None
    first_tasks: Sequence[ReadTask] = ()
    estimate: Estimate = Estimate(None, 0)
    notes: Sequence[str] = ()  # They say how it is read, if every part was looked at.

    @classmethod
    def looked_at(cls, source: Source) -> "Input":
        """Plan the first parts, so that a mistake is found before a runner starts."""
        parts = list_parts(source, Counters())
        planner = Planner(source, parts)
        tasks = [task for part in parts[:_PARTS_LOOKED_AT] for task in planner.plan(part)]
        schemas = {split.part.name: schema for split, schema in tasks}
        notes = describe_schemas(schemas) if len(parts) <= _PARTS_LOOKED_AT else []
        estimate = source.estimate(parts, [task.split for task in tasks])
        return cls(source, InputSize.of(parts), tasks, estimate, notes)


@dataclass(eq=False)
class ReadInput(beam.PTransform):
    """Reads the source's splits into batches of ids, and sets the bad records aside."""

    input: Input
    workspace: Workspace

    def expand(self, start: Any) -> Any:
        """Return Edges. `start` is the pipeline's beginning, or one element to wait for."""
        source, workspace = self.input.source, self.workspace
        if isinstance(source, MemorySource):
            return _read_here(start.pipeline, self.input, workspace)
        impulse = start if isinstance(start, PCollection) else start | beam.Impulse()
        listed = impulse | "List" >> counting(_List(source, self.input.size))
        parts = listed[MAIN] | "SpreadParts" >> beam.Reshuffle()
        planned = parts | "Plan" >> counting(_Plan(source))
        tasks = planned[MAIN] | "SpreadSplits" >> beam.Reshuffle()
        read = tasks | "Read" >> counting(_Read(source, workspace), "bad")
        reports = [step[COUNTERS] for step in (listed, planned, read)]
        summary = once_complete("Settle", reports, _settle, source, workspace)
        rejected = read["bad"]
        if source.options.max_bad_records:
            rejected |= "NumberLines" >> beam.Map(BadRecords.as_table, AsSingleton(summary))
        return Edges(read[MAIN], summary, rejected)


def _read_here(pipeline: Any, given: Input, workspace: Workspace) -> Edges:
    """Take the same steps in this process, since no worker can see its memory."""
    source, counters = given.source, Counters()
    (part,) = list_parts(source, counters)
    (task,) = given.first_tasks or Planner(source).plan(part)
    note_plan(counters, [task])
    reader, bad = TaskReader(counters), []
    blocks: list[Block] = []
    for found in reader.read(source, task, fraction=1.0):
        if isinstance(found, BadRecords):
            bad.append(found)
        else:
            blocks += handover.stored(found, workspace)
    reader.finish()
    summary = settle(counters, source)
    return Edges(
        handover.loaded(pipeline, blocks),
        handover.created(pipeline, "Summary", [summary]),
        handover.created(pipeline, "Rejected", [records.as_table(summary) for records in bad]),
    )


class _Whole(NamedTuple):
    """Holds what the planning of one part needs to know of the others."""

    bytes: int
    pool: Sequence[Part]


@dataclass(eq=False)
class _List(CountingDoFn):
    source: Source
    seen: InputSize | None

    def process(self, _: bytes) -> Iterator[Any]:
        parts = list_parts(self.source, self.counters, self.seen)
        whole = _Whole(InputSize.of(parts).bytes, spread_parts(parts))
        return ((part, whole) for part in parts)


@dataclass(eq=False)
class _Plan(CountingDoFn):
    source: Source

    def start_bundle(self) -> None:
        super().start_bundle()
        self._planner: Planner | None = None

    def process(self, listed: tuple[Part, Any]) -> Iterator[Any]:
        part, whole = listed
        self._planner = self._planner or Planner(self.source, whole.pool)
        tasks = self._planner.plan(part)
        note_plan(self.counters, tasks)
        return ((task, task.split.size / max(whole.bytes, 1)) for task in tasks)


@dataclass(eq=False)
class _Read(CountingDoFn):
    source: Source
    workspace: Workspace

    def start_bundle(self) -> None:
        super().start_bundle()
        self._reader = TaskReader(self.counters, self.workspace.folder)

    def process(self, planned: tuple[Any, float]) -> Iterator[Any]:
        for found in self._reader.read(self.source, *planned):
            yield TaggedOutput("bad", found) if isinstance(found, BadRecords) else found

    def finish_bundle(self) -> Iterator[Any]:
        self._reader.finish()
        yield from super().finish_bundle()


def _settle(reports: Iterable[Counters], source: Source, workspace: Workspace) -> ReadSummary:
    with workspace.cleared_on_error():
        return settle(Counters.total(reports), source)
