"""A user's PCollection of rows or Arrow tables -> batches of records, with a summary of them."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import pyarrow as pa
from apache_beam.pvalue import PCollection
from apache_beam.transforms.window import GlobalWindows

from beam_triangles.engine.counters import CounterName, Counters, ReadCount
from beam_triangles.engine.stage import Context
from beam_triangles.engine.stage.context import MAIN
from beam_triangles.engine.stage.steps import CountingDoFn, once_complete
from beam_triangles.engine.workspace import Workspace
from beam_triangles.errors import InputError, printable, warning
from beam_triangles.settings import Settings
from beam_triangles.settings.reading import ReadOptions
from beam_triangles.sources.dialect import ReadLog, Split
from beam_triangles.sources.memory import rows
from beam_triangles.sources.memory.columns import edge_batches, plan_table
from beam_triangles.sources.memory.frames import unnamed
from beam_triangles.table.attributes import notes as further_notes
from beam_triangles.table.columns.overlap import EndpointSketch, shares_ids
from beam_triangles.table.edges import EdgeBatch
from beam_triangles.table.reading.audit import ReadSummary
from beam_triangles.table.reading.files import Edges

_ARROW, _ROWS = "an Arrow batch", "a batch of rows"
_ROWS_AT_ONCE = 1 << 14
_WINDOW = "(window)"  # the column that holds a record's window, as its group


class _TakeCount(CounterName):
    WARNINGS, PAIRS_WITHOUT_NAMES, ERRORS_IF_IDS_OVERLAP = range(3)


class _Choice(NamedTuple):
    header: tuple[str, ...]  # sorted, as the keys of dicts have no fixed order
    ends: str


class _Row(NamedTuple):
    values: Any  # by name, or else the element itself
    window: int | None


class _RowKind(NamedTuple):
    """Rows of one kind make one table."""

    type: type
    has_names: bool


def from_elements(elements: PCollection, options: ReadOptions, say: Callable[[str], None]) -> Edges:
    """With `per_window`, each element comes as (its window's number, the element)."""
    context = Context(Settings(), Workspace())
    taken = context.apply("Take", elements, _Take(options))
    summary = once_complete("Settle", context.counters, _settle, options, say)
    return Edges(taken[MAIN], summary, None)


class _Take(CountingDoFn):
    """Gathers rows into tables. Plain pairs go on as they are: the next step gathers those."""

    def __init__(self, options: ReadOptions) -> None:
        self._options = options
        self._pairs_are_plain = not rows.needs_a_table(options)

    def start_bundle(self) -> None:
        super().start_bundle()
        self._splits: dict[pa.Schema, Split] = {}
        self._rows: dict[_RowKind, list[_Row]] = defaultdict(list)
        self._pairs = 0
        self._ends = EndpointSketch()

    def process(self, element: Any) -> Iterator[Any]:
        window = None
        if self._options.per_window:
            window, element = element
        if isinstance(element, pa.Table | pa.RecordBatch):
            if element.num_rows:
                windows = None if window is None else pa.repeat(window, element.num_rows)
                yield from self._read(_ARROW, pa.table(element), windows, self._options)
            return
        fields = rows.fields_of(element)
        if fields is None and self._pairs_are_plain:
            self._pairs += 1
            yield element
            return
        kind = _RowKind(type(element), has_names=fields is not None)
        self._rows[kind].append(_Row(element if fields is None else fields, window))
        if len(self._rows[kind]) >= _ROWS_AT_ONCE:
            yield from self._read_rows(kind)

    def finish_bundle(self) -> Iterator[Any]:
        for kind in list(self._rows):
            yield from map(GlobalWindows.windowed_value, self._read_rows(kind))
        self.counters.add(ReadCount.RECORDS, self._pairs)
        self._ends.note(self.counters)
        yield from super().finish_bundle()

    def _read_rows(self, kind: _RowKind) -> Iterator[EdgeBatch]:
        gathered, options = self._rows.pop(kind), self._options
        as_frame = rows.of_named if kind.has_names else rows.of_unnamed
        table = as_frame(_ROWS, [row.values for row in gathered], options).data
        if table.column_names == unnamed(2) and _are_names(options.columns):
            # They may be meant for other elements, which `_settle` checks.
            self.counters.add(_TakeCount.PAIRS_WITHOUT_NAMES)
            options = replace(options, columns=None)
        windows = pa.array(row.window for row in gathered) if options.per_window else None
        options = rows.with_implied_columns(table.column_names, options)
        return self._read(_ROWS, table, windows, options)

    def _read(
        self, name: str, table: pa.Table, windows: pa.Array | None, options: ReadOptions
    ) -> Iterator[EdgeBatch]:
        if windows is not None:
            table = table.append_column(_WINDOW, windows)
            options = replace(options, per_window=False, group_by=_WINDOW)
        schema = table.schema.remove_metadata()
        if schema not in self._splits:
            self._splits[schema] = self._planned(name, table, options)
        log = ReadLog()
        for batch in edge_batches(self._splits[schema], log, [table]):
            for bad in log.bad:
                place = f"{name}, row {bad.line + 1}"
                raise InputError(
                    f"{place}: {bad.reason}: '{printable(bad.text, 100)}'. "
                    "Filter such rows out first"
                )
            if batch.records:
                if self._splits[schema].dialect.choice.error_if_ids_overlap:
                    self._ends.add(batch)
                yield batch
        self.counters.add(ReadCount.RECORDS, log.records)
        self.counters.add(ReadCount.FILTERED, log.filtered)
        self.counters.add_amount(ReadCount.WEIGHT, log.weight)
        further_notes.note_seen(self.counters, log)

    def _planned(self, name: str, table: pa.Table, options: ReadOptions) -> Split:
        split = plan_table(name, table, options)
        dialect = split.dialect
        ends = ",".join(dialect.header[place] for place in dialect.columns)
        if _WINDOW in (dialect.header[place] for place in dialect.columns):
            raise InputError(f"{name} has too few columns: {printable(ends)}")
        self.counters.collect(ReadCount.COLUMNS, [_Choice(tuple(sorted(dialect.header)), ends)])
        self.counters.collect(_TakeCount.WARNINGS, [*dialect.warnings, *dialect.choice.warnings])
        if dialect.choice.error_if_ids_overlap:
            self.counters.collect(
                _TakeCount.ERRORS_IF_IDS_OVERLAP, [dialect.choice.error_if_ids_overlap]
            )
        return split


def _are_names(columns: tuple[str, str] | None) -> bool:
    """Rather than places, such as 2 or c2."""
    return bool(columns) and not any(c.lower().removeprefix("c").isdigit() for c in columns or ())


def _settle(
    reports: Iterable[Counters], options: ReadOptions, say: Callable[[str], None]
) -> ReadSummary:
    """Each bundle has chosen the columns by the rows that it saw, so they must agree."""
    counters = Counters.total(reports)
    chosen: dict[tuple[str, ...], str] = {}
    for header, ends in counters.collected(ReadCount.COLUMNS):
        if chosen.setdefault(header, ends) != ends:
            raise InputError(
                f"some elements seem to have the nodes in {printable(chosen[header])} and others "
                f"in {printable(ends)}: say which with columns="
            )
    if counters[_TakeCount.PAIRS_WITHOUT_NAMES] and len(chosen) == 1:
        raise InputError(
            f"the elements have no columns {printable(','.join(options.columns or ()))}: "
            "those of a tuple are places, counted from 1"
        )
    if shares_ids(counters):
        raise InputError(counters.collected(_TakeCount.ERRORS_IF_IDS_OVERLAP)[0])
    for ends in sorted(set(chosen.values())):
        say(f"the elements: columns {printable(ends)}")
    for doubt in counters.collected(_TakeCount.WARNINGS):
        say(warning(f"the elements: {doubt}"))
    records, filtered = counters[ReadCount.RECORDS], counters[ReadCount.FILTERED]
    if filtered and filtered == records:
        say(further_notes.nothing_kept(counters))
    weight = counters.amount(ReadCount.WEIGHT)
    return ReadSummary(time.time(), records, 0, (), {}, filtered, weight)
