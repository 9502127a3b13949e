"""The wedges' side of the join, by any of the three strategies."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from apache_beam.pvalue import PCollection

from beam_triangles.blocks.block import Block
from beam_triangles.blocks.counters import Count, Counters, exact_sum, expect, sum_of_pairs
from beam_triangles.blocks.folders import Folder
from beam_triangles.blocks.label import DOWN, UP, Label
from beam_triangles.blocks.layout import Layout
from beam_triangles.blocks.sparse import ROW_LENGTHS, row_lengths
from beam_triangles.blocks.workspace import Workspace
from beam_triangles.errors import TrianglesError
from beam_triangles.settings import Settings
from beam_triangles.settings.sizes import format_size
from beam_triangles.transforms.join.bands import stitch
from beam_triangles.transforms.join.spelled import WEDGE_BYTES, spell_wedges
from beam_triangles.transforms.join.tasks import STAGE, JoinTasks
from beam_triangles.transforms.preprocessing import Blocks
from beam_triangles.transforms.stage import (
    COUNTERS,
    Phase,
    Results,
    Task,
    by_label,
    colour_count,
    only,
    to_column_colour,
    to_row_colour,
)
from beam_triangles.transforms.stage.addresses import Address
from beam_triangles.transforms.stage.steps import once_checked


class Wedges(NamedTuple):
    graph: Blocks
    tasks: JoinTasks
    keyed: PCollection  # by task
    closing: PCollection


class CountWedges(Phase):
    """blocks -> counters of their wedges, from the rows' lengths alone"""

    def expand(self, graph: Blocks) -> PCollection:
        rows = {"rows": (graph.blocks | "Select" >> only(*ROW_LENGTHS), to_row_colour)}
        work = partial(_count_in_row, directed=graph.directed, order=graph.order)
        name = f"Count wedges ({graph.order})"
        return graph.context.stage(name, rows, work, tasks=colour_count)[COUNTERS]


@dataclass(eq=False)
class EmitWedges(Phase):
    """blocks -> for each task, the two blocks whose product is its wedges"""

    to_credit_edges: bool = False

    def expand(self, graph: Blocks) -> Wedges:
        context, strategy = graph.context, graph.context.settings.strategy
        if graph.in_bands:
            return _emit_in_bands(graph)
        # Without scratch a task would hold all the blocks of its triples at once.
        credits_edges = self.to_credit_edges and bool(context.workspace.scratch)
        tasks = JoinTasks(graph.directed, spelled=strategy == "wedge", credits_edges=credits_edges)
        counted = graph | CountWedges()
        legs = graph.blocks
        address: Address = tasks.with_leg
        if strategy != "block":
            legs = once_checked(legs, counted, _check_fit, context.settings, context.workspace)
            graph = graph._replace(blocks=legs)
        if strategy == "broadcast":  # a task needs only to be told that it exists
            legs, address = legs | "Tickets" >> only(), tasks.closed_by
        elif strategy == "wedge":
            spell = partial(spell_wedges, tasks=tasks)
            legs = context.stage("Spell wedges", {"legs": (legs, address)}, spell, ["all"])["all"]
            address = by_label
        return Wedges(graph, tasks, context.send(STAGE, "wedges", legs, address), graph.blocks)


def _emit_in_bands(graph: Blocks) -> Wedges:
    context, tasks = graph.context, JoinTasks(graph.directed, in_bands=True)
    column, outputs = {"column": (graph.blocks, to_column_colour)}, ["legs", "closing"]
    work = partial(_stitch_column, tasks=tasks, order=graph.order)
    made = context.stage("Stitch bands", column, work, outputs, colour_count, graph.spent)
    keyed = context.send(STAGE, "wedges", made["legs"], tasks.with_leg)
    return Wedges(graph, tasks, keyed, made["closing"])


def _stitch_column(task: Task, tasks: JoinTasks, order: str) -> Results:
    bands, layout = [], task.layout
    for layer, band in np.ndindex(1 + tasks.directed, layout.bands):
        colours = range(band, layout.colours, layout.bands)
        members = [
            task.block("column", Label(layer=layer, row=colour, column=task.key.colour))
            for colour in colours
        ]
        label = Label(layer=tasks.other(layer), row=task.key.colour, band=band)
        bands.append(task.store(Folder.BANDS, label, stitch(label, members).stored()))
    _count_wedges(task, bands, tasks.directed, order)
    yield from (("legs", block) for block in [*task["column"], *bands])
    yield from (("closing", band) for band in bands)


def _count_in_row(task: Task, directed: bool, order: str) -> None:
    expect("blocks in a row", task.layout.colours * (1 + directed), len(task["rows"]))
    _count_wedges(task, task["rows"], directed, order)


def _count_wedges(task: Task, row: Sequence[Block], directed: bool, order: str) -> None:
    later: dict[int, Any] = {UP: 0, DOWN: 0}  # by layer: the length of each node's whole row
    for block in row:
        lengths = row_lengths(block).astype(np.uint64)
        later[block.label.layer] += lengths
        task.counters.add(Count.GRAPH_BYTES, 4 * (len(lengths) + int(lengths.sum())))
    wedges = exact_sum(later[UP] * later[DOWN]) if directed else sum_of_pairs(later[UP])
    task.counters.add((Count.WEDGES, order), wedges)
    task.counters.peak(Count.COLOURS, task.layout.colours)
    if task.workspace.scratch:
        task.counters.peak(Count.BANDS, task.layout.bands)
        task.counters.peak(Count.SWEEPS, task.layout.sweeps)


def _check_fit(reports: Iterable[Counters], settings: Settings, workspace: Workspace) -> None:
    counters, strategy = Counters.total(reports), f"--strategy {settings.strategy}"
    wedges, size = counters[Count.WEDGES, settings.order], counters[Count.GRAPH_BYTES]
    with workspace.cleared_on_error():
        if settings.strategy == "wedge" and workspace.scratch:
            purpose = f"{strategy}, for {wedges:,} wedges,"
            return workspace.require_space(wedges * WEDGE_BYTES, purpose, "use --strategy block")
        if settings.strategy == "wedge":
            tasks = JoinTasks(False, spelled=True).total(
                Layout(counters.peaks.get(Count.COLOURS, 1))
            )
            strategy, size = f"{strategy} with no scratch", wedges * WEDGE_BYTES // tasks
        if size > settings.task_memory:
            raise TrianglesError(
                f"{strategy} needs {format_size(size)} in a task, and --task_memory is "
                f"{format_size(settings.task_memory)}: use --strategy block"
            )
    return None
