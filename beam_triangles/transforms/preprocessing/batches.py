"""Chooses the layout from all the stored batches, and stamps each with it."""

import functools
from collections.abc import Callable, Iterable
from typing import NamedTuple

import pyarrow as pa
from apache_beam.pvalue import AsSingleton, PCollection

from beam_triangles.blocks.block import Block
from beam_triangles.blocks.counters import Count
from beam_triangles.blocks.folders import Folder
from beam_triangles.blocks.label import Label
from beam_triangles.blocks.layout import Layout, Needs
from beam_triangles.blocks.statistics import Plan, Statistics
from beam_triangles.blocks.workspace import Workspace
from beam_triangles.errors import DataLossError
from beam_triangles.settings import Settings
from beam_triangles.transforms.preprocessing.stash import STATISTICS, Stash
from beam_triangles.transforms.stage import Context, Results, Task
from beam_triangles.transforms.stage.context import MAIN
from beam_triangles.transforms.stage.steps import once_complete

Check = Callable[[Layout, Settings], None]


class Splitters(NamedTuple):
    """The ids at which one name shard ends and the next begins."""

    splitters: pa.Array


class Batches(NamedTuple):
    """StoredBatches, each with a number of its own."""

    narrow: PCollection  # if the whole graph's ids span under 32 bits
    wide: PCollection  # if not; each comes with Splitters under the same label


class Records(NamedTuple):
    """What a command starts from."""

    context: Context
    batches: PCollection  # of EdgeBatches, or of a user's pairs
    summary: PCollection  # of their reading


def gather(records: Records, needs: Needs, check: Check | None) -> Batches:
    context = records.context
    arguments = (context.settings, context.workspace)
    stashed = context.apply("Stash", records.batches, Stash(*arguments), STATISTICS)
    read = AsSingleton(records.summary)  # waiting for it stops a job with bad input here
    layout = once_complete(
        "LayOut", [stashed[STATISTICS]], _lay_out, *arguments, needs, check, read
    )
    stamped = context.stage(
        "Stamp",
        {"alike": (stashed[MAIN], _by_content)},
        _stamp,
        ["narrow", "wide"],
        chosen=AsSingleton(layout),
    )
    return Batches(stamped["narrow"], stamped["wide"])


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


def _by_content(batch: Block) -> list[Label]:
    return [Label(batch=batch.fingerprint(""))]


def _stamp(task: Task, chosen: Plan) -> Results:
    """A batch is numbered by its content, so that one which is made again gets the same number.

    Batches of the same content meet here, and are told apart by counting them.
    """
    layout, splitters = chosen
    if not layout.batches:
        raise DataLossError("the layout was chosen before any record had been counted")
    task.counters.peak(Count.COLOURS, layout.colours)
    task.counters.collect(Count.ID_TYPE, [layout.types])
    for copy, batch in enumerate(task["alike"]):
        label = Label(batch=copy << 32 | task.key.batch)  # the key has 32 bits
        batch = batch._replace(label=label, layout=layout)
        if not layout.name_shards:
            yield "narrow", batch
            continue
        bounds = Splitters(splitters)
        yield "wide", batch
        yield "wide", Workspace().store(Folder.BATCHES, layout, [(label, bounds)])[0]
