"""The whole job as one pipeline: read, compute, audit, publish."""

import time
from collections.abc import Iterable
from typing import Any, NamedTuple

from apache_beam.metrics import Metrics
from apache_beam.pvalue import AsSingleton, PCollection

from beam_triangles.blocks.tally import Tally, expect
from beam_triangles.blocks.workspace import Workspace
from beam_triangles.commands import command_for
from beam_triangles.errors import TrianglesError, warning
from beam_triangles.files import remove_folder
from beam_triangles.input.account import ReadAccount
from beam_triangles.output import folder
from beam_triangles.output.charts import chart_data
from beam_triangles.settings import Settings, resolve
from beam_triangles.transforms import write
from beam_triangles.transforms.flow import Flow, once_complete
from beam_triangles.transforms.gather import gather
from beam_triangles.transforms.numbering import number_ids
from beam_triangles.transforms.read import Edges

FORMAT_VERSION = 1
METRICS = "beam_triangles"
_FEW_SAMPLED_TRIANGLES = 100


class Outcome(NamedTuple):
    summary: dict[str, Any]  # the same on every runner, `seconds` apart
    notes: list[str]  # for standard error
    details: dict[str, Any]  # how the work was cut
    charts: dict[str, Any]


def compute(flow: Flow, edges: Edges | PCollection, wants_table: bool) -> PCollection | None:
    """Add the command's stages. Returns its table, as Arrow batches, if it has one."""
    command = command_for(flow.settings)
    wants_table = wants_table and bool(command.columns)
    numbered = number_ids(flow, gather(flow, edges, command.edge_counts))
    tables = command.build(flow, numbered, wants_table)
    return tables if wants_table else None


def conclude(flow: Flow, edges: Edges | PCollection, started: float | None = None) -> PCollection:
    """One Outcome, once every counter has been reconciled and any `output` is published."""
    accounts = [AsSingleton(edges.account)] if isinstance(edges, Edges) else []
    arguments = (flow.settings, flow.workspace, started, *accounts)
    return once_complete("Conclude", flow.tallies, _conclude, *arguments)


def run_job(
    edges: Edges | PCollection, settings: Settings, workspace: Workspace, started: float | None
) -> PCollection:
    """Add everything after the reading. Returns the one Outcome."""
    flow = Flow(settings, workspace)
    tables = compute(flow, edges, wants_table=settings.output is not None)
    if tables is not None:
        write.write_tables(flow, tables, settings.command)
    if settings.output is not None and settings.max_bad_records and isinstance(edges, Edges):
        write.write_tables(flow, edges.rejected, write.REJECTED)
    return conclude(flow, edges, started)


def _conclude(
    tallies: Iterable[Tally],
    settings: Settings,
    workspace: Workspace,
    started: float | None,
    account: ReadAccount | None = None,
) -> Outcome:
    tally = Tally.total(tallies)
    workspace.clear()  # every task is done, whatever the verdict
    account = account or ReadAccount(time.time(), tally["gathered"], 0, (), {})
    output = resolve(settings.output)
    try:
        summary = _summarise(tally, settings, account, started or account.started)
        if output:
            _publish(output, tally, settings, workspace, summary)
    except TrianglesError:
        if output and not workspace.attended:
            remove_folder(folder.staging_folder(output, workspace.name))
        raise
    for name, value in summary["counters"].items():
        Metrics.counter(METRICS, name).inc(min(value, 2**62))
    notes = list(account.notes)
    if (
        summary["counters"].get("sampled_triangles", _FEW_SAMPLED_TRIANGLES)
        < _FEW_SAMPLED_TRIANGLES
    ):
        notes.append(
            warning("the sample has few triangles, so the interval is rough: raise --sample")
        )
    details = {
        "colours": tally.peaks.get("colours", 0),
        "tasks": sum(tally.family("tasks").values()),
        "joining processes": len(tally.collected("joining processes")),
        "scratch bytes": tally["scratch bytes"],
    }
    if settings.command == "reach":
        details["users counted"] = tally["users counted"]
    return Outcome(summary, notes, details, chart_data(tally))


def _summarise(
    tally: Tally, settings: Settings, account: ReadAccount, started: float
) -> dict[str, Any]:
    command = command_for(settings)
    tally.audit_shuffles()
    expect("records read and passed on", account.records - account.rejected, tally["gathered"])
    figures, more_counters = command.conclude(tally, settings)
    counters = {
        "records": account.records,
        "rejected": account.rejected,
        "filtered": tally["filtered"],
        "self_loops": tally[command.links, "self_loops"],
        "duplicates": tally[command.links, "duplicates"],
    }
    if command.links == "arcs" and tally["mirrored"]:
        counters["mirrored"] = tally["mirrored"]
    if "rows" in tally.sums:
        expect("rows of the table", command.row_count(figures, settings), tally["rows"])
    return {
        "command": settings.command,
        "format_version": FORMAT_VERSION,
        **figures,
        "counters": counters | more_counters,
        "seconds": round(time.time() - started, 3),
    }


def _publish(
    output: str, tally: Tally, settings: Settings, workspace: Workspace, summary: dict[str, Any]
) -> None:
    command, stem = command_for(settings), settings.command
    expect("rows written", command.row_count(summary, settings), tally["written", stem])
    expect("bad records written", summary["counters"]["rejected"], tally["written", write.REJECTED])
    if folder.is_published(output, workspace.name, summary):  # a retry of this very step
        return
    workspace.check_visible("--output", folder.staging_folder(output, workspace.name))
    folder.check_free(output, stem, settings.overwrite)
    if command.columns and not tally["written", stem]:
        schema = command.schema((tally.collected("id type") or ["int64"])[0])
        write.close_shard(write.open_shard(settings, workspace, stem, schema), stem, tally)
    tables = write.final_names(settings, stem, tally)
    tables |= write.final_names(settings, write.REJECTED, tally)
    folder.publish(output, workspace.name, tables, summary)
