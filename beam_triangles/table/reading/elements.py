"""Reads a user's PCollection. Each batch of its elements is one more part of the input."""

import uuid
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from apache_beam.pvalue import PCollection
from apache_beam.transforms.window import GlobalWindows

from beam_triangles.engine.counters import CounterName, Counters
from beam_triangles.engine.stage.context import MAIN, counting
from beam_triangles.engine.stage.steps import COUNTERS, CountingDoFn, once_complete
from beam_triangles.errors import InputError, printable, warning
from beam_triangles.settings.reading import ReadOptions
from beam_triangles.sources.memory.elements import WINDOW, ElementBuffer
from beam_triangles.sources.memory.source import MemorySource
from beam_triangles.sources.memory.tables import TableSource
from beam_triangles.table.attributes.notes import nothing_kept
from beam_triangles.table.columns.overlap import shares_ids
from beam_triangles.table.columns_read import columns_read, note_on
from beam_triangles.table.planner import Planner
from beam_triangles.table.reading.agreement import check_attributes_agree
from beam_triangles.table.reading.audit import ReadSummary, audit_input
from beam_triangles.table.reading.reader import TaskReader, list_parts
from beam_triangles.table.reading.tally import ReadCount, note_plan
from beam_triangles.table.reading.transform import Edges
from beam_triangles.table.schema import PartSchema, ReadTask


class _ElementCount(CounterName):
    PAIRS_WITHOUT_NAMES = 0


def read_elements(elements: PCollection, options: ReadOptions) -> Edges:
    """Read the elements. With `per_window`, each is a tuple of its window's number and itself."""
    taken = elements | "Take" >> counting(_Take(options))
    return Edges(taken[MAIN], once_complete("Settle", [taken[COUNTERS]], _settle, options), None)


@dataclass(eq=False)
class _Take(CountingDoFn):
    options: ReadOptions

    def start_bundle(self) -> None:
        super().start_bundle()
        self._buffer, self._reader = ElementBuffer(self.options), TaskReader(self.counters)
        self._tasks: dict[tuple[str, bytes], ReadTask] = {}

    def process(self, element: Any) -> Iterable[Any]:
        source = self._buffer.add(element)
        return self._read(source) if source else ()

    def finish_bundle(self) -> Iterator[Any]:
        for source in self._buffer.flush():
            yield from map(GlobalWindows.windowed_value, self._read(source))
        self.counters.add(_ElementCount.PAIRS_WITHOUT_NAMES, self._buffer.has_pairs_without_names)
        self._reader.finish()
        yield from super().finish_bundle()

    def _read(self, source: MemorySource) -> Iterator[Any]:
        """Read one batch. A bundle plans once for all its batches that have the same columns."""
        (part,), known = list_parts(source, self.counters)
        types = source.start.schema.remove_metadata() if isinstance(source, TableSource) else None
        key = part.name, b"" if types is None else types.serialize().to_pybytes()
        if key not in self._tasks:
            (self._tasks[key],) = Planner.resolving(source, [part], known).plan(part)
        split, schema = self._tasks[key]
        if WINDOW in (endpoints := _endpoint_names(schema)):
            raise InputError(f"{part.name} has too few columns: {printable(','.join(endpoints))}")
        task = ReadTask(split._replace(number=uuid.uuid4().int), schema)
        note_plan(self.counters, [task])
        return self._reader.read(Planner(source, known), task)


def _endpoint_names(schema: PartSchema) -> list[str]:
    return [schema.dialect.header[place] for place in schema.endpoints if schema.dialect.header]


def _settle(reports: Iterable[Counters], options: ReadOptions) -> ReadSummary:
    counters = Counters.total(reports)
    read = audit_input(counters, options)
    for split, bad in counters.collected(ReadCount.PROBLEMS):
        raise InputError(
            f"{split.part}, row {bad.line + 1}: {bad.reason}: '{printable(bad.text, 100)}'. "
            "Filter such rows out first"
        )
    schemas = [s for _, s in counters.items.get(ReadCount.SCHEMAS, ()) if s.description]
    chosen = _agreed_columns(schemas)
    check_attributes_agree(("one batch of elements", schema) for schema in schemas)
    if counters[_ElementCount.PAIRS_WITHOUT_NAMES] and len(chosen) == 1:
        raise InputError(
            f"the elements have no columns {printable(','.join(options.columns or ()))}: "
            "those of a tuple are places, counted from 1"
        )
    errors = sorted(filter(None, (schema.choice.error_if_ids_overlap for schema in schemas)))
    if errors and shares_ids(counters):
        raise InputError(errors[0])
    doubts = {doubt for schema in schemas for doubt in (*schema.warnings, *schema.choice.warnings)}
    notes = [f"the elements: columns {printable(names)}" for names in sorted({*chosen.values()})]
    columns = [column for column in columns_read(schemas) if column.name != WINDOW]
    notes += note_on(columns)
    notes += [warning(f"the elements: {doubt}") for doubt in sorted(doubts)]
    if read.filtered and not read.passed_on:
        notes.append(nothing_kept(counters))
    return read._replace(notes=tuple(notes), columns=columns)


def _agreed_columns(schemas: Iterable[PartSchema]) -> dict[tuple[str, ...], str]:
    """Return the endpoints for each set of columns. Each bundle chose them by its own rows."""
    chosen: dict[tuple[str, ...], str] = {}
    choices = {(tuple(sorted(s.dialect.header)), ",".join(_endpoint_names(s))) for s in schemas}
    for header, names in sorted(choices):
        if chosen.setdefault(header, names) != names:
            raise InputError(
                f"some elements seem to have the nodes in {printable(chosen[header])} and others "
                f"in {printable(names)}: say which with columns="
            )
    return chosen
