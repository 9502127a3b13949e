"""records -> stored batches, and the layout that is chosen from all of them."""

import functools
from collections.abc import Callable, Iterable
from typing import NamedTuple

from apache_beam.pvalue import AsSingleton, PCollection

from beam_triangles.blocks.layout import Layout, Needs
from beam_triangles.blocks.statistics import Plan, Statistics
from beam_triangles.blocks.workspace import Workspace
from beam_triangles.settings import Settings
from beam_triangles.transforms.preprocessing.stash import STATISTICS, Stash
from beam_triangles.transforms.stage import Context
from beam_triangles.transforms.stage.context import MAIN
from beam_triangles.transforms.stage.steps import once_complete

Check = Callable[[Layout, Settings], None]


class Gathered(NamedTuple):
    batches: PCollection  # of StoredBatches
    plan: PCollection  # one Plan


class Records(NamedTuple):
    """What a command starts from."""

    context: Context
    batches: PCollection  # of EdgeBatches, or of a user's pairs
    summary: PCollection  # of their reading


def gather(records: Records, needs: Needs, check: Check | None) -> Gathered:
    context = records.context
    arguments = (context.settings, context.workspace)
    stashed = context.apply("Stash", records.batches, Stash(*arguments), STATISTICS)
    read = AsSingleton(records.summary)  # waiting for it stops a job with bad input here
    plan = once_complete("LayOut", [stashed[STATISTICS]], _lay_out, *arguments, needs, check, read)
    return Gathered(stashed[MAIN], plan)


def _lay_out(
    reports: Iterable[Statistics],
    settings: Settings,
    workspace: Workspace,
    needs: Needs,
    check: Check | None,
    _read: object,
) -> Plan:
    statistics = functools.reduce(Statistics.merge, reports, Statistics())
    plan = statistics.lay_out(settings.task_memory, workspace.workers, needs)
    with workspace.cleared_on_error():
        if check:
            check(plan.layout, settings)
        records = statistics.records
        workspace.require_space_for_job(settings, records, plan.layout, stored_bytes=8 * records)
    return plan
