"""`--strategy wedge`: every wedge is written out, shuffled to its closing block and looked up."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from apache_beam.pvalue import PCollection

from beam_triangles.blocks.block import Block, Label, labelled
from beam_triangles.blocks.layout import Layout
from beam_triangles.blocks.sparse import SparseBlock
from beam_triangles.blocks.workspace import Workspace
from beam_triangles.kernels import wedges as wedge_kernels
from beam_triangles.settings import Settings
from beam_triangles.transforms.actions import Action
from beam_triangles.transforms.flow import Flow, Results, Task, by_label
from beam_triangles.transforms.join_tasks import (
    note_worker,
    other_layer,
    task_count,
    tasks_with_leg,
    too_large,
)
from beam_triangles.transforms.orient import DOWN, UP
from beam_triangles.transforms.shuffle import Address

WEDGE_BYTES = 12
_WEDGE_BATCHES_IN_BUDGET = 8


def spelled_inputs(
    flow: Flow, blocks: PCollection, directed: bool
) -> dict[str, tuple[PCollection, Address]]:
    """The two sides of the join: every wedge, in batches, and the closing edges."""
    legs = {"legs": (blocks, partial(_spelling_tasks_with_leg, directed=directed))}
    spell = partial(_spell_wedges, directed=directed)
    wedges = flow.stage("Spell wedges", legs, spell, ["wedges"])["wedges"]
    closing = (blocks, partial(_spelling_tasks_closed_by, directed=directed))
    return {"wedges": (wedges, by_label(0, 1, 2, 3)), "closing": closing}


def check_wedges_fit(wedges: int, colours: int, settings: Settings, workspace: Workspace) -> None:
    size = wedges * WEDGE_BYTES
    if workspace.scratch:
        purpose = f"--strategy wedge, for {wedges:,} wedges,"
        workspace.require_space(size, purpose, "use --strategy block")
        return
    in_a_task = size // task_count(Layout(colours), directed=False, spelled=True)
    if in_a_task > settings.task_memory:
        raise too_large("--strategy wedge with no scratch", in_a_task, settings)


def wedge_batch(budget: int) -> int:
    return max(budget // _WEDGE_BATCHES_IN_BUDGET // WEDGE_BYTES, 1 << 12)


def _spelling_tasks_with_leg(block: Block, directed: bool) -> list[Label]:
    keys = tasks_with_leg(block, directed)
    return [key for key in keys if key[0] == UP and (directed or key[2] <= key[3])]


def _spelling_tasks_closed_by(block: Block, directed: bool) -> list[Label]:
    layer, a, b = block.label
    i, j = ((b, a) if layer == DOWN else (a, b)) if directed else sorted((a, b))
    return [(UP, k, i, j) for k in range(block.layout.colours)]


def _spell_wedges(task: Task, directed: bool) -> Results:
    _, k, i, j = task.key
    first = SparseBlock.load(labelled(task["legs"], UP, k, i))
    second = SparseBlock.load(labelled(task["legs"], other_layer(UP, directed), k, j))
    wedges = np.empty((wedge_batch(task.settings.task_memory), 3), np.uint32)
    cursor = np.zeros(3, np.int64)
    same_block = first.label == second.label
    while True:
        count = wedge_kernels.spell_wedges(first.rows, second.rows, same_block, wedges, cursor)
        yield "wedges", task.store("wedges", task.key, wedges[:count])
        if cursor[0] == first.height:
            return


def close_wedges(task: Task, directed: bool, action: Action) -> Results:
    _, _, i, j = task.key
    forward = SparseBlock.load(labelled(task["closing"], UP, i, j)).sorted_rows()
    backward = SparseBlock.load(
        labelled(task["closing"], other_layer(UP, directed), j, i)
    ).sorted_rows()
    note_worker(task)

    def triangles() -> Iterator[Any]:
        for batch in task["wedges"]:
            wedges = batch.load()[0].reshape(-1, 3)
            task.tally.add("wedges joined", len(wedges))
            closed = wedge_kernels.keep_closed(wedges, forward, backward)
            task.tally.add("found", closed)
            yield wedges[:closed]

    yield from action.take(task, triangles())
