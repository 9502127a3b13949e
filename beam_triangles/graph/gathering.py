"""records -> stored batches, and the layout that is chosen from all of them."""

import functools
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from apache_beam.pvalue import AsSingleton, PCollection

from beam_triangles.engine.layout import Layout, Needs
from beam_triangles.engine.stage import Context
from beam_triangles.engine.stage.context import MAIN
from beam_triangles.engine.stage.steps import once_complete
from beam_triangles.engine.workspace import Workspace
from beam_triangles.graph.spill import STATISTICS, Spill
from beam_triangles.graph.statistics import Plan, Statistics
from beam_triangles.settings import Settings

Check = Callable[[Layout, Settings], None]


class Gathered(NamedTuple):
    batches: PCollection  # of StoredBatches
    plan: PCollection  # one Plan


class Records(NamedTuple):
    """What a command starts from."""

    context: Context
    batches: PCollection  # of EdgeBatches
    summary: PCollection  # of their reading
    others: Mapping[str, PCollection]  # the EdgeBatches of any further input, by its name


def gather(records: Records, needs: Needs, check: Check | None) -> Gathered:
    context = records.context
    settings, workspace = context.settings, context.workspace
    colours = _likely_colours(settings, workspace, needs)
    spilled = context.apply(
        "Spill", records.batches, Spill(settings, workspace, colours), STATISTICS
    )
    read = AsSingleton(records.summary)  # waiting for it stops a job with bad input here
    plan = once_complete(
        "LayOut", [spilled[STATISTICS]], _lay_out, settings, workspace, needs, check, read
    )
    return Gathered(spilled[MAIN], plan)


def _likely_colours(settings: Settings, workspace: Workspace, needs: Needs) -> int:
    """Those that readers sort their batches for, or 0 if that would be in vain."""
    # Sorting an undirected graph turns its records, and `plan` needs them as arcs too.
    is_in_vain = settings.command == "plan" or settings.declaration.is_two_mode
    if is_in_vain or not (workspace.expected_records and workspace.scratch):
        return 0
    return needs.likely_colours(workspace.expected_records, settings.task_memory, workspace.workers)


def _lay_out(
    reports: Iterable[Statistics],
    settings: Settings,
    workspace: Workspace,
    needs: Needs,
    check: Check | None,
    _read: object,
) -> Plan:
    statistics = functools.reduce(Statistics.merge, reports, Statistics())
    plan = statistics.lay_out(
        settings.task_memory, workspace.workers, needs, _likely_colours(settings, workspace, needs)
    )
    with workspace.cleared_on_error():
        if check:
            check(plan.layout, settings)
        records = statistics.records
        workspace.require_space_for_job(settings, records, plan.layout, stored_bytes=8 * records)
    return plan
