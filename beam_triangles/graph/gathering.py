"""Stores the records as batches, and chooses the layout from the statistics of them all."""

import functools
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

import apache_beam as beam
from apache_beam.pvalue import AsIter, AsSingleton, PCollection

from beam_triangles.commands.declaration import ID
from beam_triangles.engine.counters import Count, Counters
from beam_triangles.engine.layout import Layout, Needs
from beam_triangles.engine.scratch_size import batch_bytes
from beam_triangles.engine.stage import Context
from beam_triangles.engine.stage.context import MAIN
from beam_triangles.engine.stage.steps import once_complete
from beam_triangles.engine.workspace import Workspace
from beam_triangles.graph.narrowing import keep_marked, mark_neighbours
from beam_triangles.graph.neighbourhood_charts import sketch_neighbourhoods
from beam_triangles.graph.spill import STATISTICS, Spill, SpillPairs
from beam_triangles.graph.statistics import Plan, Statistics
from beam_triangles.graph.windows import repeat_in_windows
from beam_triangles.id_arrays import TEXT
from beam_triangles.settings import Settings
from beam_triangles.table.reading.audit import ReadSummary
from beam_triangles.table.reading.inputs import PAIRS
from beam_triangles.table.reading.transform import Edges

Check = Callable[[Layout, Settings], None]


class Records(NamedTuple):
    """Holds what every algorithm starts from."""

    context: Context
    batches: PCollection  # These are the graph's EdgeBatches.
    summary: PCollection  # This has the one ReadSummary.
    others: Mapping[str, Edges]  # These are the inputs outside the graph, by name.
    chosen: PCollection | None = None  # This has the one ChosenIds, with `--only`.


class _Request(NamedTuple):
    """Holds what the layout depends on, besides the records."""

    needs: Needs
    check: Check | None
    shows_ids: bool
    sorted_for: int  # The readers have sorted their batches for so many colours, if any.


def gather(
    records: Records, needs: Needs, check: Check | None, names_nodes: bool
) -> tuple[PCollection, PCollection]:
    """Return the blocks of StoredBatches, and the one Plan."""
    context, chosen = records.context, records.chosen
    settings, workspace = context.settings, context.workspace
    if not context.streams_blocks:
        needs = needs._replace(per_joined_record=0)
    # Sorting an undirected graph swaps endpoints, and a second graph may need them as arcs.
    can_sort = settings.declaration.graphs == 1 and workspace.expected_records and workspace.scratch
    colours = context.likely_colours(needs) if can_sort and not settings.neighbourhood else 0
    spill = Spill(settings, workspace, colours)
    stored = context.apply("Spill", records.batches, spill, STATISTICS)
    read, whole = AsSingleton(records.summary), None  # Waiting for it stops a job with bad input.
    if chosen is not None and settings.report:
        sketch_neighbourhoods(context, stored[MAIN], chosen)
    if settings.window:
        stored = repeat_in_windows(context, stored[MAIN], read)
    if chosen is not None:
        marks = mark_neighbours(context, stored[MAIN], chosen)
        if settings.neighbourhood:
            whole, stored = AsIter(stored[STATISTICS]), keep_marked(context, stored[MAIN], marks)
    if pairs := records.others.get(PAIRS):
        stored = _with_pairs(context, stored, pairs)
    shows_ids = names_nodes and bool(settings.report or ID in settings.declaration.columns.values())
    arguments = (whole, settings, workspace, _Request(needs, check, shows_ids, colours), read)
    return stored[MAIN], once_complete("LayOut", [stored[STATISTICS]], _lay_out, *arguments)


def _with_pairs(
    context: Context, stored: dict[str, PCollection], pairs: Edges
) -> dict[str, PCollection]:
    spill = SpillPairs(context.settings, context.workspace, colours=0)
    asked = context.apply("SpillPairs", pairs.batches, spill, STATISTICS)
    context.counters.append(pairs.summary | "CountPairs" >> beam.Map(_count_pairs))
    return {
        name: (stored[name], asked[name]) | f"AddPairs/{name}" >> beam.Flatten()
        for name in (MAIN, STATISTICS)
    }


def _count_pairs(read: ReadSummary) -> Counters:
    counters = Counters()
    counters.add(Count.PAIRS_READ, read.passed_on)
    return counters


def _lay_out(
    reports: Iterable[Statistics],
    before_narrowing: Iterable[Statistics] | None,
    settings: Settings,
    workspace: Workspace,
    request: _Request,
    read: ReadSummary,
) -> Plan:
    statistics, (needs, check, shows_ids, sorted_for) = _total(reports), request
    if before_narrowing is not None:
        statistics = statistics.typed_as(_total(before_narrowing))
    if settings.sums_floats:
        statistics = statistics.regardless_of_batches(settings.task_memory, workspace.workers)
    plan = statistics.lay_out(settings.task_memory, workspace.workers, needs, sorted_for, shows_ids)
    if (keys := plan.layout.keys) and len(settings.group_by) > 1:
        columns = range(len(settings.group_by))
        types = tuple(TEXT if column in read.text_groups else "int64" for column in columns)
        plan = plan._replace(layout=plan.layout._replace(keys=keys._replace(joined_types=types)))
    with workspace.cleared_on_error():
        if plan.events:
            events = plan.events.types(settings, read.has_bare_times)
            plan = plan._replace(layout=plan.layout._replace(events=events))
        if check:
            check(plan.layout, settings)
        records = statistics.records
        workspace.require_space_for_job(
            settings, records, plan.layout, batch_bytes(records, plan.layout)
        )
    return plan


def _total(reports: Iterable[Statistics]) -> Statistics:
    return functools.reduce(Statistics.merge, reports, Statistics())
