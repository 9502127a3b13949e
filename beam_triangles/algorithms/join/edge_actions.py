"""Defines the actions that need each triangle's edges: counting by edge, and listing."""

from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np

from beam_triangles.algorithms.join import actions
from beam_triangles.algorithms.join.actions import Action, walk_with
from beam_triangles.algorithms.join.tasks import JoinTask, Legs, colours_of
from beam_triangles.algorithms.naming import namer
from beam_triangles.engine.label import Label
from beam_triangles.engine.layout import Needs
from beam_triangles.engine.result_table import batch_rows
from beam_triangles.engine.stage import Results, Task
from beam_triangles.graph.nodes import Names
from beam_triangles.graph.partial_counts import PartialCounts
from beam_triangles.kernels import edge_actions as kernels
from beam_triangles.kernels.actions import count
from beam_triangles.kernels.arc_actions import Sides
from beam_triangles.kernels.compiler import Array
from beam_triangles.kernels.edge_actions import EdgeTally, TriangleList
from beam_triangles.kernels.walk import Cursor


class CountByEdge(Action):
    """Counts each edge's triangles. Subclasses add up more for each edge."""

    needs = Needs(per_record=56)  # Every edge has a counter beside it.

    def zeros(self, size: int) -> Array:
        return np.zeros(size, np.uint32)

    def walk_legs(self, task: Task, join: JoinTask, legs: Legs, tally: EdgeTally) -> None:
        walk_with(kernels.count_by_edge, task, legs, tally)

    def walk(self, task: Task, join: JoinTask) -> Results:
        counts, checksums = self.count_triple(task, join, {}), join.checksums()
        packed = {label: PartialCounts.of(counts[label], checksums[label]) for label in counts}
        return actions.send_counts(task, packed)

    def count_triple(
        self, task: Task, join: JoinTask, so_far: dict[Label, Array]
    ) -> dict[Label, Array]:
        """Return the partial counts of each block of a triple. Those in `so_far` are added to."""
        legs, closing = join.whole()
        counts = {block.label: self.zeros(len(block.targets)) for block in (*legs, closing)}
        counts |= so_far
        by_role = Sides(*(counts[block.label] for block in (*legs, closing)))
        places = np.empty(closing.width, np.uint32)
        tally = EdgeTally(actions.with_room_for_hits(closing), places, by_role)
        self.walk_legs(task, join, legs, tally)
        return counts


class EnumerateTriangles(Action):
    """Lists triangles. If only leading rows are wanted, it lists one batch and counts the rest."""

    node_arrays = Names._fields

    def walk(self, task: Task, join: JoinTask) -> Results:
        legs, closing = join.whole()
        longest_row = int(np.diff(closing.offsets).max(initial=0))
        room = np.empty((max(batch_rows(task.settings.task_memory), longest_row), 3), np.uint32)
        rows = actions.with_room_for_hits(closing)

        def batches(lister: Task) -> Iterator[Array]:
            cursor = Cursor()
            while cursor.node < legs.first.height:
                listing = TriangleList(rows, room, filled=np.zeros(1, np.uint64))
                found, cursor = walk_with(kernels.list_triangles, lister, legs, listing, cursor)
                yield room[:found]

        if not task.settings.leading_rows:
            yield from self.take(task, batches(task))
            return
        walk_with(count, task, legs, actions.pack_hubs(task, closing))
        yield from self.take(task, islice(batches(task.unaudited()), 1))

    def take(self, task: Task, triangles: Iterable[Array]) -> Results:
        name, is_sample = namer(task, colours_of(task.key)), bool(task.settings.leading_rows)
        lister = task.unaudited() if is_sample else task
        for number, batch in enumerate(triangles):
            if not (is_sample and number):
                yield from lister.rows(*name(batch.T))
