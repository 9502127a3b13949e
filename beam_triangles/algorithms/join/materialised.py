"""Writes out every wedge for `--strategy wedge`, and looks each one up in its closing block."""

from collections.abc import Iterator

import numpy as np

from beam_triangles.algorithms.join.tasks import leg_labels, other_layer
from beam_triangles.engine.counters import Count
from beam_triangles.engine.folders import Folder
from beam_triangles.engine.label import UP, Label
from beam_triangles.engine.stage import Results, Task
from beam_triangles.graph.sparse import SparseBlock
from beam_triangles.kernels import wedges as kernels
from beam_triangles.kernels.compiler import Array

WEDGE_BYTES = 12
_BATCHES_IN_BUDGET = 8


def wedge_batch(budget: int) -> int:
    return max(budget // _BATCHES_IN_BUDGET // WEDGE_BYTES, 1 << 12)


def materialise_wedges(task: Task, directed: bool) -> Results:
    labels = leg_labels(task.key, task.key.colour, directed)
    first, second = (SparseBlock.load(task.block("legs", label)) for label in labels)
    wedges = np.empty((wedge_batch(task.settings.task_memory), 3), np.uint32)
    cursor, same_block = kernels.Progress(), first.label == second.label
    while True:
        count, cursor = kernels.fill_wedges(first.rows, second.rows, same_block, wedges, cursor)
        yield "all", task.store(Folder.WEDGES, task.key, wedges[:count])
        if cursor.node == first.height:
            return


def closed_wedges(task: Task, directed: bool) -> Iterator[Array]:
    us, ws, back = task.key.row, task.key.column, other_layer(UP, directed)
    forward, backward = (
        SparseBlock.load(task.block("closing", label)).sorted_rows()
        for label in (Label(UP, row=us, column=ws), Label(back, row=ws, column=us))
    )
    for batch in task["wedges"]:
        wedges = batch.array().reshape(-1, 3)
        closed = kernels.keep_closed(wedges, forward, backward)
        task.counters.add(Count.WEDGES_JOINED, len(wedges))
        task.counters.add(Count.FOUND, closed)
        yield wedges[:closed]
