"""The join of wedges with their closing edges, by any of the three strategies."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

import apache_beam as beam
import numpy as np
from apache_beam.pvalue import AsList, AsSingleton, PCollection

from beam_triangles.blocks.block import Block, labelled, single
from beam_triangles.blocks.sparse import SparseBlock
from beam_triangles.blocks.tally import Tally, exact_sum, expect, links_of, sum_of_pairs
from beam_triangles.blocks.workspace import Workspace
from beam_triangles.kernels.walk import count_leg_pairs
from beam_triangles.settings import Settings
from beam_triangles.transforms.actions import OUTPUTS, Action
from beam_triangles.transforms.flow import (
    Flow,
    Results,
    Task,
    by_label,
    colour_count,
    once_complete,
    only,
)
from beam_triangles.transforms.graph import Graph, names_of
from beam_triangles.transforms.join_tasks import (
    all_tasks,
    note_worker,
    other_layer,
    task_count,
    tasks_closed_by,
    tasks_of_colour,
    tasks_with_leg,
    too_large,
)
from beam_triangles.transforms.orient import DOWN, UP, orient
from beam_triangles.transforms.shuffle import Address
from beam_triangles.transforms.steps import TALLY
from beam_triangles.transforms.wedge_join import check_wedges_fit, close_wedges, spelled_inputs


def count_wedges(flow: Flow, graph: Graph, blocks: PCollection, order: str) -> PCollection:
    """Counts the wedges from row lengths alone. Returns this stage's counters."""
    name = f"Count wedges of {graph.links} ({order})"
    offsets = blocks | f"{name}/Select" >> only(0)
    work = partial(_count_wedges, directed=graph.directed, order=order)
    return flow.stage(name, {"rows": (offsets, by_label(1))}, work, tasks=colour_count)[TALLY]


def join(flow: Flow, graph: Graph, action: Action) -> tuple[PCollection, dict[str, PCollection]]:
    """Returns the oriented blocks, and the action's outputs by name."""
    settings, directed = flow.settings, graph.directed
    blocks = orient(flow, graph, settings.order)
    counted = count_wedges(flow, graph, blocks, settings.order)
    tasks = partial(all_tasks, directed=directed, spelled=settings.strategy == "wedge")
    extra: dict[str, tuple[PCollection, Address]] = {}
    inputs: dict[str, tuple[PCollection, Address]]
    if action.needs_names:
        extra["names"] = (names_of("Names for triangles", graph), partial(tasks_of_colour, tasks))
    stage = partial(
        flow.stage,
        "Join",
        outputs=OUTPUTS,
        tasks=partial(task_count, directed=directed, spelled=settings.strategy == "wedge"),
        frees=graph.shelves,
    )
    if settings.strategy == "block":
        wedges = (blocks, partial(tasks_with_leg, directed=directed))
        inputs = {"wedges": wedges, "closing": (blocks, tasks_closed_by), **extra}
        return blocks, stage(inputs, partial(_join_blocks, directed=directed, action=action))

    fits = once_complete(
        "CheckStrategy", [counted], _check_fit, settings, flow.workspace, graph.links
    )
    checked = blocks | "AwaitCheck" >> beam.Map(lambda block, _: block, AsSingleton(fits))
    if settings.strategy == "broadcast":
        tickets = checked | "Tickets" >> only()
        work = partial(_join_broadcast, directed=directed, action=action)
        inputs = {"ticket": (tickets, tasks_closed_by), **extra}
        return blocks, stage(inputs, work, whole_graph=AsList(checked))

    inputs = {**spelled_inputs(flow, checked, directed), **extra}
    return blocks, stage(inputs, partial(close_wedges, directed=directed, action=action))


def audit_join(tally: Tally, links: str, settings: Settings) -> int:
    """Fail unless the join saw every wedge once. Returns the wedges."""
    wedges, edges = tally[links, f"wedges ({settings.order})"], tally[links, "kept"]
    if settings.strategy == "wedge":
        expect("wedges joined", wedges, tally["wedges joined"])
    else:  # the product has each wedge both ways round, and each undirected leg with itself
        expect("pairs of legs joined", 2 * wedges + edges * (links == "edges"), tally["leg pairs"])
    return wedges


def _count_wedges(task: Task, directed: bool, order: str) -> None:
    later: list[Any] = [0, 0]
    for block in task["rows"]:
        lengths = np.diff(block.load()[0]).astype(np.uint64)
        later[block.label[0]] += lengths
        task.tally.add("graph bytes", 4 * (len(lengths) + int(lengths.sum())))
    expect("blocks in a row", task.layout.colours * (1 + directed), len(task["rows"]))
    wedges = exact_sum(later[UP] * later[DOWN]) if directed else sum_of_pairs(later[UP])
    task.tally.add((links_of(directed), f"wedges ({order})"), wedges)
    task.tally.peak("colours", task.layout.colours)


def _check_fit(
    tallies: Iterable[Tally], settings: Settings, workspace: Workspace, links: str
) -> bool:
    tally = Tally.total(tallies)
    wedges = tally[links, f"wedges ({settings.order})"]
    with workspace.cleared_on_error():
        if settings.strategy == "broadcast":
            if tally["graph bytes"] > settings.task_memory:
                raise too_large("--strategy broadcast", tally["graph bytes"], settings)
        else:
            check_wedges_fit(wedges, tally.peaks.get("colours", 1), settings, workspace)
    return True


def _join_blocks(task: Task, directed: bool, action: Action) -> Results:
    return _walk(task, task["wedges"], single(task["closing"]), directed, action)


def _join_broadcast(
    task: Task, whole_graph: Sequence[Block], directed: bool, action: Action
) -> Results:
    layer, _, i, j = task.key
    return _walk(task, whole_graph, labelled(whole_graph, layer, i, j), directed, action)


def _walk(
    task: Task, legs: Sequence[Block], closing: Block, directed: bool, action: Action
) -> Results:
    layer, k, i, j = task.key
    blocks = [
        labelled(legs, layer, k, i),
        labelled(legs, other_layer(layer, directed), k, j),
        closing,
    ]
    distinct = {block.label: block for block in blocks}
    loaded = {label: SparseBlock.load(block) for label, block in distinct.items()}
    first, second, third = (loaded[block.label] for block in blocks)
    task.tally.add("leg pairs", count_leg_pairs(first.offsets, second.offsets))
    note_worker(task)
    yield from action.walk(task, first, second, third)
