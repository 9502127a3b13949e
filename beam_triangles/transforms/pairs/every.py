"""Strips -> every pair of nodes with enough items in common.

A task multiplies the strips of two colours. It lists their pairs a batch at a time, straight to the
table, so none is ever shuffled or put in scratch.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pyarrow as pa
from apache_beam.pvalue import PCollection

from beam_triangles.blocks.block import Block
from beam_triangles.blocks.counters import Count
from beam_triangles.blocks.folders import Folder
from beam_triangles.blocks.label import Label
from beam_triangles.blocks.layout import Layout
from beam_triangles.kernels.products import Pairs, Steps, list_pairs, order_ends
from beam_triangles.output import charts
from beam_triangles.output.tables import batch_rows
from beam_triangles.transforms.pairs.product import load_names, load_strip, new_tally, steps_between
from beam_triangles.transforms.pairs.shares import share_count, share_of
from beam_triangles.transforms.pairs.strips import Loads, PairCount, Strips
from beam_triangles.transforms.stage import Phase, Results, Task


class ListPairs(Phase):
    """strips -> a row for each pair with items in common"""

    def expand(self, gathered: Strips) -> PCollection:
        context = gathered.graph.context
        tasks = partial(_tasks, workers=context.workspace.workers)

        def to_its_colour(block: Block) -> list[Label]:
            return [
                key for key in tasks(block.layout) if block.label.colour in (key.row, key.column)
            ]

        inputs = {
            "strips": (gathered.strips, to_its_colour),
            "nodes": (gathered.graph.nodes, to_its_colour),
            "loads": (gathered.loads, to_its_colour),
        }
        work = partial(_project, wants_table=context.wants_table)
        listed = context.stage(
            "List pairs", inputs, work, ["table"], lambda it: len(tasks(it)), [Folder.BLOCKS]
        )
        return listed["table"]


def _shares(layout: Layout, workers: int) -> int:
    return share_count(layout, workers, layout.cell_count(directed=False))


def _tasks(layout: Layout, workers: int) -> list[Label]:
    shares = range(_shares(layout, workers))
    return [cell._replace(part=share) for cell in layout.cells(directed=False) for share in shares]


def _project(task: Task, wants_table: bool) -> Results:
    near, far, share, settings = task.key.row, task.key.column, task.key.part, task.settings
    loads = task.block("loads", Label(colour=near)).read(Loads).paths
    nodes = share_of(loads, share, _shares(task.layout, task.workspace.workers))
    strip = load_strip(task, near)
    steps = steps_between(
        strip, strip if near == far else load_strip(task, far), nodes, near == far
    )
    del strip, loads

    names = [load_names(task, colour) for colour in dict.fromkeys((near, far))]
    codes = np.concatenate([each.codes for each in names])
    ids, far_nodes = pa.concat_arrays([each.ids for each in names]), len(names[-1].codes)
    del names
    # Where only a few rows will be shown, the first batch is enough to pick them from.
    is_glimpsed = settings.output is None and settings.leading_rows > 0
    for number, pairs in enumerate(_batches(task, steps, far_nodes)):
        task.counters.add(PairCount.PAIRS, len(pairs.common))
        is_wanted = wants_table and not (is_glimpsed and number)
        if is_wanted or settings.report:
            sources, targets = order_ends(pairs, nodes.start, len(codes) - far_nodes, codes)
            ends = ids.take(sources), ids.take(targets)
        if settings.report:
            shown = map(task.shown, ends)
            charts.note_pairs(task.counters, "pairs by items in common", pairs.common, *shown)
        if is_wanted:
            yield from task.rows(*ends, pairs.common.astype(np.int64))
        else:
            task.counters.add(Count.ROWS, len(pairs.common))


def _batches(task: Task, steps: Steps, far_nodes: int) -> Iterator[Pairs]:
    """Each holds until the next is asked for."""
    batch, least = batch_rows(task.settings.task_memory), min(task.settings.min_common, 2**32)
    tally, room = new_tally(far_nodes), Pairs(*np.empty((3, far_nodes + batch), np.uint32))
    row = 0
    while row < len(steps.offsets) - 1:
        row, filled, paths = list_pairs(steps, row, least, tally, room)
        task.counters.add(PairCount.PATHS, paths)
        # The last node may overfill the batch, and by any amount.
        parts = -(-filled // batch)
        for part in range(parts):
            yield Pairs(*(a[filled * part // parts : filled * (part + 1) // parts] for a in room))
