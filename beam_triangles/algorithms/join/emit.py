"""The wedges' side of the join, by any of the three strategies."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from apache_beam.pvalue import PCollection

from beam_triangles.algorithms.join.bands import with_bands
from beam_triangles.algorithms.join.materialised import WEDGE_BYTES, materialise_wedges
from beam_triangles.algorithms.join.tasks import STAGE, JoinTasks
from beam_triangles.algorithms.join.wedge_counts import CountWedges
from beam_triangles.engine.counters import Count, Counters
from beam_triangles.engine.layout import Layout
from beam_triangles.engine.stage import Phase, only
from beam_triangles.engine.stage.addresses import Address, by_label
from beam_triangles.engine.workspace import Workspace
from beam_triangles.errors import TrianglesError
from beam_triangles.graph import Blocks
from beam_triangles.settings import Settings
from beam_triangles.settings.sizes import format_size


class Wedges(NamedTuple):
    graph: Blocks
    tasks: JoinTasks
    keyed: PCollection  # by task
    closing: PCollection


@dataclass(eq=False)
class EmitWedges(Phase):
    """blocks -> for each task, the two blocks whose product is its wedges"""

    by_edge: bool = False

    def expand(self, graph: Blocks) -> Wedges:
        context, strategy = graph.context, graph.context.settings.strategy
        if graph.in_bands:
            return _emit_in_bands(with_bands(graph))
        # Without scratch a task would hold all the blocks of its triples at once.
        by_edge = self.by_edge and bool(context.workspace.scratch)
        tasks = JoinTasks(graph.directed, materialised=strategy == "wedge", by_edge=by_edge)
        counted = graph | CountWedges()
        legs = graph.blocks
        address: Address = tasks.with_leg
        if strategy != "block":
            legs = context.once_checked(legs, counted, _check_fit)
            graph = graph._replace(blocks=legs)
        if strategy == "broadcast":  # a task needs only to be told that it exists
            legs, address = legs | "Tickets" >> only(), tasks.closed_by
        elif strategy == "wedge":
            materialise = partial(materialise_wedges, tasks=tasks)
            legs = context.stage(
                "Materialise wedges", {"legs": (legs, address)}, materialise, ["all"]
            )["all"]
            address = by_label
        return Wedges(graph, tasks, context.send(STAGE, "wedges", legs, address), graph.blocks)


def _emit_in_bands(graph: Blocks) -> Wedges:
    tasks = JoinTasks(graph.directed, in_bands=True)
    keyed = graph.context.send(STAGE, "wedges", graph.blocks, tasks.with_leg)
    return Wedges(graph, tasks, keyed, graph.bands)


def _check_fit(counters: Counters, settings: Settings, workspace: Workspace) -> None:
    strategy = f"--strategy {settings.strategy}"
    wedges, size = counters[Count.WEDGES, settings.order], counters[Count.GRAPH_BYTES]
    if settings.strategy == "wedge" and workspace.scratch:
        purpose = f"{strategy}, for {wedges:,} wedges,"
        return workspace.require_space(wedges * WEDGE_BYTES, purpose, "use --strategy block")
    if settings.strategy == "wedge":
        tasks = JoinTasks(False, materialised=True).total(
            Layout(counters.peaks.get(Count.COLOURS, 1))
        )
        strategy, size = f"{strategy} with no scratch", wedges * WEDGE_BYTES // tasks
    if size > settings.task_memory:
        raise TrianglesError(
            f"{strategy} needs {format_size(size)} in a task, and --task_memory is "
            f"{format_size(settings.task_memory)}: use --strategy block"
        )
    return None
