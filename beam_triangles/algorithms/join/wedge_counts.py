"""Counts the wedges beforehand, for the audit of the join and for `plan`."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from apache_beam.pvalue import PCollection

from beam_triangles.engine.block import Block
from beam_triangles.engine.counters import Count, exact_sum, expect, sum_of_pairs
from beam_triangles.engine.label import DOWN, UP
from beam_triangles.engine.stage import COUNTERS, Phase, Task, only
from beam_triangles.engine.stage.addresses import colour_count, to_row_colour
from beam_triangles.graph import Blocks
from beam_triangles.graph.sparse import ROW_LENGTHS, row_lengths


class CountWedges(Phase):
    """Counts the blocks' wedges from the lengths of their rows alone."""

    def expand(self, graph: Blocks) -> PCollection:
        rows = {"blocks": (graph.blocks | "Select" >> only(*ROW_LENGTHS), to_row_colour)}
        work = partial(count_in_row, directed=graph.directed, order=graph.order)
        name = f"Count wedges ({graph.order})"
        return graph.context.stage(name, rows, work, tasks=colour_count)[COUNTERS]


def count_in_row(task: Task, directed: bool, order: str) -> None:
    expect("blocks in a row", task.layout.colours * (1 + directed), len(task["blocks"]))
    count_wedges(task, task["blocks"], directed, order)


def count_wedges(task: Task, row: Sequence[Block], directed: bool, order: str) -> None:
    later: dict[int, Any] = {UP: 0, DOWN: 0}  # Each layer has the length of each node's whole row.
    for block in row:
        lengths = row_lengths(block).astype(np.uint64)
        later[block.label.layer] += lengths
        task.counters.add(Count.GRAPH_BYTES, 4 * (len(lengths) + int(lengths.sum())))
    wedges = exact_sum(later[UP] * later[DOWN]) if directed else sum_of_pairs(later[UP])
    task.counters.add((Count.WEDGES, order), wedges)
    task.counters.peak(Count.COLOURS, task.layout.colours)
    task.counters.peak(Count.JOINS_ROWS, task.layout.joins_rows)
    if task.workspace.scratch:
        task.counters.peak(Count.BANDS, task.layout.bands)
        task.counters.peak(Count.TASKS_PER_BAND, task.layout.tasks_per_band)
